"""The ledger as it would be if some actions were confirmed, and the prices that they need were known."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from msgspec.structs import replace

from ledger.basics.errors import Refusal
from ledger.basics.formatting import format_number
from ledger.basics.numbers import trimmed
from ledger.facts import Action, Price, Record, UnderlyingPrice
from ledger.rules.calendars import DAY
from ledger.rules.ratio import ImpossibleTerms, MissingPrice
from projections.market.determination import other_currency, ratio_for
from projections.market.market import Market
from projections.market.series import Series
from projections.reference.reference_data import in_order, shares_of
from projections.replay.supposed import supposing
from projections.replay.view import AsOfView
from projections.reports.actions import action_named

CUM_PRICE, ACQUIRER_PRICE = "cum_price", "acquirer_price"
# A settlement price that is older than this, counted from the ledger's latest day, stands in for nothing.
OLDEST_SETTLEMENT = timedelta(days=31)
_PRICE = re.compile(r"[0-9]{1,12}(\.[0-9]{0,12})?|\.[0-9]{1,12}")
_SHARE_PRICE_LOOK_BACK = timedelta(days=366)


class Supposition(NamedTuple):
    view: AsOfView
    # Each says one thing that was supposed. With none, the view is the ledger as recorded.
    sentences: list[str]
    # What else the reader should know of the prices.
    notes: list[str]
    # The events of the supposed prices.
    price_events: frozenset[int]


def given_prices(cum_price: object, acquirer_price: object) -> dict[str, Decimal]:
    prices = {}
    for term, given in ((CUM_PRICE, cum_price), (ACQUIRER_PRICE, acquirer_price)):
        if given is None:
            continue
        text = format(given, "f") if isinstance(given, Decimal) else str(given).strip()
        if not (_PRICE.fullmatch(text) and Decimal(text)):
            remedy = "Give a number above zero with a decimal point, such as 3.524"
            raise Refusal(f"The {_words(term)} cannot be {text[:40]!r}", remedy)
        prices[term] = trimmed(Decimal(text))
    return prices


def market_of(view: AsOfView, action: Action) -> Market:
    group = view.groups.of_share(action.underlying)
    assert group, "an action puts its share into a group"
    return view.market(group)


def suppose(
    view: AsOfView, names: Sequence[str], prices: Mapping[str, Decimal], today: date | None
) -> Supposition:
    """`prices` may have a `cum_price` and an `acquirer_price`.

    `today` is the recorded ledger's latest day.
    """
    actions = in_order(action_named(view, name) for name in names)
    supposer = _Supposer(view, today or date.min)
    given = _given_by_action(actions, prices)
    for action in actions:
        supposer.confirm(action)
        supposer.price_shares(action.id, given.get(action.id, {}))
        supposer.price_series(action.id)
    return Supposition(supposer.view, supposer.sentences, supposer.notes, frozenset(supposer.price_events))


def _given_by_action(actions: list[Action], prices: Mapping[str, Decimal]) -> dict[str, dict[str, Decimal]]:
    """A price is one share's on one day. Of that day's actions on a venue, it is the first one's."""
    given: dict[str, dict[str, Decimal]] = {}
    for term, price in prices.items():
        flag = "--" + term.replace("_", "-")
        concerned = [a for a in actions if term == CUM_PRICE or (a.kind == "takeover" and a.new_underlying)]
        if not concerned:
            raise Refusal(f"{flag} is for a takeover that pays in shares", "Leave it out")
        if len({(_share_of(action, term), action.ex_date) for action in concerned}) > 1:
            remedy = f"Preview one action at a time, or give each action its own {term} in the file"
            raise Refusal(f"{flag} is one price, and the actions are on several shares or days", remedy)
        for action in {action.venue: action for action in reversed(concerned)}.values():
            given.setdefault(action.id, {})[term] = price
    return given


