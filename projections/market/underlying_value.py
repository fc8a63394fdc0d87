"""What a contract's underlying is worth on a day, or what is missing to tell.

Expiry, cash settlement, fractions and margin all ask here. A value is for one unit of the multiplier, in the
class's currency. Every function gives a Decimal, or a sentence that names what is missing.
"""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from ledger.basics.formatting import format_number
from ledger.basics.numbers import ZERO, rounded
from ledger.facts import Action
from projections.market.classes import LiveClass
from projections.market.contract import Size
from projections.market.market import Market
from projections.market.methods import NO_RATIO, parts_for_one
from projections.market.prices import Final
from projections.market.series import Series

VALUE_DECIMALS = 4
Value = Decimal | str


def currency_conflict(market: Market, share: str, currency: str, day: date) -> str | None:
    """A share's price is in one currency: the declared one, else that of all the classes on the share."""
    declared = market.reference.shares.get(share)
    if declared and declared.currency:
        return (
            None
            if declared.currency == currency
            else f"{share} is priced in {declared.currency}, not in {currency}"
        )
    found = {listed.currency for listed in market.class_master(day).all() if listed.size.underlying == share}
    if found <= {currency}:
        return None
    named = " or ".join(sorted({currency, *found}))
    return f"It is not known whether {share} is priced in {named}: declare its currency in a `share` fact"


def share_price(market: Market, share: str, currency: str, day: date) -> Value:
    found = market.prices.recorded_share(share, day)
    if found is None:
        names = market.reference.spellings(share)
        is_twice = names[1:] and market.source.share_price(f"{day}/{share}")
        return (
            f"{' and '.join(names)} have different prices on {day}"
            if is_twice
            else f"No price of {share} on {day}"
        )
    return currency_conflict(market, share, currency, day) or found[0]


def value(
    market: Market, size: Size, currency: str, day: date, cum_since: date | None = None, venue: str = ""
) -> Value:
    """With `cum_since`, of a delivery from that day: its shares are still cum the venue's later actions."""
    actions = market.applied(
        lambda a: a.venue == venue and cum_since is not None and cum_since < a.ex_date <= day
    )
    if size.is_plain and not any(action.underlying == size.underlying for action in actions):
        return share_price(market, size.underlying, currency, day)
    worth = _in_todays_shares(market, size, actions)
    if worth is None or size.lot is None:
        return NO_RATIO
    shares, total = worth
    for part in size.in_lieu:
        if not part.comparable or actions:
            return part.missing
        shares[part.share] = shares.get(part.share, 0) + part.fraction
    for share, count in shares.items():
        price = share_price(market, share, currency, day)
        if isinstance(price, str):
            return price
        total += Fraction(price) * count
    return rounded(total / Fraction(size.lot), VALUE_DECIMALS)


def _in_todays_shares(
    market: Market, size: Size, actions: list[Action]
) -> tuple[dict[str, Fraction], Fraction] | None:
    held = size.shares()
    if held is None:
        return None
    shares, cash = {share: Fraction(count) for share, count in held.items()}, Fraction(size.cash)
    for action in actions:
        if action.underlying not in shares or action.kind == "close_out":
            continue
        for_one = parts_for_one(action, market.outcomes[action.id].ratio)
        if for_one is None:
            return None
        count = shares.pop(action.underlying)
        cash += count * Fraction(for_one[1])
        for share, part in for_one[0].items():
            shares[share] = shares.get(share, 0) + count * part
    return shares, cash


def underlying_value(market: Market, series: Series, day: date) -> Value:
    return value(market, series.size, market.class_of(series, day).currency, day)


def exercise_price(market: Market, series: Series, day: date) -> Value:
    """The underlying's value at which a series is exercised, or expires, on a day."""
    listed, size = market.class_of(series, day), series.size
    if day < series.expiry or (size.is_cash and series.type != "dividend_future"):
        return value(market, size, listed.currency, day)
    own, of_the_class = _final_prices(market, series, listed)
    if own is not None:
        return own
    missing = f"No final price of {series.symbol} {series.expiry}" + (
        f" version {series.version}" * (not size.is_plain and series.version > 0)
    )
    close = _closing_day(market, series, listed)
    at_the_close = None if close is None else value(market, size, listed.currency, close)
    if isinstance(at_the_close, Decimal):
        return at_the_close
    if of_the_class is not None and not _is_a_futures_price(market, series):
        return of_the_class
    return f"{missing}. {at_the_close}" if at_the_close else missing


def exercise_price_events(market: Market, series: Series, day: date) -> tuple[int, ...]:
    """The events of the final prices and the share prices among which `exercise_price` chooses."""
    at_expiry = day == series.expiry
    finals = market.prices.finals(series.spec, day) if at_expiry else []
    close = _closing_day(market, series, market.class_of(series, day)) if at_expiry else day
    prices = (
        [market.prices.recorded_share(share, close) for share in series.size.shares() or ()] if close else []
    )
    return (*(final.fact.sequence for final in finals), *(found[1] for found in prices if found))


