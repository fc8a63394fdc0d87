"""K and the new terms of an action, with no ledger."""

import datetime as dt
from collections.abc import Mapping, Sequence
from decimal import Decimal, InvalidOperation
from typing import Any

from commands.points import Date, business_date
from commands.readers.source import Batch
from commands.recording.filing import stamped
from commands.recording.validation import validated
from ledger.adjustment import described, times_ratio
from ledger.errors import Problem, Refusal, Remarks
from ledger.facts.action import Action as ActionFact
from ledger.facts.fields import FieldError
from ledger.numbers import exactly, padded, recordable, written
from ledger.ratio import ImpossibleTerms, MissingPrice, Ratio, ratio_of
from ledger.records import TOPICS, Action, decoded
from ledger.store.application import FactMapper
from ledger.venues import shipped_venues
from projections.replay.book import Unbookable
from projections.replay.resizing import check_size, resized
from projections.replay.state import Size
from projections.reports.table import Report, Row, columns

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
) -> Report:
    """`terms` are an action's keys. The venue's rules are those of the ex date, by default today's."""
    day = business_date(ex_date) or dt.date.today()
    fixed = {"id": "ratio", "venue": venue, "kind": kind, "ex_date": day}
    named = {"underlying": "OLD", **({"new_underlying": "NEW"} if kind == "takeover" else {})}
    with exactly():
        try:
            action = _action({**named, **terms, **fixed})
            found = _ratio(action)
            rows: list[Row] = [{"item": "ratio", "ex": padded(found.value, action.rules.rounding.ratio)}]
            rows[0]["working"] = (
                found.working or "The strike is unchanged, and the deliverable becomes a basket"
            )
            if not found.worthless_right:
                rows += [_lot(action, found.value, contract_type, _number("lot", lot)) for lot in lots]
                rows += [_strike(action, found.value, _number("strike", strike)) for strike in strikes]
                places = action.rules.rounding.of_price(contract_type)
                rows += [_scaled("price", _number("price", price), found.value, places) for price in prices]
        except (FieldError, ImpossibleTerms, Unbookable) as error:
            raise Refusal(str(error), error.remedy) from None
    return Report("ratio", COLUMNS, rows, notes=[f"By the rules of {action.venue} on {day}"])


def _action(row: dict[str, Any]) -> Action:
    remarks = Remarks()
    facts, _ = validated(Batch("action", [row], [0]), None, remarks)
    if remarks.problems:
        raise Refusal(Problem(f"{_option(p.column)}: {p.message}", p.remedy) for p in remarks.problems)
    assert isinstance(facts[0], ActionFact)
    action: Action = decoded(
        0, TOPICS["action"], FactMapper.states([stamped(facts[0], dict(shipped_venues()))])[0]
    )
    return action


def _option(term: str | None) -> str:
    return "KIND" if term in (None, "kind") else f"--{str(term).replace('_', '-')}"


def _ratio(action: Action) -> Ratio:
    def no_price(share: str) -> Decimal:
        raise MissingPrice(share)

    if action.kind == "close_out":
        raise Refusal("A close-out has no ratio", "Its fair values are published by the venue")
    found = ratio_of(action, no_price)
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


def _lot(action: Action, k: Decimal | None, contract_type: str, lot: Decimal) -> Row:
    size = resized(Size(action.underlying, lot), contract_type, action, k)
    check_size(size, f"{written(lot)} shares")
    working = described(size.basket) or f"{written(lot)} ÷ {written(k)} = {written(size.lot)}"
    return {"item": "lot", "cum": lot, "ex": size.lot, "working": working}


def _strike(action: Action, k: Decimal | None, strike: Decimal) -> Row:
    if strike == action.rules.low_exercise_price:
        working = "A low exercise price is kept, and the venue publishes the option's lot"
        return {"item": "strike", "cum": strike, "ex": strike, "working": working}
    return _scaled("strike", strike, k, action.rules.rounding.strike)


def _scaled(item: str, value: Decimal, k: Decimal | None, places: int) -> Row:
    cum = padded(value, places)
    if k is None:
        return {"item": item, "cum": cum, "ex": cum}
    ex = times_ratio(value, k, places)
    return {"item": item, "cum": cum, "ex": ex, "working": f"{written(cum)} × {written(k)} = {written(ex)}"}