def _share_of(action: Action, term: str) -> str:
    return action.underlying if term == CUM_PRICE else action.new_underlying or ""


def _terms_behind_ratio(action: Action) -> set[str]:
    """The prices from which K would be worked out, were neither they nor K stated."""

    def missing(share: str) -> Decimal:
        raise MissingPrice(share)

    try:
        share = ratio_for(replace(action, cum_price=None, acquirer_price=None), missing).missing
    except ImpossibleTerms:
        return set()
    return {CUM_PRICE if share == action.underlying else ACQUIRER_PRICE} if share else set()


class _Supposer:
    """Adds one supposition after another, since each may depend on the market that the last one gives."""

    def __init__(self, view: AsOfView, today: date) -> None:
        self.view, self._today = view, today
        self.sentences: list[str] = []
        self.notes: list[str] = []
        self.price_events: set[int] = set()
        # The actions that stand confirmed and have gone ex: a price that they lack is missing, and not to
        # come.
        self._gone_ex: set[str] = set()

    def confirm(self, action: Action) -> None:
        if action.status == "confirmed":
            if action.ex_date <= self._today and not self.view.session.is_supposed:
                self._gone_ex.add(action.id)
            return
        # An amendment takes the venue's rules as they stand.
        rules = self.view.reference.venues[action.venue].rules(action.ex_date)
        stamped = rules.for_action(action.rounding, action.ticks)
        self._add([replace(action, status="confirmed", rules=stamped)])
        self.sentences.append(f"Action {action.id} is {action.status}, and is shown as if it were confirmed")

    def price_shares(self, name: str, given: Mapping[str, Decimal]) -> None:
        action = self.view.reference.actions[name]
        needed = _terms_behind_ratio(action) | ({CUM_PRICE} if self._has_low_strikes(action) else set())
        for term in (CUM_PRICE, ACQUIRER_PRICE):
            if term in given:
                self._at_given_price(name, term, given[term])
                if term not in needed:
                    why = "K is as published" if action.ratio else "Its terms need no such price"
                    self.notes.append(f"The {_words(term)} does not change the terms of {name}. {why}")
            elif term in needed:
                self._at_latest_close(name, term)

    def _has_low_strikes(self, action: Action) -> bool:
        """The new lot of a low exercise price option needs the cum price, whatever K needs."""
        low = action.rules.low_exercise_price
        return bool(low) and any(series.strike == low for series in self._cum_series(action))

    def _at_given_price(self, name: str, term: str, price: Decimal) -> None:
        action = self.view.reference.actions[name]
        market, share = market_of(self.view, action), _share_of(action, term)
        day, uses_close = market.cum_day(action), _takes_the_close(market, action, share)
        recorded = market.prices.recorded_share(share, day) if uses_close else None
        stated: Decimal | None = getattr(action, term)
        if stated or not uses_close:
            self._add([replace(action, **{term: price})])
        if uses_close:
            names = {close.underlying for close in market.prices.closes(share, day, day)}
            spellings = self.view.reference.spellings(share) if names else [share]
            self._add_prices([UnderlyingPrice(date=day, underlying=s, price=price) for s in spellings])
        sentence = f"{share} is supposed to close at {format_number(price)} on {day}"
        if (known := stated or (recorded and recorded[0])) and known != price:
            sentence += f", in place of the {'stated' if stated else 'recorded'} {format_number(known)}"
        self.sentences.append(sentence)

    def _at_latest_close(self, name: str, term: str) -> None:
        action = self.view.reference.actions[name]
        market, share = market_of(self.view, action), _share_of(action, term)
        day = market.cum_day(action)
        if stated := getattr(action, term):
            self.notes.append(f"The {_words(term)} is {format_number(stated)}, as action {name} states it")
        elif not _takes_the_close(market, action, share):
            return
        elif recorded := market.prices.recorded_share(share, day):
            if recorded[1] not in self.price_events:
                self.notes.append(
                    f"The {_words(term)} is {format_number(recorded[0])}, the close of {share} on {day}: "
                    "the latest close before the ex date"
                )
        elif name not in self._gone_ex and (latest := _latest_close(market, action, share)):
            self._add_prices([UnderlyingPrice(date=day, underlying=share, price=latest.price)])
            self.sentences.append(
                f"{share} is supposed to close at {format_number(latest.price)} on {day}. "
                f"That is its latest close, of {latest.date}"
            )
        else:
            self.notes.append(f"--{term.replace('_', '-')} supposes a price for {share}")

    def price_series(self, name: str) -> None:
        """A class keeps its latest settlement prices until it has some of the last cum day.

        From then on, a series without a price lacks one, and its differential is unknown.
        """
        action = self.view.reference.actions[name]
        if action.ex_date <= self._today:
            return
        market = market_of(self.view, action)
        cum_day, series = market.cum_day(action), self._cum_series(action)
        priced = {(s.symbol, s.type) for s in series if market.prices.settlement(s, cum_day) is not None}
        wanted = [s for s in series if (s.symbol, s.type) not in priced]
        found = list(_latest_settlements(market, wanted, min(self._today, cum_day - DAY)))
        if found:
            self._add_prices([_price_of(series, cum_day, price) for series, _, price in found])
            days = sorted({str(day) for _, day, _ in found})
            self.sentences.append(
                f"The settlement prices of {cum_day} are supposed to be the latest ones, "
                f"of {' to '.join(dict.fromkeys((days[0], days[-1])))}"
            )

    def _cum_series(self, action: Action) -> list[Series]:
        """As they are on the last cum day, before any other action of the ex date."""
        market, found = market_of(self.view, action), []
        for spec in market.outcomes[action.id].specs:
            for series in market.series_master.all_known(spec, action.ex_date):
                cum = series
                while cum.cum and cum.spec.born == action.ex_date:
                    cum = cum.cum
                found.append(cum)
        return found

    def _add(self, facts: Sequence[Record]) -> None:
        self.view = supposing(self.view, facts)

    def _add_prices(self, prices: Sequence[Record]) -> None:
        first = self.view.known_at + 1
        self._add(prices)
        self.price_events.update(range(first, self.view.known_at + 1))


