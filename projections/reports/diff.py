"""What differs in positions, parameters and cash between two points of the log."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from ledger.numbers import ZERO, cents
from projections.families import Family
from projections.replay.watch import CashEntry
from projections.reports.cash import EntryKey, cash_book, merged, plus
from projections.reports.causes import Causes
from projections.reports.parameters import RATES, parameter_rows
from projections.reports.positions import SERIES_ORDER, position_rows
from projections.reports.selection import Answer, Selection
from projections.reports.table import Report, Row, columns, ordered
from projections.touches import touched
from projections.view import View

COLUMNS = columns(
    "[section] account class [type] expiry:date put_call strike:decimal [status] item before:decimal "
    "after:decimal change:decimal [currency] [from_date:date] [to_date:date] events:footnote"
)
SECTIONS = ("position", "parameters", "cash", "cash_total")
POSITION_ITEMS = (
    "class",
    "strike",
    "version",
    "lot",
    "deliverable",
    "underlying",
    "class_group",
    "product_group",
)
PARAMETER_ITEMS = ("multiplier", "underlying_value", *RATES, "deliverable", "class_group", "product_group")


@dataclass
class _Side:
    positions: dict[Any, Row] = field(default_factory=dict)
    parameters: dict[Any, Row] = field(default_factory=dict)
    cash: dict[EntryKey, CashEntry] = field(default_factory=dict)


def _side(answer: Answer, families: list[Family], since: date) -> _Side:
    side, day, selection = _Side(), answer.day, answer.selection
    for family in families:
        book = cash_book(answer.view, family, since, day)
        side.cash |= merged(entry for entry in book.watch.cash if selection.has(entry.terms))
        book = answer.checked(book if book.day == day else answer.view.book(family, day))
        side.positions |= {row["key"]: row for row in position_rows(book, selection)}
        side.parameters |= {row["key"]: row for row in parameter_rows(book, selection)}
    return side


def _pairs(before: View, after: View) -> Iterator[tuple[list[Family], list[Family], date]]:
    """Families to compare, with the first day on which their cash can differ."""
    changed = touched(before, after)
    earlier = {family.key: family for family in before.families.all}
    for family, since in changed.items():
        if family.key in earlier:
            dates = [
                a.differential_date for a in family.actions if a.differential_date and a.ex_date >= since
            ]
            yield [earlier[family.key]], [family], min([since, *dates])
    later = {family.key for family in after.families.all}
    gone = [family for family in earlier.values() if family.key not in later and family.classes]
    new = [family for family in changed if family.key not in earlier]
    if gone:
        yield gone, new, date.min
    else:
        yield from (([], [family], date.min) for family in new)


def _changes(
    section: str, before: dict[Any, Row], after: dict[Any, Row], items: tuple[str, ...]
) -> Iterator[Row]:
    for key in before.keys() | after.keys():
        old, new = before.get(key, {}), after.get(key, {})
        compared = {item: (old.get(item), new.get(item)) for item in items} if old and new else {}
        if section == "position":
            compared |= {
                side: (Decimal(old.get(side, 0)), Decimal(new.get(side, 0))) for side in ("long", "short")
            }
        elif not (old and new):
            compared["class"] = (old.get("class"), new.get("class"))
        for item, (was, now) in compared.items():
            if was != now:
                yield {**(new or old), "section": section, "item": item, "before": was, "after": now}


def _cash_changes(before: _Side, after: _Side, selection: Selection) -> Iterator[Row]:
    """For each account, series and item: the sum over the days that differ."""
    rows: dict[tuple[str, str, str], Row] = {}
    for key in sorted(before.cash.keys() | after.cash.keys()):
        (day, series_id, item), old, new = key, before.cash.get(key), after.cash.get(key)
        was, now = old.amounts if old else {}, new.amounts if new else {}
        if was == now:
            continue
        entry = new or old
        assert entry
        for account, _ in selection.held(was | now):
            old_amount, new_amount = was.get(account, ZERO), now.get(account, ZERO)
            old_amount, new_amount = old_amount and cents(old_amount), new_amount and cents(new_amount)
            if old_amount == new_amount:
                continue
            row = rows.get((account, series_id, item))
            if row is None:
                row = {**entry.terms, "section": "cash", "account": account, "item": item, "from_date": day}
                row = rows[account, series_id, item] = {**row, "before": cents(ZERO), "after": cents(ZERO)}
            row["before"], row["after"] = plus(row["before"], old_amount), plus(row["after"], new_amount)
            row["to_date"] = day
    return iter(rows.values())


def _totals(rows: list[Row]) -> list[Row]:
    totals: dict[tuple[str, str], Row] = {}
    for row in rows:
        if row["section"] == "cash":
            first = {
                "section": "cash_total",
                "account": row["account"],
                "currency": row["currency"],
                "item": "total",
            }
            total = totals.setdefault(
                (row["account"], row["currency"]), {**first, "before": ZERO, "after": ZERO}
            )
            total["before"], total["after"] = (
                plus(total["before"], row["before"]),
                plus(total["after"], row["after"]),
            )
    return list(totals.values())


def diff(before: View, after: View, day: date | None, selection: Selection) -> Report:
    day = day or max(filter(None, (before.latest_day, after.latest_day)), default=None)
    answer = Answer(after, day, selection, of_holdings=False)
    earlier, causes = (
        Answer(before, answer.day, selection, of_holdings=False),
        Causes(before, after, answer.day),
    )
    asked = set(answer.families())
    rows: list[Row] = []
    for old_families, new_families, since in _pairs(before, after):
        if since > answer.day or (new_families and not asked.intersection(new_families)):
            continue
        old, new = _side(earlier, old_families, since), _side(answer, new_families, since)
        found = [*_changes("position", old.positions, new.positions, POSITION_ITEMS)]
        found += _changes("parameters", old.parameters, new.parameters, PARAMETER_ITEMS)
        found += _cash_changes(old, new, selection)
        events = {
            account: causes.of(new_families, account) for account in {row.get("account") for row in found}
        }
        rows += [{**row, "events": events[row.get("account")]} for row in found]
    rows += _totals(rows)
    for row in rows:
        row["rank"] = SECTIONS.index(row["section"])
        if isinstance(row["before"], Decimal) and isinstance(row["after"], Decimal):
            row["change"] = row["after"] - row["before"]
    answer.notes += [f"From event {before.known_at} to event {after.known_at}", *causes.notes()]
    answer.notes += [f"At event {before.known_at}: {finding}" for finding in earlier.findings]
    if any(row["section"] == "cash_total" and "change" not in row for row in rows):
        answer.notes.append("An empty amount is unknown for want of a price: `cash` names it")
    return answer.report(
        "diff", COLUMNS, ordered(rows, "rank", "account", *SERIES_ORDER, "status", "item", "currency")
    )
