"""Open contracts, and those that are on their way to delivery."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date
from itertools import filterfalse
from operator import attrgetter
from typing import NamedTuple

from projections.accounts.account_state import AccountState, Delivery
from projections.accounts.book import Book
from projections.accounts.deliveries import terms_of
from projections.accounts.misbookings import Misbookings
from projections.findings.unapplied_actions import is_open_offer
from projections.market.market import SeriesColumns
from projections.market.series import Series
from projections.replay.view import AsOfView
from projections.reports.context import ReportContext
from projections.reports.selection import Selection
from projections.reports.table import Report, Row, columns, ordered

COLUMNS = columns(
    "account class [type] expiry:date put_call strike:decimal version:count lot:decimal long:count "
    "short:count status [underlying] [class_group] [product_group] deliverable [original_strike:decimal] "
    "[isin] [code] [venue] [osi] note:footnote"
)
BY_CLASS = columns(
    "class type lot:decimal long:count short:count status [accounts:count] [underlying] [class_group] "
    "[product_group] deliverable"
)
SERIES_ORDER = ("class", "type", "expiry", "put_call", "strike", "version", "original_strike")
_NOTES_SHOWN = 10
_KIND_OF_DELIVERY = attrgetter("series_key", "long", "made_on", "undecided", "cum_action", "cum_symbol")


class Line(NamedTuple):
    """What one row's contracts are: open in a series, or in delivery from it and perhaps left cum."""

    series: Series
    status: str = "open"
    cum_action: str | None = None
    cum_symbol: str | None = None


Held = dict[Line, tuple[int, int]]


def status_of(book: Book, delivery: Delivery) -> str:
    if delivery.undecided:
        return "undecided"
    if book.series_of(delivery).put_call is None:
        return "delivery"
    return "exercised" if delivery.long else "assigned"


class Lines:
    """The lines that a book's selected positions have on its day, and the columns of each."""

    def __init__(self, book: Book, selection: Selection) -> None:
        self._book, self._selection = book, selection
        self.columns: dict[Line, Row] = {}
        self._open: dict[Series, Line | None] = {}
        self._in_delivery: dict[tuple[object, ...], Line | None] = {}

    def of(self, state: AccountState) -> Held:
        lines = self._open
        for series in filterfalse(lines.__contains__, state.held):
            lines[series] = self.open(series)
        held = {line: sides for series, sides in state.held.items() if (line := lines[series])}
        return held | self.in_delivery(state) if state.deliveries else held

    def open(self, series: Series) -> Line | None:
        note = series.unknown and "The adjusted terms are not known yet"
        return self._selected(Line(series), self._book.terms(series), note)

    def in_delivery(self, state: AccountState) -> Held:
        return self._lines_of(state.deliveries)

    def _lines_of(self, deliveries: Iterable[Delivery]) -> Held:
        held: Held = {}
        for delivery in deliveries:
            if delivery.holds_contracts(self._book.day) and (line := self._of_delivery(delivery)):
                long, short = held.get(line, (0, 0))
                contracts = delivery.contracts
                held[line] = (long + contracts, short) if delivery.long else (long, short + contracts)
        return held

    def _of_delivery(self, delivery: Delivery) -> Line | None:
        """An expiry makes thousands of deliveries that differ only in their accounts and contracts."""
        book, key = self._book, _KIND_OF_DELIVERY(delivery)
        if key not in self._in_delivery:
            series = book.series_of(delivery)
            line = Line(series, status_of(book, delivery), delivery.cum_action, delivery.cum_symbol)
            self._in_delivery[key] = self._selected(line, terms_of(book, delivery), delivery.undecided)
        return self._in_delivery[key]

    def _selected(self, line: Line, terms: SeriesColumns, note: str | None) -> Line | None:
        if not self._selection.has(terms):
            return None
        self.columns[line] = {**terms, "status": line.status, "note": note}
        return line


class Holdings(Lines):
    """One underlying group's selected positions by account."""

    def __init__(self, book: Book, selection: Selection) -> None:
        super().__init__(book, selection)
        self.group = book.market.group
        self.by_account = {
            state.name: held for state in book.of(selection.accounts) if (held := self.of(state))
        }

    def roll_up(self, level: Collection[str]) -> None:
        """Takes each account up to the nearest in the level.

        Every parent on the way nets, or keeps both sides.
        """
        tree, day = self._book.reference.accounts, self._book.day
        depths: dict[int, dict[str, Held]] = {}
        for account, held in self.by_account.items():
            depths.setdefault(len(list(tree.above(account, day))), {})[account] = held
        early = {
            state.name: self._exercised_early(state) for state in self._book.of(self._selection.accounts)
        }
        self.by_account = {}
        for depth in range(max(depths, default=-1), -1, -1):
            for account, held in depths.get(depth, {}).items():
                # What went to delivery at an expiry did so under the netting of that day.
                gross = {
                    line: sides
                    for line, sides in held.items()
                    if tree.is_gross(account, min(day, line.series.expiry))
                }
                held = _netted(held, early.get(account, {}) | gross)
                if account in level or not any(name in level for name in tree.above(account, day)):
                    self.by_account[account] = held
                    continue
                parent = tree.parent(account, day) or ""
                _add(depths.setdefault(depth - 1, {}).setdefault(parent, {}), held)
                _add(early.setdefault(parent, {}), early.get(account, {}))

    def _exercised_early(self, state: AccountState) -> Held:
        return self._lines_of(d for d in state.deliveries if d.made_on < self._book.series_of(d).expiry)

    def rows(self) -> Iterator[Row]:
        shown = {line: {c.name: terms.get(c.name) for c in COLUMNS} for line, terms in self.columns.items()}
        for account, held in self.by_account.items():
            for line, (long, short) in held.items():
                row = shown[line].copy()
                row["account"], row["long"], row["short"] = account, long, short
                yield row