def _words(term: str) -> str:
    return "cum price" if term == CUM_PRICE else "acquirer's price"


def _takes_the_close(market: Market, action: Action, share: str) -> bool:
    return share not in market.history.gone_ex_before(action) and not other_currency(market, action, share)


def _latest_close(market: Market, action: Action, share: str) -> UnderlyingPrice | None:
    """A close from before an earlier action is the price of another share."""
    last = market.cum_day(action)
    ex_dates = [
        other.ex_date
        for other in market.applied(lambda other: share in shares_of(other) and other.ex_date <= last)
        if other.underlying == share
    ]
    closes = market.prices.closes(share, max([last - _SHARE_PRICE_LOOK_BACK, *ex_dates]), last)
    latest = max(closes, key=lambda close: close.date, default=None)
    return latest if latest and market.prices.recorded_share(share, latest.date) else None


def _latest_settlements(
    market: Market, wanted: list[Series], last: date
) -> Iterator[tuple[Series, date, Decimal]]:
    day = last
    while wanted and day > date.min and last - day <= OLDEST_SETTLEMENT:
        prices = {series: market.prices.settlement(series, day) for series in wanted}
        yield from ((series, day, price) for series, price in prices.items() if price is not None)
        wanted = [series for series, price in prices.items() if price is None]
        day -= DAY


def _price_of(series: Series, day: date, price: Decimal) -> Price:
    return Price(
        symbol=series.symbol,
        expiry=series.expiry,
        put_call=series.put_call,
        strike=None if series.strike is None else str(series.strike),
        version=series.version,
        original_strike=series.former_strikes[0] if series.former_strikes else None,
        date=day,
        price=price,
    )
