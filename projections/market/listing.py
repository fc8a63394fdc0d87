"""What a `class` row, or the listing of a series with terms of its own, does to the class master.

A row lists a class, adds a version to it, gives it a new lot, or confirms what an action has made of it.
"""

from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

from ledger.basics.formatting import format_number
from ledger.basics.numbers import ZERO
from ledger.facts import Action, ContractClass, Listing
from ledger.rules.adjustment import described
from ledger.rules.deliverable import parts_of
from projections.market.classes import ClassMaster, ContractSpec, Expiries, LiveClass, SpecByExpiry
from projections.market.contract import InLieu, Size
from projections.market.market import Market
from projections.market.series import Series
from projections.market.unapplied import Unbookable
from projections.reference.class_rows import prefix_of

# After so long, the ticker of a share that was bought for cash may be another company's.
_TICKER_FREE_AFTER = timedelta(days=366)


def list_class(market: Market, class_master: ClassMaster, fact: ContractClass) -> None:
    if fact.venue not in market.reference.venues:
        raise Unbookable(f"venue {fact.venue} is unknown", "Import its rules", "venue")
    if fact.symbol in class_master.cum_symbols:
        return  # The clearing house lists UBIA, which the ledger derives from its deliveries.
    types = class_master.classes.get(fact.symbol, {})
    _check_other_types(fact, types)
    size = stated_size(market, fact)
    takeover = _cash_takeover(market, fact) if size.is_plain else None
    listed = types.get(fact.type)
    if listed is None and takeover:
        if fact.symbol in class_master.closed:
            return  # A list of classes still has it, and it stays closed.
        message = f"{fact.underlying} was bought for cash on {takeover.ex_date}, by action {takeover.id}"
        raise Unbookable(message, "Correct the date or the underlying, or give the deliverable", "underlying")
    if listed is None:
        listed = _new_class(market, fact, size)
    elif listed.size.underlying != fact.underlying:
        remedy = "Amend the earlier class, or record the takeover"
        raise Unbookable(f"{fact.symbol} is on {listed.size.underlying}", remedy, "underlying")
    else:
        listed = _with_columns(listed, fact)
        listed = listed if takeover else _with_size(market, listed, fact, size)
    class_master.put(_with_origin(market, class_master, listed, fact))


def _check_other_types(fact: ContractClass, types: dict[str, LiveClass]) -> None:
    for other in types.values():
        if other.venue != fact.venue:
            raise Unbookable(
                f"{fact.symbol} is a class of {other.venue}", "Use one symbol for each venue", "venue"
            )
        if {other.type, fact.type} == {"future", "dividend_future"}:
            raise Unbookable(f"{fact.symbol} is already a {other.type}", "Use another symbol", "type")


def stated_size(market: Market, fact: ContractClass) -> Size:
    if fact.deliverable is None:
        return Size(fact.underlying, fact.lot)
    basket, cash, in_lieu = {}, ZERO, []
    for part in parts_of(fact.deliverable):
        share = market.reference.ticker(part.name)
        if part.is_in_lieu:
            in_lieu.append(InLieu(share, Fraction(part.amount), None))
        elif part.name == fact.currency != fact.underlying:
            cash = part.amount
        else:
            basket[share] = part.amount
    return Size(fact.underlying, fact.lot, basket, cash, tuple(in_lieu)).simplest()


def _cash_takeover(market: Market, fact: ContractClass) -> Action | None:
    """The action after which the venue has no share to list standard series on."""
    for action in market.group.actions:
        is_recent = action.ex_date <= fact.date <= action.ex_date + _TICKER_FREE_AFTER
        is_of_share = (action.venue, action.underlying) == (fact.venue, fact.underlying)
        if is_recent and is_of_share and action.for_cash_alone and market.outcomes[action.id].applied:
            return action
    return None


