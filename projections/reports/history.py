"""A position's life, from its first trade through each adjustment.

Contracts that were exercised or assigned before an ex date leave that life: they keep their terms, and some
venues move them to a class of their own. That move is a branch, which shares the steps up to the exercise.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from ledger.basics.errors import Refusal
from ledger.basics.formatting import counted, format_number
from ledger.facts import Trade
from projections.accounts.account_state import Delivery
from projections.accounts.book import Book
from projections.accounts.deliveries import terms_of
from projections.accounts.trace import ReplayTrace, Step
from projections.market import workings
from projections.market.market import Market
from projections.market.series import Series
from projections.replay.view import AsOfView
from projections.reports.context import ReportContext
from projections.reports.log import provenance_of
from projections.reports.selection import Selection
from projections.reports.table import Report, Row, columns

COLUMNS = columns(
    "[position:count] account date:date step key class expiry:date put_call strike:decimal [version:count] "
    "lot:decimal [quantity:count] long:count short:count (sequence:count) [recorded_at:time] [actor] (file) "
    "(line:count) (notice) [deliverable] [price_sequence:count] working:note reason:note"
)
LEFT_CUM = "left_cum"
_DELIVERING = ("exercise", "assignment", "expiry")
# The deliveries that went to a cum class, by their account, their series and the day on which they arose.
LeftCum = dict[tuple[str, Series, date], list[Delivery]]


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
    current: dict[tuple[str, Series], list[Step]] = {}
    for step in steps:
        life = current.pop((step.account, step.cum.series if step.cum else step.series), None)
        if life is None:
            lives.append(life := [])
        life.append(step)
        current[step.account, step.series] = life
    return lives


class CumMove(NamedTuple):
    """`trunk` is the number of the life's steps that came before the contracts left it."""

    step: Step
    trunk: int


def _cum_moves(book: Book, life: list[Step], left_cum: LeftCum) -> Iterator[CumMove]:
    """It takes the life's deliveries out of `left_cum`, so that each is told once."""
    for place, step in reversed(list(enumerate(life))):
        if step.step in _DELIVERING:
            for delivery in left_cum.pop((step.account, step.series, step.day), ()):
                yield CumMove(_cum_move(book, step, delivery), place + 1)


def _cum_move(book: Book, exercise: Step, delivery: Delivery) -> Step:
    action = book.reference.actions[delivery.cum_action or ""]
    terms, contracts = terms_of(book, delivery), counted(delivery.contracts, "contract")
    working = (
        f"{contracts} in delivery since {delivery.made_on} moved from {exercise.terms['class']} to "
        f"{terms['class']}, on the same terms"
    )
    balance = (delivery.contracts, 0) if delivery.long else (0, delivery.contracts)
    account, series = exercise.account, exercise.series
    return Step(
        action.ex_date, account, series, terms, LEFT_CUM, action.sequence, None, balance, working, action.id
    )


def _wanted_lives(
    book: Book, accounts: frozenset[str], is_wanted: Callable[[Step], bool]
) -> Iterator[list[Step]]:
    left_cum: LeftCum = {}
    for account, delivery in book.trace.deliveries:
        if delivery.cum_symbol:
            left_cum.setdefault((account, book.series_of(delivery), delivery.made_on), []).append(delivery)
    for life in lives_of([step for step in book.trace.steps if not accounts or step.account in accounts]):
        moves = [
            move
            for move in (_cum_moves(book, life, left_cum) if left_cum else ())
            if is_wanted(move.step) or any(map(is_wanted, life[: move.trunk]))
        ]
        # Asked for the cum class alone, the story leaves out what the open contracts did afterwards.
        told = len(life) if any(map(is_wanted, life)) else max((move.trunk for move in moves), default=0)
        if told:
            # An action takes effect overnight, so a move comes first in its day.
            yield sorted([*(move.step for move in reversed(moves)), *life[:told]], key=attrgetter("day"))


def _row(market: Market, step: Step) -> Row:
    row = {
        **step.terms,
        **step._asdict(),
        "date": step.day,
        "long": step.balance[0],
        "short": step.balance[1],
    }
    if step.step == "trade" and isinstance(trade := step.fact, Trade):
        row["working"] = f"{trade.side} {trade.quantity} at {format_number(trade.price)}"
    if step.cum:
        row["working"] = workings.adjustment(market, step.cum.series, step.series)
    if step.action and step.step == LEFT_CUM:
        row["notice"] = market.reference.actions[step.action].notice
    elif step.action:
        action, outcome = market.reference.actions[step.action], market.outcomes[step.action]
        row |= {
            "notice": action.notice,
            "working": "; ".join(filter(None, [outcome.working, row["working"]])),
        }
        row["prices"] = [(share, market.cum_day(action), *found) for share, found in outcome.prices.items()]
    return row


def _cite_prices(row: Row, sources: dict[int, Row]) -> None:
    """The recorded prices behind K, each with its event and its place in a file."""
    for share, day, price, sequence in row.get("prices", ()):
        source = sources[sequence]
        place = f", {source['file']} line {source['line']}" if source["file"] else ""
        row["working"] += f"; K rests on {share} at {format_number(price)} on {day} (event {sequence}{place})"
        row["price_sequence"] = sequence


def history(view: AsOfView, day: date | None, selection: Selection, series: SeriesFilter) -> Report:
    context = ReportContext(view, day, selection)
    context.note_children()

    def is_wanted(step: Step) -> bool:
        return context.selection.has(step.terms) and series.has(step.terms)

    lives = [
        [_row(book.market, step) for step in life]
        for book in context.books(lambda: ReplayTrace(steps_from=date.min))
        for life in _wanted_lives(book, selection.accounts, is_wanted)
    ]
    lives.sort(key=lambda life: (life[0]["account"], life[0]["date"], life[0]["series"].id))
    cited = [row["sequence"] for life in lives for row in life if row["sequence"]]
    cited += [price[-1] for life in lives for row in life for price in row.get("prices", ())]
    sources = provenance_of(view.session, cited)
    rows = [
        {**sources.get(row["sequence"], {}), **row, "position": number}
        for number, life in enumerate(lives, 1)
        for row in life
    ]
    for row in rows:
        _cite_prices(row, sources)
        if row["step"] == "expiry" and row["put_call"]:
            context.findings.append(row["working"])
    return context.report("history", COLUMNS, rows)
