"""Records a book as a desk would: in the order of its days, with `assign` and with a second person."""

import csv

from tests.simulation.model.accounts import OMNIBUS
from tests.simulation.model.calendar import CALENDAR, DAYS
from tests.simulation.publishing import by_kind, day_of, facts_of, series_columns


def record_in_turn(ledger, book, folder, *, proposing=False):
    """It stops at each draw, which the ledger must make as the model has. Yields after each stop.

    With `proposing`, the days around the first action are proposed and then approved.
    """
    facts = [fact for fact in facts_of(book) if "/" not in fact.row.get("id", "")]
    draws, ex_day, done = {draw.day: draw for draw in book.draws}, book.market.events[0].day, -1
    for day in sorted({*draws, ex_day - 1, ex_day, DAYS[-1]}):
        rows = by_kind(fact for fact in facts if done < day_of(fact) <= day)
        if proposing and day == ex_day:
            _propose_and_approve(ledger, rows)
        else:
            ledger.record(rows)
        if day in draws:
            _assign(ledger, book, draws[day], folder)
        yield (done := day)


def _propose_and_approve(ledger, rows):
    before = ledger.positions(CALENDAR[DAYS[-1]]).rows
    proposal = ledger.record(rows, propose=True, actor="maria").proposal
    assert ledger.positions(CALENDAR[DAYS[-1]]).rows == before
    ledger.approve(proposal, actor="carl")


def _assign(ledger, book, draw, folder):
    row = {"id": draw.id, "date": CALENDAR[draw.day], "account": OMNIBUS, "event": "assignment"}
    row |= series_columns(book.market.series(draw.listing, draw.day)) | {"quantity": draw.quantity}
    with (folder / "assigned.csv").open("w", newline="") as file:
        csv.writer(file).writerows([row, row.values()])
    ledger.assign(folder / "assigned.csv", draw.method, seed=draw.seed)
