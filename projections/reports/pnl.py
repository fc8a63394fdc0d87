"""A period's profit and loss, for each position or each account. Positive is a profit."""

from collections.abc import Iterator
from datetime import date
from operator import itemgetter

from ledger.basics.numbers import ZERO, money
from ledger.rules.calendars import DAY
from projections.accounting.profit import FEES, FIGURES, Profit, profits
from projections.market.market import SeriesColumns
from projections.replay.view import AsOfView
from projections.reports.amounts import (
    by_account,
    changes_of_owner,
    checked_extent,
    converted,
    currency_named,
)
from projections.reports.context import ReportContext
from projections.reports.fees import fee_rows
from projections.reports.positions import SERIES_ORDER
from projections.reports.selection import Selection
from projections.reports.table import Report, Row, columns, ordered
from projections.reports.valuation import CONVERTED

_AMOUNTS = "".join(f"{name}:decimal " for name in FIGURES) + "currency"
COLUMNS = columns(
    f"account [owner] class expiry:date put_call strike:decimal {_AMOUNTS} [type] [version:count] "
    "[lot:decimal] [original_strike:decimal] note:footnote"
)
BY_ACCOUNT = columns(f"account owner {_AMOUNTS} note:footnote")
_SERIES = itemgetter(*SERIES_ORDER, "currency")
_NO_SERIES = dict.fromkeys(SERIES_ORDER)


def pnl(
    view: AsOfView,
    first: date | None,
    last: date | None,
    selection: Selection,
    *,
    by: str = "series",
    currency: str | None = None,
) -> Report:
    context, currency = ReportContext(view, last, selection, first), currency_named(currency)
    rows = converted(context, _rows(context), currency, FIGURES[:-1], "total")
    if by == "account":
        shown, listed = BY_ACCOUNT, by_account(rows, FIGURES)
    else:
        shown, listed = COLUMNS + CONVERTED * bool(currency), ordered(list(rows), "account", *SERIES_ORDER)
    if any(row["owner"] == "client" for row in listed):
        context.notes.append("The result of a client's account is owed to the client, and is not the firm's")
    context.findings += [
        f"{account} is a {owner} account only from {day}, and its result also covers earlier days: "
        "ask for the two periods apart"
        for account, owner, day in changes_of_owner(view, context.first + DAY, context.day, selection)
    ]
    return context.report("pnl", shown, listed)


def _rows(context: ReportContext) -> Iterator[Row]:
    tree = context.view.reference.accounts
    # Most rows share their terms and most of their figures are zero, so each starts as a copy.
    blanks: dict[int, tuple[SeriesColumns, Row]] = {}
    for line in _lines(context):
        if line.missing or any(line.figures):
            terms = line.terms[0]
            if id(terms) not in blanks:
                zeros = dict.fromkeys(FIGURES, money(ZERO, terms["currency"]))
                blanks[id(terms)] = terms, {column.name: terms.get(column.name) for column in COLUMNS} | zeros
            row = blanks[id(terms)][1].copy()
            for name, amount in zip(FIGURES, line.figures, strict=True):
                if amount is None or amount:
                    row[name] = amount
            row["account"], row["owner"] = line.account, tree.owner(line.account, context.day)
            row["note"] = line.missing[0] if line.missing else None
            context.findings += line.missing
            yield row


def _lines(context: ReportContext) -> Iterator[Profit]:
    """A fee goes to the position of its trade. A fee without a trade has a line with no series."""
    fees: dict[tuple[object, ...], Profit] = {}
    for row in fee_rows(context):
        terms = _NO_SERIES | row
        key = (row["account"], *_SERIES(terms))
        if key not in fees:
            fees[key] = Profit(row["account"], terms)
        fees[key].add(FEES, row["amount"])
    with checked_extent(context) as extent:
        for line in profits(extent):
            if any(map(context.selection.has, line.terms)):
                for terms in line.terms if fees else ():
                    if charged := fees.pop((line.account, *_SERIES(terms)), None):
                        line.merge(charged)
                yield line
    yield from fees.values()
