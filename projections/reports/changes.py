"""One figure or term that differs between two points of the log, and how two sets of rows are compared."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from itertools import chain
from typing import Any, NamedTuple, TypeVar

from ledger.basics.compact import CompactRows
from ledger.basics.numbers import ZERO
from projections.reports.parameters import RATES
from projections.reports.positions import SERIES_ORDER
from projections.reports.table import Row, columns, ordered

COLUMNS = columns(
    "[section] account class [type] expiry:date put_call strike:decimal [status] item before:decimal "
    "after:decimal change:decimal [currency] [from_date:date] [to_date:date] key events:footnote"
)
_GROUPS = ("deliverable", "underlying", "class_group", "product_group", "venue")
# For each section, in the report's order: the figures, which are 0 in a row that is absent, and the other
# items.
ITEMS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "action": ((), ("status", "ex_date", "kind", "ratio", "terms", "classes")),
    "position": (
        ("long", "short"),
        ("class", "expiry", "strike", "version", "lot", *_GROUPS, "original_strike", "isin", "code"),
    ),
    "parameters": ((), ("multiplier", "underlying_value", *RATES, *_GROUPS, "currency")),
    "delivery": (("shares", "cash"), ("class", "due_date", "status", "currency", "exercise")),
    "cover": (("shares",), ("covered", "uncovered", "shortfall", "spare")),
    "margin": (
        ("total",),
        ("mark_to_market", "straddle_margin", "premium_margin", "additional_margin", "minimum_margin"),
    ),
    "cash": ((), ()),
    "cash_total": ((), ()),
    "account": ((), ("netting", "parent", "owner")),
}
_SUBJECT = (*SERIES_ORDER, "status", "currency")
_TYPED_SERIES = ("class", "expiry", "put_call", "strike", "version")
# Rows under keys that the other point of the log would give them too.
Rows = dict[tuple[Any, ...], Row]
Value = TypeVar("Value")


class Change(NamedTuple):
    section: str
    account: str | None
    # The values of `_SUBJECT`, which many changes share.
    subject: tuple[Any, ...]
    key: str | None
    item: str
    before: Any
    after: Any
    from_date: date | None = None
    to_date: date | None = None

    @property
    def currency(self) -> str | None:
        currency: str | None = self.subject[-1]
        return currency


def subject_of(row: Row) -> tuple[Any, ...]:
    return tuple(map(row.get, _SUBJECT))


def compared_in(section: str, row: Row) -> tuple[Any, ...]:
    """Two rows with the same values here give no change."""
    return tuple(map(row.get, chain(*ITEMS[section])))


def unlike(
    before: dict[tuple[Any, ...], Value], after: dict[tuple[Any, ...], Value]
) -> tuple[dict[tuple[Any, ...], Value], dict[tuple[Any, ...], Value]]:
    """Each without what the other has too."""
    later = {key: value for key, value in after.items() if before.get(key) != value}
    return {key: value for key, value in before.items() if key in later or key not in after}, later


def aligned(
    before: Mapping[tuple[Any, ...], Value],
    after: dict[tuple[Any, ...], Value],
    terms: Callable[[Value], Row],
) -> dict[tuple[Any, ...], Value]:
    """The later rows, under the earlier key where only the identity that leads the key has changed."""

    def typed(key: tuple[Any, ...], value: Value) -> tuple[Any, ...]:
        return *map(terms(value).get, _TYPED_SERIES), *key[1:]

    gone = {typed(key, before[key]): key for key in before if key not in after}
    if not gone:
        return after
    return {key if key in before else gone.pop(typed(key, value), key): value for key, value in after.items()}


def changes_in(section: str, before: Rows, after: Rows) -> Iterator[Change]:
    for key in before.keys() | after.keys():
        yield from changes_of_row(section, before.get(key), after.get(key))


def changes_of_row(section: str, old: Row | None, new: Row | None) -> Iterator[Change]:
    if old == new:
        return
    figures, others = ITEMS[section]
    compared = {item: (old.get(item), new.get(item)) for item in others} if old and new else {}
    compared |= {item: (old.get(item) if old else ZERO, new.get(item) if new else ZERO) for item in figures}
    if not (figures or (old and new)):
        # A row without figures shows that it came or went by one item.
        name = "class" if section == "parameters" else others[0]
        compared[name] = (old and old.get(name), new and new.get(name))
    shown = new or old or {}
    for item, (was, now) in compared.items():
        # A margin that was not known, or is not, says nothing by coming or going.
        if was != now and not (section == "margin" and None in (was, now) and not (old and new)):
            was, now = (Decimal(v) if type(v) is int and item != "version" else v for v in (was, now))
            yield Change(section, shown.get("account"), subject_of(shown), shown.get("key"), item, was, now)


def in_order(changes: list[tuple[Change, str | None]]) -> None:
    """Sorts changes, each with the events behind it, by section, account and series."""
    subjects = [dict(zip(_SUBJECT, subject, strict=True)) for subject in {c.subject for c, _ in changes}]
    places: dict[tuple[Any, ...], int] = {}
    for row in ordered(subjects, *_SUBJECT[:-1]):
        places.setdefault(subject_of(row)[:-1], len(places))
    ranks = {subject: places[subject[:-1]] for subject in map(subject_of, subjects)}
    sections = {section: rank for rank, section in enumerate(ITEMS)}

    def place(pair: tuple[Change, str | None]) -> tuple[Any, ...]:
        section, account, subject, key, item, was, now, first, _ = pair[0]
        return (
            sections[section],
            account or "",
            ranks[subject],
            key or "",
            item,
            subject[-1] or "",
            first or date.min,
            # The shares of a basket have nothing else to tell them apart.
            f"{was} {now}" if section == "delivery" else "",
        )

    changes.sort(key=place)


class ChangeRows:
    """Makes the report's rows. Those of one subject start as copies of one row."""

    def __init__(self) -> None:
        self._compact = CompactRows()
        self._blanks: dict[tuple[int, ...], tuple[Row, tuple[Any, ...]]] = {}

    def row(self, change: Change, events: str | None = None) -> Row:
        section, account, subject, key, item, was, now, first, last = change
        row = self._blank(subject).copy()
        row["section"], row["account"], row["item"], row["key"] = section, account, item, key
        row["before"], row["after"], row["events"] = was, now, events
        row["from_date"], row["to_date"] = first, last
        if isinstance(was, Decimal) and isinstance(now, Decimal):
            row["change"] = now - was
        return row

    def _blank(self, subject: tuple[Any, ...]) -> Row:
        # By identity, because 1.0 equals 1.00 and is not shown like it. The subject is kept, and so are its
        # ids.
        identity = tuple(map(id, subject))
        if identity not in self._blanks:
            shown = dict(zip(_SUBJECT, subject, strict=True))
            self._blanks[identity] = (
                self._compact.blank({c.name: shown.get(c.name) for c in COLUMNS}),
                subject,
            )
        return self._blanks[identity][0]