def _add(total: Held, held: Held) -> None:
    for line, (long, short) in held.items():
        so_far = total.get(line, (0, 0))
        total[line] = (so_far[0] + long, so_far[1] + short)


def _netted(held: Held, kept: Held) -> Held:
    """Nets each series, apart from the contracts that are `kept`: early exercises, and those held gross."""
    sides: dict[tuple[Series, bool, str | None], dict[Line, tuple[int, int]]] = {}
    for line, (long, short) in held.items():
        kept_long, kept_short = kept.get(line, (0, 0))
        kind = (line.series, line.status == "open", line.cum_symbol)
        sides.setdefault(kind, {})[line] = (long - kept_long, short - kept_short)
    result = dict(kept)
    for lines in sides.values():
        if net := sum(long - short for long, short in lines.values()):
            larger = next(line for line, contracts in lines.items() if contracts[net < 0])
            _add(result, {larger: (max(net, 0), max(-net, 0))})
    return result


def holdings(context: ReportContext, level: Collection[str] = ()) -> Iterator[Holdings]:
    for book in context.books():
        found = Holdings(book, context.selection)
        if level:
            found.roll_up(level)
        if found.by_account:
            context.notes += _remarks(book, context.selection, found)
        context.findings += sorted(t["note"] for t in found.columns.values() if t["status"] == "undecided")
        yield found


def _remarks(book: Book, selection: Selection, found: Holdings) -> list[str]:
    """What an action left in doubt matters while the series that it could have touched may still be open."""
    market, remarks = book.market, set[str]()
    for action in market.group.actions:
        if is_open_offer(action) and action.ex_date <= book.day:
            remarks.add(
                f"Action {action.id} is still pending, and adjusts these positions if {action.condition}"
            )
        if 0 <= (book.day - action.ex_date).days <= 366:
            remarks.update(market.outcomes[action.id].warnings)
    is_adjusted, misbookings = market.has_adjusted(book.day), Misbookings(book)
    for state in book.of(selection.accounts):
        for series in state.held if is_adjusted else ():
            if Line(series) in found.columns:
                remarks.update(misbookings.remarks_on(state, series) if not series.cum else ())
    more = len(remarks) - _NOTES_SHOWN
    return [
        *sorted(remarks)[:_NOTES_SHOWN],
        *([f"{more} more notes like these: ask for one account"] * (more > 0)),
    ]


def position_rows(context: ReportContext, level: Collection[str] = ()) -> Iterator[Row]:
    """In no order."""
    return (row for found in holdings(context, level) for row in found.rows())


def positions(
    view: AsOfView, day: date | None, selection: Selection, *, by: str = "series", level: Collection[str] = ()
) -> Report:
    """`level` names accounts that stand for those beneath them. The selection must include those."""
    context = ReportContext(view, day, selection)
    if by == "class":
        return context.report("positions", BY_CLASS, _by_class(holdings(context)))
    if by == "parent":
        level = context.roll_up()
    elif not level:
        context.note_parents()
    rows = list(position_rows(context, level))
    if by == "parent" and selection.accounts:
        rows = [row for row in rows if row["account"] in level]
    return context.report("positions", COLUMNS, ordered(rows, "account", *SERIES_ORDER, "status"))


def _by_class(groups: Iterator[Holdings]) -> list[Row]:
    shared = ("class", "type", "status", "lot", "deliverable", "underlying", "class_group", "product_group")
    sums: dict[tuple[object, ...], Row] = {}
    for found in groups:
        totals = {
            line: sums.setdefault(
                tuple(map(terms.get, shared)), {**terms, "long": 0, "short": 0, "names": set()}
            )
            for line, terms in found.columns.items()
        }
        for account, held in found.by_account.items():
            for line, (long, short) in held.items():
                total = totals[line]
                total["long"] += long
                total["short"] += short
                total["names"].add(account)
    rows = [{**total, "accounts": len(total["names"])} for total in sums.values()]
    return ordered(rows, "class", "type", "status", "lot", "deliverable", "underlying")
