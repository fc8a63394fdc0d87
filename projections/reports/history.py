"""A position's life, from its first trade through each adjustment."""

import re
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from ledger.basics.errors import Refusal
from ledger.basics.formatting import format_number
from ledger.facts import Trade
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
    if step.action:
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
    lives: list[list[Row]] = []
    for book in context.books(lambda: ReplayTrace(steps_from=date.min)):
        steps = [
            step for step in book.trace.steps if not selection.accounts or step.account in selection.accounts
        ]
        lives += [
            [_row(book.market, step) for step in life]
            for life in lives_of(steps)
            if any(context.selection.has(step.terms) and series.has(step.terms) for step in life)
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
