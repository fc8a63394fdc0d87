"""What a `class` fact, or the listing of a series with terms of its own, does to the class master."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from ledger.basics.formatting import format_number
from ledger.facts import ContractClass, Listing
from projections.market.classes import ClassMaster, Expiries, LiveClass, SpecByExpiry
from projections.market.contract import Size
from projections.market.market import Market
from projections.market.series import Series
from projections.market.unapplied import Unbookable
from projections.reference.underlying_groups import prefix_of, standard_symbol


def list_class(market: Market, class_master: ClassMaster, fact: ContractClass) -> None:
    if fact.venue not in market.reference.venues:
        raise Unbookable(f"venue {fact.venue} is unknown", "Import its rules", "venue")
    if fact.symbol in class_master.cum_symbols:
        return  # The clearing house lists UBIA, which the ledger derives from its deliveries.
    types = class_master.classes.get(fact.symbol, {})
    for other in types.values():
        if other.venue != fact.venue:
            raise Unbookable(
                f"{fact.symbol} is a class of {other.venue}", "Use one symbol for each venue", "venue"
            )
        if {other.type, fact.type} == {"future", "dividend_future"}:
            raise Unbookable(f"{fact.symbol} is already a {other.type}", "Use another symbol", "type")
    listed = types.get(fact.type) or _new_class(market, fact)
    if listed.size.underlying != fact.underlying:
        remedy = "Amend the earlier class, or record the takeover"
        raise Unbookable(f"{fact.symbol} is on {listed.size.underlying}", remedy, "underlying")
    if listed.created_on:
        _confirm_lot(listed, fact)
    elif listed.size != Size(fact.underlying, fact.lot):
        listed = _with_new_lot(market, listed, fact)
    stated = ("style", "settlement", "currency", "class_group", "product_group", "expiry_rule")
    class_master.put(replace(listed, **{name: getattr(fact, name) for name in stated}))


def _new_class(market: Market, fact: ContractClass) -> LiveClass:
    size = Size(fact.underlying, fact.lot)
    slots = (SpecByExpiry(market.history.new_spec(fact.symbol, fact.type, fact.venue, 0, size, fact.date)),)
    base, prefix = _base_of(market, fact), prefix_of(fact.symbol, fact.underlying)
    rates = ((fact.symbol, date.min),)
    return LiveClass(
        fact.symbol, fact.type, fact.venue, None, "", "", "", "", None, base, prefix, slots, rates
    )


def _base_of(market: Market, fact: ContractClass) -> str:
    """A class that bears a number was adjusted before the ledger began."""
    standard = standard_symbol(fact.symbol, fact.underlying)
    return standard if standard and market.history.owns(standard) else fact.symbol


def _confirm_lot(listed: LiveClass, fact: ContractClass) -> None:
    """The lot of a class that an action made is the computed one, or one that the action publishes."""
    spec = listed.newest
    if fact.lot in (slot.spec.size.lot for slot in listed.slots) or spec.size.lot is None:
        return
    entries = spec.change.action.series if spec.change else ()
    cum_symbol = spec.parent.symbol if spec.parent else None
    if not any(entry.ex_lot == fact.lot and entry.symbol in (None, cum_symbol) for entry in entries):
        message = f"the action of {listed.created_on} gives {fact.symbol} a lot of {spec.size.lot}"
        raise Unbookable(message, "Correct the action's terms or this lot", "lot")
    spec.size = replace(spec.size, lot=fact.lot)


def _with_new_lot(market: Market, listed: LiveClass, fact: ContractClass) -> LiveClass:
    """Expiries that are already listed keep their lot, for every strike."""
    old = listed.newest
    if fact.first_expiry:
        kept = Expiries(before=fact.first_expiry)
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
    slots = [SpecByExpiry(old, kept) if slot.spec is old else slot for slot in listed.slots]
    lasting = [slot for slot in slots if slot.expiries is None or slot.expiries.lasts(fact.date)]
    return replace(listed, slots=(*lasting, SpecByExpiry(new)))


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
        class_master.put(listed := replace(listed, slots=(*listed.slots, SpecByExpiry(version))))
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
