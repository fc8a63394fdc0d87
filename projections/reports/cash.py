"""Premiums, variation margin, differentials, final settlements and fees. Positive is received."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal

from ledger.basics.numbers import ZERO
from projections.accounts.book import Book
from projections.accounts.ex_date import days_to_replay
from projections.accounts.trace import CashEntry, ReplayTrace, amounts_of
from projections.market.finding import Figures
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay import driver
from projections.replay.view import AsOfView
from projections.reports.context import ReportContext
from projections.reports.fees import fee_rows
from projections.reports.positions import SERIES_ORDER
from projections.reports.selection import Selection
from projections.reports.table import Report, Row, columns, ordered

COLUMNS = columns(
    "date:date [value_date:date] account class expiry:date put_call strike:decimal item amount:decimal "
    "currency [previous_price:decimal] [price:decimal] [version:count] [lot:decimal] "
    "[original_strike:decimal] [osi] note:footnote"
)
BY_ACCOUNT = columns("date:date value_date:date account item amount:decimal currency note:footnote")
BY_PERIOD = columns("account item amount:decimal currency note:footnote")


def replay_cash(
    context: ReportContext, on_cash: Callable[[CashEntry], None], groups: list[UnderlyingGroup] | None = None
) -> Iterator[Book]:
    """Hands over the selected series' cash of the answer's days. Gives each book at the last day's close."""
    wanted = context.groups() if groups is None else groups
    return context.checked(wanted, unchecked_cash(context, on_cash, wanted), Figures.AMOUNTS)


def unchecked_cash(
    context: ReportContext, on_cash: Callable[[CashEntry], None], groups: list[UnderlyingGroup]
) -> Iterator[Book]:
    """As `replay_cash`, for a caller that takes the findings itself."""
    view, first, last, selection = context.view, context.first, context.day, context.selection
    accounts = selection.accounts or None

    def trace() -> ReplayTrace:
        return ReplayTrace(
            first, last, on_cash=lambda entry: on_cash(entry) if selection.has(entry.terms) else None
        )

    spans: dict[tuple[date, date], list[UnderlyingGroup]] = {}
    for group in groups:
        spans.setdefault(days_to_replay(group, first, last), []).append(group)
    for (since, up_to), of_span in spans.items():
        for book in driver.books(view, of_span, up_to, accounts, trace, since):
            yield book if up_to == last else driver.book(view, book.market.group, last, accounts=accounts)


def columns_of(entry: CashEntry) -> Row:
    """All but the account and its amount."""
    own = {"date": entry.day, "value_date": entry.value_date, "item": entry.item}
    prices = {"previous_price": entry.previous_price, "price": entry.price}
    return {**entry.terms, **own, **prices, "note": None if entry.item == "variation_margin" else entry.note}


def cash_rows(context: ReportContext) -> list[Row]:
    """In no order."""
    rows: list[Row] = []

    def add(entry: CashEntry) -> None:
        known = columns_of(entry)
        shown = {column.name: known.get(column.name) for column in COLUMNS}
        for account, amount in amounts_of(entry, context.selection.accounts):
            rows.append(row := shown.copy())
            row["account"], row["amount"] = account, amount
            if amount is None:
                row["note"] = entry.missing[account]

    for _ in replay_cash(context, add):
        pass
    context.findings += sorted({row["note"] for row in rows if row["amount"] is None})
    return [*rows, *fee_rows(context)]


def plus(total: Decimal | None, amount: Decimal | None) -> Decimal | None:
    """A sum with an unknown part is unknown."""
    return None if total is None or amount is None else total + amount


def daily_item(item: str) -> str:
    """The line of a day's totals that an item goes to."""
    return item if item in ("differential", "fee") else "daily_settlement"


# Day, value date, item and currency. A period's totals have no days.
_Line = tuple[date | None, date | None, str, str]


class _Totals:
    """Sums rounded rows as they come, so that a long range needs no more memory than its totals."""

    def __init__(self, context: ReportContext, *, by_day: bool) -> None:
        self._context, self._by_day = context, by_day
        self._sums: dict[_Line, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
        self._missing: dict[_Line, dict[str, str]] = defaultdict(dict)

    def _line(self, day: date, value_date: date, item: str, currency: str) -> _Line:
        return (day, value_date, daily_item(item), currency) if self._by_day else (None, None, item, currency)

    def add(self, entry: CashEntry) -> None:
        line = self._line(entry.day, entry.value_date, entry.item, entry.terms["currency"])
        sums = self._sums[line]
        for account, amount in amounts_of(entry, self._context.selection.accounts):
            if amount is None:
                why = entry.missing[account]
                self._missing[line][account] = min(why, self._missing[line].get(account, why))
                self._context.findings += [why] * (why not in self._context.findings[-20:])
                amount = ZERO
            sums[account] += amount

    def add_fee(self, row: Row) -> None:
        line = self._line(row["date"], row["value_date"], "fee", row["currency"])
        self._sums[line][row["account"]] += row["amount"]

    def roll_up(self, account_of: Callable[[str, date], str | None]) -> None:
        own_sums, own_missing = dict(self._sums), dict(self._missing)
        self._sums.clear()
        self._missing.clear()
        for line, sums in own_sums.items():
            for account, amount in sums.items():
                if name := account_of(account, line[0] or self._context.day):
                    self._sums[line][name] += amount
                    if note := own_missing.get(line, {}).get(account):
                        self._missing[line].setdefault(name, note)

    def rows(self) -> list[Row]:
        rows = []
        for line, sums in self._sums.items():
            (day, value_date, item, currency), missing = line, self._missing[line]
            dates: Row = {"date": day, "value_date": value_date} if self._by_day else {}
            blank = {
                **dates,
                "account": None,
                "item": item,
                "amount": None,
                "currency": currency,
                "note": None,
            }
            rows += [{**blank, "account": account, "note": note} for account, note in missing.items()]
            rows += [
                {**blank, "account": account, "amount": amount}
                for account, amount in sums.items()
                if amount and account not in missing
            ]
        return ordered(rows, "date", "value_date", "account", "currency", "item")


def cash(
    view: AsOfView, first: date | None, last: date | None, selection: Selection, *, by: str = "series"
) -> Report:
    context = ReportContext(view, last, selection, first)
    if context.first != context.day:
        context.notes.append(f"From {context.first} to {context.day}")
    if by == "parent":
        context.roll_up()
    else:
        context.note_parents()
    if by == "series":
        return context.report(
            "cash", COLUMNS, ordered(cash_rows(context), "date", "account", *SERIES_ORDER, "item")
        )
    totals, tree = _Totals(context, by_day=by != "period"), view.reference.accounts
    for _ in replay_cash(context, totals.add):
        pass
    for row in fee_rows(context, with_series=False):
        totals.add_fee(row)

    def parent_on(account: str, day: date) -> str | None:
        line = [
            name
            for name in (account, *tree.above(account, day))
            if not selection.accounts or name in selection.accounts
        ]
        return line[-1] if line else None

    if by == "parent":
        totals.roll_up(parent_on)
    return context.report("cash", BY_PERIOD if by == "period" else BY_ACCOUNT, totals.rows())