def _base_of(market: Market, fact: ContractClass) -> str:
    base = market.reference.bases[fact.sequence]
    return base if market.history.owns(base) else fact.symbol


def _new_spec(market: Market, fact: ContractClass, size: Size) -> ContractSpec:
    spec = market.history.new_spec(fact.symbol, fact.type, fact.venue, fact.version, size, fact.date)
    is_numbered = _base_of(market, fact) != fact.symbol
    spec.adjusted_earlier = bool(fact.version or fact.adjusted_from or is_numbered or not size.is_plain)
    return spec


def _new_class(market: Market, fact: ContractClass, size: Size) -> LiveClass:
    return LiveClass(
        symbol=fact.symbol,
        type=fact.type,
        venue=fact.venue,
        base=_base_of(market, fact),
        prefix=prefix_of(fact.symbol, fact.underlying),
        by_expiry=(SpecByExpiry(_new_spec(market, fact, size)),),
        rates_from=((fact.symbol, date.min),),
        **{name: getattr(fact, name) for name in ContractClass.carried},
    )


def _with_columns(listed: LiveClass, fact: ContractClass) -> LiveClass:
    """A column that the row lacks keeps its value, which an action may have given."""
    stated = {name: getattr(fact, name) for name in ContractClass.carried if name not in fact.unstated}
    for name, value in stated.items() if fact.version else ():
        if value != getattr(listed, name):
            own = getattr(listed, name) or "third_friday"
            message = f"all versions of {fact.symbol} have the {name} {own}"
            raise Unbookable(message, "Correct it, or change it in a row without a version", name)
    return replace(listed, **stated)


def _with_origin(
    market: Market, class_master: ClassMaster, listed: LiveClass, fact: ContractClass
) -> LiveClass:
    """A class that names its origin is numbered and margined as if a recorded action had made it."""
    if fact.adjusted_from in (None, fact.symbol) or listed.created_on or listed.carried_in_on:
        return listed
    origin = class_master.classes.get(fact.adjusted_from or "", {}).get(fact.type)
    base = _base_of(market, fact)
    # After a takeover, a class has no margin parameters but its own.
    is_same_share = origin.size.underlying == fact.underlying if origin else fact.adjusted_from == base
    followed = ((str(fact.adjusted_from), date.min),) if is_same_share else ()
    return replace(listed, base=base, carried_in_on=fact.date, rates_from=(*listed.rates_from, *followed))


def _with_size(market: Market, listed: LiveClass, fact: ContractClass, size: Size) -> LiveClass:
    specs = [spec for spec in listed.specs if spec.version == fact.version]
    if not specs:
        return replace(listed, by_expiry=(*listed.by_expiry, SpecByExpiry(_new_spec(market, fact, size))))
    newest = specs[-1] if fact.version else listed.newest
    keeps_its_basket = fact.deliverable is None and newest.adjusted_earlier and not newest.size.is_plain
    if fact.version or listed.created_on or keeps_its_basket or not size.is_plain:
        _confirm_lot(specs, newest, fact)
        _confirm_deliverable(specs, newest, fact, size)
        return listed
    return listed if listed.size == size else _with_new_lot(market, listed, fact)


def _confirm_lot(specs: list[ContractSpec], newest: ContractSpec, fact: ContractClass) -> None:
    """The lot of adjusted contracts is the one that they have, or one that their action publishes."""
    if fact.lot in (spec.size.lot for spec in specs) or newest.size.lot is None:
        return
    entries = newest.change.action.series if newest.change else ()
    cum_symbols = [spec.symbol for spec in newest.history[:-1]]
    if not any(entry.ex_lot == fact.lot and entry.symbol in (None, *cum_symbols) for entry in entries):
        raise _contradiction(newest, f"a lot of {newest.size.lot}", "lot")
    newest.size = replace(newest.size, lot=fact.lot)


