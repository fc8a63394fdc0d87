"""A position's life, from its first trade through each adjustment."""

import re
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from ledger.errors import Refusal
from projections.replay.book import Book
from projections.replay.watch import Step, Watch
from projections.reports.log import provenance_of
from projections.reports.selection import Answer, Selection
from projections.reports.table import Report, Row, columns
from projections.view import View

COLUMNS = columns(
    "[position:count] account date:date step key class expiry:date put_call strike:decimal [version:count] "
    "lot:decimal [quantity:count] long:count short:count (sequence:count) [recorded_at:time] [actor] (file) "
    "(line:count) (notice) working:note reason:note"
)


@dataclass(frozen=True)
class SeriesFilter:
    """Terms that the series has had at any time. `expiry` is a date or YYYY-MM."""

    expiry: str | None = None
    put_call: str | None = None
    strike: Decimal | None = None

    def has(self, terms: Row) -> bool:
        put_call = self.put_call in (None, terms["put_call"] or "F")
        return (
            put_call
            and self.strike in (None, terms["strike"])
            and str(terms["expiry"]).startswith(self.expiry or "")
        )


def series_filter(
    expiry: date | str | None, put_call: str | None, strike: Decimal | str | None
) -> SeriesFilter:
    month, side = str(expiry or "").strip(), (put_call or "").strip().upper()
    if month and not re.fullmatch(r"\d{4}-\d\d(-\d\d)?", month):
        raise Refusal(f"{month!r} is not an expiry", "Write it as YYYY-MM or YYYY-MM-DD")
    if side not in ("", "C", "P", "F", "CALL", "PUT", "FUTURE"):
        raise Refusal(f"{put_call!r} is not a kind of series", "Give C, P, or F for a future")
    if strike and not re.fullmatch(r"\d+(\.\d+)?", str(strike).strip()):
        raise Refusal(f"{strike!r} is not a strike", "Write it with a decimal point, as in 3.4")
    return SeriesFilter(month or None, side[:1] or None, Decimal(strike) if strike else None)


def lives_of(steps: list[Step]) -> list[list[Step]]:
    lives: list[list[Step]] = []
    current: dict[tuple[str, str], list[Step]] = {}
    for step in steps:
        life = current.pop((step.account, step.cum_id or step.series_id), None)
        if life is None:
            lives.append(life := [])
        life.append(step)
        current[step.account, step.series_id] = life
    return lives


def _row(book: Book, step: Step) -> Row:
    row = {
        **step.terms,
        **step._asdict(),
        "date": step.day,
        "long": step.balance[0],
        "short": step.balance[1],
    }
    if step.action:
        action, outcome = book.reference.actions[step.action], book.state.outcomes[step.action]
        row |= {"notice": action.notice, "working": "; ".join(filter(None, [outcome.working, step.working]))}
    return row


def history(view: View, day: date | None, selection: Selection, series: SeriesFilter) -> Report:
    answer = Answer(view, day, selection)
    lives: list[list[Row]] = []
    for family in answer.holding_families():
        book = answer.checked(view.book(family, answer.day, Watch(selection.account, steps=[]), date.min))
        lives += [
            [_row(book, step) for step in life]
            for life in lives_of(book.watch.steps or [])
            if any(selection.has(step.terms) and series.has(step.terms) for step in life)
        ]
    lives.sort(key=lambda life: (life[0]["account"], life[0]["date"], life[0]["series_id"]))
    sources = provenance_of(
        view.session, [row["sequence"] for life in lives for row in life if row["sequence"]]
    )
    rows = [
        {**sources.get(row["sequence"], {}), **row, "position": number}
        for number, life in enumerate(lives, 1)
        for row in life
    ]
    return answer.report("history", COLUMNS, rows)