def _closing_day(market: Market, series: Series, listed: LiveClass) -> date | None:
    """The day whose closing prices stand in for a final price, if the venue's rules let any."""
    rules, expiry = market.rules_of(series, series.expiry), series.expiry
    if series.type == "dividend_future" or (series.put_call and listed.settlement == "cash"):
        return None
    if series.put_call and rules.options_expire_on_previous_close:
        # When the share goes ex on the expiry day, its previous close is not comparable with the strikes.
        shares = {series.size.underlying, *(series.size.basket or ())}
        acting = (a for a in market.group.actions if a.ex_date == expiry and a.status == "confirmed")
        gone_ex = any(not shares.isdisjoint((action.underlying, action.new_underlying)) for action in acting)
        return None if gone_ex else market.venue_of(series).calendar.before(expiry)
    return expiry if not series.size.is_plain or (series.put_call and rules.options_expire_on_close) else None


def _final_prices(market: Market, series: Series, listed: LiveClass) -> tuple[Value | None, Decimal | None]:
    """The series' own final price; and one for the symbol that may be meant for its futures alone."""
    specs = [series.spec]
    if series.size.is_plain and series.type != "dividend_future":
        # Other versions on the same share have the same level. Those on a basket do not.
        plain = (
            spec
            for spec in listed.specs
            if spec.size.is_plain and spec.size.underlying == series.size.underlying
        )
        specs += sorted(plain, key=lambda spec: spec.version)
    expires_on_a_close = series.put_call and listed.settlement == "physical"
    expires_on_a_close = (
        expires_on_a_close and market.rules_of(series, series.expiry).options_expire_on_previous_close
    )
    has_futures = len(market.class_master(series.expiry).classes[series.symbol]) > 1
    doubtful = None
    for spec in specs:
        finals = market.prices.finals(spec, series.expiry)
        for final in finals:
            if final.series:
                return own_value(market, final) or final.fact.price, None
        if finals and not (expires_on_a_close and has_futures):
            return _share_level(market, series, finals[0]) or finals[0].fact.price, None
        if finals and doubtful is None:
            doubtful = finals[0].fact.price
    return None, doubtful


def _share_level(market: Market, series: Series, final: Final) -> str | None:
    """Says so if the final price of a contract on a changed number of shares is the price of one share."""
    if len(series.size.basket or ()) != 1 or series.type == "dividend_future":
        return None
    levels, price = _last_levels(market, series, final.fact.date), final.fact.price
    if not levels or levels[0] / 2 <= price <= levels[0] * 2:
        return None
    return (
        f"The final price of {series.symbol} {series.expiry}, {format_number(price)}, "
        f"is far from its underlying's "
        f"level of {format_number(levels[0])}, which is the deliverable's value divided by the multiplier"
    )


def _is_a_futures_price(market: Market, option: Series) -> bool:
    """A symbol's final price is its future's where that future has had settlement prices."""
    for listed in market.class_master(option.expiry).classes[option.symbol].values():
        spec = listed.spec(option.version, option.expiry)
        if spec and not spec.is_option:
            terms = (spec, option.expiry, None, None)
            future = (market.series_master.alike(*terms) or [market.series_master.other(*terms)])[0]
            return market.prices.previous(future, option.expiry) is not None
    return False


def own_value(market: Market, final: Final) -> str | None:
    """Says so if the final price on an option's row is its own value, not the underlying's level."""
    series, price, day = final.series, final.fact.price, final.fact.date
    if series is None or series.size.is_cash:
        return None
    levels = _last_levels(market, series, day)
    if any(level / 2 <= price <= level * 2 for level in levels):
        return None
    if not levels and (series.strike is None or price >= series.strike / 2):
        return None
    if reason := _share_level(market, series, final):
        return reason
    against = (
        f"which was last at {format_number(levels[0])}"
        if levels
        else f"for a strike of {format_number(series.strike)}"
    )
    return (
        f"{format_number(price)} looks like the value of {series.name} itself, "
        f"but a final price is the level of the underlying, {against}"
    )


def _last_levels(market: Market, series: Series, day: date) -> list[Decimal]:
    """The share's last recorded price since its last action, and a basket's value at such prices."""
    size, currency = series.size, market.class_of(series, day).currency

    def last(share: str) -> Decimal | None:
        ex_dates = [a.ex_date for a in market.group.actions if a.underlying == share and a.ex_date <= day]
        conflict = currency_conflict(market, share, currency, day)
        return None if conflict else market.prices.last_share(share, max(ex_dates, default=date.min), day)

    if size.is_plain or size.lot is None:
        return list(filter(None, [last(size.underlying)]))
    prices = {share: last(share) for share in size.basket or ()}
    if None in prices.values():
        return []
    total = sum(((prices[share] or ZERO) * count for share, count in (size.basket or {}).items()), size.cash)
    own = prices.get(size.underlying) if len(prices) > 1 else None
    return list(filter(None, [rounded(total / size.lot, VALUE_DECIMALS), own]))


def intrinsic(put_call: str | None, strike: Decimal, price: Decimal) -> Decimal:
    return strike - price if put_call == "P" else price - strike
