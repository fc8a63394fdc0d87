"""Premiums, variation margin, differentials and final settlements. Positive is received."""

from collections.abc import Iterable
from datetime import date, timedelta
from decimal import Decimal

from ledger.errors import Refusal
from ledger.numbers import ZERO, cents
from projections.families import Family
from projections.replay.book import Book
from projections.replay.watch import CashEntry, Watch
from projections.reports.positions import SERIES_ORDER
from projections.reports.selection import Answer, Selection
from projections.reports.table import Report, Row, columns, ordered
from projections.view import View

COLUMNS = columns(
    "date:date [value_date:date] account class expiry:date put_call strike:decimal item amount:decimal "
    "currency [previous_price:decimal] [price:decimal] [version:count] [lot:decimal] "
    "[original_strike:decimal] note:footnote"
)
BY_ACCOUNT = columns("date:date value_date:date account item amount:decimal currency note:footnote")
DIFFERENTIAL_LEAD = timedelta(days=31)
EntryKey = tuple[date, str, str]


def cash_book(view: View, family: Family, first: date, last: date) -> Book:
    """A replay that has seen all the cash dated in a range. A differential can precede its ex date."""
    ex_dates = [
        a.ex_date for a in family.actions if a.differential_date and first <= a.differential_date <= last
    ]
    return view.book(
        family, max([last, *ex_dates]), Watch(cash_from=first, cash_to=last), min([first, *ex_dates])
    )


def merged(entries: Iterable[CashEntry]) -> dict[EntryKey, CashEntry]:
    """One entry for each day, series and item, since each row is rounded only once."""
    found: dict[EntryKey, CashEntry] = {}
    for entry in entries:
        first = found.setdefault((entry.day, entry.series_id, entry.item), entry)
        for account, amount in entry.amounts.items() if first is not entry else ():
            first.amounts[account] = plus(first.amounts.get(account, ZERO), amount)
    return found


def plus(total: Decimal | None, amount: Decimal | None) -> Decimal | None:
    """A sum with an unknown part is unknown."""
    return None if total is None or amount is None else total + amount


def cash(
    view: View, first: date | None, last: date | None, selection: Selection, *, by_account: bool = False
) -> Report:
    answer = Answer(view, last, selection)
    if first and first > answer.day:
        raise Refusal(f"The range starts on {first}, after its end on {answer.day}", "Correct --from or --to")
    rows: list[Row] = []
    # A differential can be dated before its ex date, and so before the account's first trade.
    for family in answer.holding_families(answer.day + DIFFERENTIAL_LEAD):
        book = answer.checked(cash_book(view, family, first or answer.day, answer.day))
        for entry in merged(book.watch.cash).values():
            if selection.has(entry.terms):
                rows += _rows(entry, selection)
    answer.findings += [row["note"] for row in rows if row["amount"] is None]
    if first and first != answer.day:
        answer.notes.append(f"From {first} to {answer.day}")
    if by_account:
        return answer.report("cash", BY_ACCOUNT, _by_account(rows))
    return answer.report("cash", COLUMNS, ordered(rows, "date", "account", *SERIES_ORDER, "item"))


def _rows(entry: CashEntry, selection: Selection) -> Iterable[Row]:
    for account, exact in selection.held(entry.amounts):
        amount = None if exact is None else cents(exact)
        if amount != 0:
            yield {
                **entry.terms,
                "date": entry.day,
                "value_date": entry.value_date,
                "account": account,
                "item": entry.item,
                "amount": amount,
                "previous_price": entry.previous_price,
                "price": entry.price,
                "note": entry.note if amount is None or entry.item != "variation_margin" else None,
            }


def daily_item(item: str) -> str:
    """The line of a day's totals that an item goes to."""
    return item if item == "differential" else "daily_settlement"


def _by_account(rows: list[Row]) -> list[Row]:
    totals: dict[tuple[object, ...], Row] = {}
    for row in rows:
        item = daily_item(row["item"])
        key = (row["date"], row["value_date"], row["account"], row["currency"], item)
        total = totals.setdefault(key, {**row, "item": item, "amount": ZERO, "note": None})
        total["amount"] = plus(total["amount"], row["amount"])
        if row["amount"] is None:
            total["note"] = total["note"] or row["note"]
    kept = [total for total in totals.values() if total["amount"] != 0]
    return ordered(kept, "date", "value_date", "account", "currency", "item")