def _confirm_deliverable(
    specs: list[ContractSpec], newest: ContractSpec, fact: ContractClass, size: Size
) -> None:
    if fact.deliverable is None or newest.size.lot is None:
        return
    if not any(spec.size.delivers_like(size, fact.currency) for spec in specs):
        own = newest.size.deliverable(fact.currency) or described(newest.size.shares())
        raise _contradiction(newest, f"the deliverable {own}", "deliverable")


def _contradiction(spec: ContractSpec, terms: str, column: str) -> Unbookable:
    name = spec.symbol + (f" version {spec.version}" if spec.version else "")
    if spec.parent:
        message = f"the action of {spec.born} gives {name} {terms}"
        return Unbookable(message, f"Correct the action's terms or this {column}", column)
    remedy = f"Amend the earlier row, or record the action that changed the {column}"
    return Unbookable(f"{name} has {terms} since {spec.born}", remedy, column)


def _first_expiry(market: Market, listed: LiveClass, typed: date) -> date:
    """A month was read as its third Friday if the row did not repeat the class's expiry rule."""
    venue = market.venue_of(listed)
    is_monthly = typed == venue.expiry(typed.year, typed.month)
    return venue.expiry(typed.year, typed.month, listed.expiry_rule) if is_monthly else typed


def _with_new_lot(market: Market, listed: LiveClass, fact: ContractClass) -> LiveClass:
    """Expiries that are already listed keep their lot, for every strike."""
    old = listed.newest
    if fact.first_expiry:
        kept = Expiries(before=_first_expiry(market, listed, fact.first_expiry))
    else:
        held = market.observer.live_expiries(old, fact.date, dealt=True)
        kept = Expiries(among=frozenset(e for e in held if listed.spec(0, e) is old))
        names = ", ".join(map(str, sorted(kept.among)))
        which = (
            f"the expiries that were dealt in keep the old terms: {names}" if names else "every expiry has it"
        )
        market.history.infer(
            fact,
            frozenset(kept.among),
            f"{fact.symbol} has a lot of {format_number(fact.lot)} from {fact.date}, and {which}",
            "Amend that class with first_expiry",
        )
    new = market.history.new_spec(
        fact.symbol, fact.type, fact.venue, 0, Size(fact.underlying, fact.lot), fact.date
    )
    by_expiry = [SpecByExpiry(old, kept) if entry.spec is old else entry for entry in listed.by_expiry]
    live = [entry for entry in by_expiry if entry.expiries is None or entry.expiries.lasts(fact.date)]
    return replace(listed, by_expiry=(*live, SpecByExpiry(new)))


def list_series(market: Market, class_master: ClassMaster, fact: Listing) -> None:
    """Gives a series its own lot or original strike, unless it came from an action or was in use."""
    resolver, day = market.resolver, fact.date
    listed = resolver.class_for(class_master, fact, day)
    assert fact.expiry
    if fact.lot and listed.spec(fact.version, fact.expiry) is None:
        version = market.history.new_spec(
            listed.symbol,
            listed.type,
            listed.venue,
            fact.version,
            Size(listed.size.underlying, fact.lot),
            day,
        )
        version.listed_only = True
        class_master.put(listed := replace(listed, by_expiry=(*listed.by_expiry, SpecByExpiry(version))))
    spec, expiry = resolver.place_of(listed, fact, day)
    strike = None if fact.strike is None else Decimal(fact.strike)
    original = (
        () if fact.original_strike is None or fact.original_strike == strike else (fact.original_strike,)
    )
    size = replace(spec.size, lot=fact.lot) if fact.lot and spec.size.is_plain else spec.size
    is_special = original or spec.listed_only or (size != spec.size and spec.size.lot)
    if not is_special or resolver.candidates(spec, expiry, fact, day):
        return
    usual = market.series_master.other(spec, expiry, fact.put_call, strike)
    if usual.key not in market.observer.keys(spec, expiry, day):
        market.series_master.add_listed(Series(spec, expiry, fact.put_call, strike, size, original))
