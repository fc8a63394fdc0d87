"""K and the new terms of an action, with no ledger."""

import datetime as dt
from collections.abc import Mapping, Sequence
from decimal import Decimal, InvalidOperation
from typing import TYPE_CHECKING, Any

from commands.readers.source import Batch
from commands.recording.stream_router import stamped
from commands.recording.validation import validated
from ledger.basics.errors import Problem, Refusal, Remarks
from ledger.basics.formatting import format_number
from ledger.basics.logs import log
from ledger.basics.numbers import exactly, padded, recordable
from ledger.facts import TOPICS, Action, decoded
from ledger.facts.models.action import Action as ActionFact
from ledger.facts.models.base import FieldError
from ledger.rules.ratio import ImpossibleTerms, MissingPrice, Ratio
from ledger.rules.venues import Venue, shipped_venues
from ledger.store.stored_facts import states_of
from projections.market.contract import Size
from projections.market.determination import ratio_for
from projections.market.methods import Change, change_of, check_size, is_too_small, method_of
from projections.market.unapplied import Unbookable
from projections.replay.points import Date, business_date
from projections.reports.table import Report, Row, columns

if TYPE_CHECKING:
    from commands.api import Ledger

COLUMNS = columns("item cum:decimal ex:decimal working:note")
Number = Decimal | int | str


def ratio(
    kind: str,
    terms: Mapping[str, Any],
    *,
    venue: str = "idem",
    ex_date: Date | None = None,
    contract_type: str = "option",
    lots: Sequence[Number] = (),
    strikes: Sequence[Number] = (),
    prices: Sequence[Number] = (),
    ledger: "Ledger | None" = None,
) -> Report:
    """`terms` are an action's keys. The venue's rules are those of the ex date, by default today's.

    With a `ledger`, the venues that it has recorded are known too.
    """
    day = business_date(ex_date) or dt.date.today()
    fixed = {"id": "ratio", "venue": venue, "kind": kind, "ex_date": day}
    for_shares = kind == "rename" or (
        kind == "takeover" and bool({"new_shares", "ratio"} & terms.keys() or "cash" not in terms)
    )
    named = {"underlying": "OLD", **({"new_underlying": "NEW"} if for_shares else {})}
    venues = ledger._venues() if ledger else dict(shipped_venues())
    if venue.strip().lower() not in venues and not ledger:
        remedy = f"Use {', '.join(venues)}; or name the ledger that has its rules with --db"
        raise Refusal(f"The venue {venue} is not one of those that are shipped", remedy)
    with exactly():
        try:
            action = _action({**named, **terms, **fixed}, venues)
            found = _ratio(action)
            working = found.working or "The strike is unchanged, and the deliverable becomes a basket"
            rows: list[Row] = [
                {"item": "ratio", "ex": padded(found.value, action.rules.rounding.ratio), "working": working}
            ]
            if not (found.worthless_right or is_too_small(action)):
                change = _change(action, found, contract_type, Decimal(100))
                rows += [{"item": "contracts", "cum": Decimal(1), "ex": Decimal(change.contracts)}] * (
                    change.contracts > 1
                )
                cum_lots = [_number("lot", lot) for lot in lots]
                rows += [_lot(_change(action, found, contract_type, lot), lot) for lot in cum_lots]
                rows += [_strike(change, _number("strike", strike)) for strike in strikes]
                rows += [_price(change, _number("price", price), contract_type) for price in prices]
        except (FieldError, ImpossibleTerms, Unbookable) as error:
            raise Refusal(str(error), error.remedy) from None
    caution = venues[action.venue].rules(day).caution
    notes = [f"By the rules of {action.venue} on {day}", *([caution] if caution and not action.ratio else [])]
    if len(rows) == 1 and (lots or strikes or prices):
        notes.append("The action adjusts nothing, so every lot, strike and price stays as it is")
    log("answered", report="ratio", rows=len(rows), venue=action.venue)
    return Report("ratio", COLUMNS, rows, notes=notes)


def _action(row: dict[str, Any], venues: dict[str, Venue]) -> Action:
    remarks = Remarks()
    facts, _ = validated(Batch("action", [row], [0]), None, remarks)
    if remarks.problems:
        raise Refusal(Problem(f"{_option(p.column)}: {p.message}", p.remedy) for p in remarks.problems)
    assert isinstance(facts[0], ActionFact)
    action: Action = decoded(0, TOPICS["action"], states_of([stamped(facts[0], venues)])[0])
    return action


def _option(term: str | None) -> str:
    return "KIND" if term in (None, "kind") else f"--{str(term).replace('_', '-')}"


def _ratio(action: Action) -> Ratio:
    def no_price(share: str) -> Decimal:
        raise MissingPrice(share)

    if action.kind == "close_out":
        raise Refusal("A close-out has no ratio", "Its fair values are published by the venue")
    if method_of(action) == "published":
        raise Refusal(
            f"{action.venue} has no fixed rule for this {action.kind}", "Give the published --ratio"
        )
    found = ratio_for(action, no_price)
    if found.missing:
        term = "cum_price" if found.missing == action.underlying else "acquirer_price"
        raise Refusal("K needs a price", f"Give {_option(term)}")
    return found


def _number(name: str, given: Number) -> Decimal:
    try:
        number = Decimal(str(given))
        if number.is_finite() and number > 0:
            return recordable(number)
    except (InvalidOperation, ValueError):
        pass
    raise Refusal(f"--{name}: {given!r} is not a positive number", "Write it with a decimal point, as in 3.4")


def _change(action: Action, found: Ratio, contract_type: str, lot: Decimal) -> Change:
    return change_of(Size(action.underlying, lot), contract_type, action, found)


def _lot(change: Change, lot: Decimal) -> Row:
    size = change.size
    check_size(size, f"{format_number(lot)} shares")
    working = (
        f"{format_number(lot)} ÷ {format_number(change.ratio)} = {format_number(size.lot)}"
        if change.ratio and change.contracts == 1
        else None
    )
    if deliverable := size.deliverable("in cash"):
        working = f"{working}, delivering {deliverable}" if working else deliverable
    return {"item": "lot", "cum": lot, "ex": size.lot, "working": working}


def _strike(change: Change, strike: Decimal) -> Row:
    rules = change.action.rules
    if strike == rules.low_exercise_price and change.ratio:
        working = (
            "A low exercise price is kept, and the option's lot is lot × (P − strike) ÷ (P × K − strike)"
        )
        return {"item": "strike", "cum": strike, "ex": strike, "working": working}
    return _moved("strike", change, strike, change.strike(strike), rules.rounding.strike)


def _price(change: Change, price: Decimal, contract_type: str) -> Row:
    kind = "future" if contract_type == "option" else contract_type
    return _moved(
        "price", change, price, change.price(price, kind), change.action.rules.rounding.of_price(kind)
    )


def _moved(item: str, change: Change, value: Decimal, adjusted: Decimal | None, places: int) -> Row:
    if adjusted is not None and adjusted <= 0:
        raise Refusal(
            f"The {item} {format_number(value)} would not be positive", "Take the venue's published figure"
        )
    cum, ex = padded(value, places), padded(adjusted, places)
    how = (
        f"× {format_number(change.ratio)}"
        if change.ratio
        else f"− {format_number(change.less)}"
        if change.less
        else None
    )
    return {
        "item": item,
        "cum": cum,
        "ex": ex,
        "working": how and f"{format_number(cum)} {how} = {format_number(ex)}",
    }
