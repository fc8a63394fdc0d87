"""Positions: the contracts of each account and series at the close of a day."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from operator import itemgetter

from ledger.facts import streams
from projections.accounts.account_state import AccountState
from projections.accounts.book import Book
from projections.accounts.deliveries import terms_of
from projections.reconciliation.causes.booking import BookingCauses, Effect
from projections.reconciliation.causes.cum import CumCauses
from projections.reconciliation.causes.ratio import explain_adjusted_terms
from projections.reconciliation.causes.suspects import DELIVERY_SPAN, Suspect, Suspects, carried
from projections.reconciliation.comparison import Difference, Key
from projections.reconciliation.run import Business, ReconciliationRun, unsorted
from projections.reconciliation.scope import Scope
from projections.reconciliation.series_codes import needs_terms, with_our_terms
from projections.reconciliation.sieve import Sieve
from projections.reconciliation.subject import SERIES, Subject, words
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay import driver
from projections.replay.impact import filed_days, reference_days_changed
from projections.replay.view import AsOfView
from projections.reports.context import ReportContext
from projections.reports.positions import holdings
from projections.reports.table import Report, Row

POSITIONS = Subject(
    "positions",
    keys=words("account class type expiry put_call strike version status"),
    figures=words("long short net lot deliverable underlying class_group product_group isin code"),
    tie_breakers=("original_strike", "lot"),
    defaults={"status": "open"},
    ends_at_expiry=True,
)
ROWS_IN_A_PAGE = 5000
_OF_EVERY_ROW = (*POSITIONS.keys, "long", "short", "net", "lot", "underlying")


def _pages(context: ReportContext, scope: Scope) -> Iterator[tuple[UnderlyingGroup, list[Row]]]:
    """Our rows, for whole accounts. They have only the columns that are compared or that a cause needs."""
    names = {*scope.columns, *_OF_EVERY_ROW} - {"date"}
    for found in holdings(context, scope.level.names):
        blank = {line: {name: terms.get(name) for name in names} for line, terms in found.columns.items()}
        rows: list[Row] = []
        for account, held in found.by_account.items():
            for line, (long, short) in held.items():
                rows.append(row := blank[line].copy())
                row["account"], row["long"], row["short"], row["net"] = account, long, short, long - short
            if len(rows) >= ROWS_IN_A_PAGE:
                yield found.group, rows
                rows = []
        yield found.group, rows


def _series_held(book: Book, state: AccountState) -> Iterator[Row]:
    yield from map(book.terms, state.held)
    yield from (terms_of(book, found) for found in state.deliveries if found.holds_contracts(book.day))


class Positions(ReconciliationRun):
    subject = POSITIONS

    @classmethod
    def our_side(cls, view: AsOfView, scope: Scope) -> Report:
        context = ReportContext(view, scope.day, scope.our_selection(view))
        return unsorted(context, [row for _, page in _pages(context, scope) for row in page])

    def read_sides(self) -> None:
        scope = self.scope
        is_filtered = scope.selection.symbols or scope.selection.underlyings
        if {"account", "class"} <= scope.columns and not (is_filtered or needs_terms(self.statement)):
            self._read_through_a_sieve()
        else:
            self.take_ours(self.our_side(self.view, scope))
            self.statement = self.in_scope(with_our_terms(self.statement, self.ours))
            self.theirs = self.statement.rows()

    def _read_through_a_sieve(self) -> None:
        view, scope = self.view, self.scope
        self.statement = self.in_scope(self.statement)
        has_status, classes = "status" in scope.columns, self.statement.values("class")

        def is_plain(row: Row) -> bool:
            return (has_status or row["status"] == "open") and row["class"] in classes

        sieve = Sieve(scope, self.statement, view.groups.of_symbol, is_plain)
        context = ReportContext(view, scope.day, scope.our_selection(view))
        ours = [row for group, page in _pages(context, scope) for row in sieve.sift(group, page)]
        self.take_ours(unsorted(context, ours))
        self.theirs = sieve.theirs()

    def shaped(self, rows: Iterable[Row]) -> list[Row]:
        rows = self.scope.within(rows)
        return rows if "status" in self.scope.columns else self._without_status(rows)

    def note_level_of_detail(self, left_out: int) -> None:
        if left_out:
            self.remarks.note(
                f"With no status column, contracts in delivery are not compared: {left_out} of our rows"
            )
        super().note_level_of_detail(left_out)
        if "net" in self.scope.columns:
            self.remarks.note("Positions are compared net")

    def explain(self, differences: list[Difference]) -> None:
        """The most particular causes go first, and take the rows that they explain."""
        explain_adjusted_terms(CumCauses(self, differences))
        _Bookings(self, differences).explain()

    @classmethod
    def reach_of_changes(cls, scope: Scope, before: AsOfView, after: AsOfView) -> Scope:
        """A late trade or price can change positions only in its own underlying group."""
        if scope.selection.underlyings or reference_days_changed(before, after):
            return scope
        filed = {
            stream
            for stream, day in filed_days(before, after)
            if streams.is_of_underlying(stream) and day <= scope.day
        }
        shares = [after.groups.of_stream(stream).underlyings for stream in filed]
        if not all(shares):
            return scope
        return replace(scope, selection=replace(scope.selection, underlyings=frozenset().union(*shares)))

    @classmethod
    def business(
        cls, context: ReportContext, days: list[date], accounts: Collection[str]
    ) -> Iterator[Business]:
        selection, venues = context.selection, context.view.reference.venues
        is_filtered = selection.symbols or selection.underlyings
        for book in driver.books_at(context.view, context.groups(), days, accounts or None):
            named = {listed.venue for listed in book.market.group.classes} & venues.keys()
            if not any(venues[name].calendar.is_open(book.day) for name in named):
                continue
            for state in book.of(accounts):
                if state.held and not is_filtered:
                    yield Business(book.day, state.name, _series_held(book, state))
                elif series := list(filter(selection.has, _series_held(book, state))):
                    yield Business(book.day, state.name, series)

    def _without_status(self, rows: list[Row]) -> list[Row]:
        """Open contracts; and others where they have a class of their own, or the statement lists them."""
        if all(row["status"] == "open" for row in rows):
            return rows
        series = self._series_of
        listed = {series(row) for row in rows if row["status"] != "open"} & self._their_series
        listed -= {series(row) for row in rows if row["status"] == "open"} if listed else set()
        return [
            row
            for row in rows
            if row["status"] == "open" or row["class"] in self._cum_classes or series(row) in listed
        ]

    @cached_property
    def _series_of(self) -> Callable[[Row], object]:
        return itemgetter(
            *(name for name in self.scope.keys if name in ("account", "class", *SERIES, "version"))
        )

    @cached_property
    def _their_series(self) -> set[object]:
        return set(map(self._series_of, self.theirs))

    @cached_property
    def _cum_classes(self) -> set[str]:
        symbols = {row["class"] for row in self.ours if row["status"] != "open"}
        groups = set(map(self.view.groups.of_symbol, symbols))
        class_masters = (
            self.view.market(group).class_master(self.scope.day) for group in groups if group.actions
        )
        stems = {symbol[:-1] for class_master in class_masters for symbol in class_master.cum_symbols}
        named = {
            symbol for group in groups for action in group.actions for symbol in action.cum_classes.values()
        }
        return {
            symbol for symbol in symbols if symbol in named or (symbol[:-1] in stems and symbol[-1].isalpha())
        }


class _Bookings(BookingCauses):
    figure = "net"
    reversed_sign = "Long and short are swapped"
    absence_tells = True

    @cached_property
    def _suspects(self) -> Suspects:
        last, by_series = max([self.scope.day, *self.neighbours]), "expiry" in self.scope.keys
        return Suspects(self.run, self.differences, date.min, last, by_series=by_series)

    def effects(self) -> Iterator[Effect]:
        rows: dict[object, tuple[Key, Decimal] | None] = {}
        for suspect in self._suspects.all:
            position = (suspect.account, suspect.series)
            if position not in rows:
                rows[position] = self._row_of(suspect, max(self.scope.day, suspect.fact.date))
            if found := rows[position]:
                yield found[0], suspect, suspect.bought * found[1]

    def _row_of(self, suspect: Suspect, day: date) -> tuple[Key, Decimal] | None:
        """The key of the row that its contracts are in on a day, and how many each has become."""
        later = carried(suspect.market, suspect.series, day)
        if later is None or later[0].expiry < self.scope.day:
            return None
        row = {**suspect.market.terms(later[0], day), "account": suspect.account, "status": "open"}
        return (self.run.comparison.key_of(row), later[1]) if self.scope.selection.has(row) else None

    def of_another_account(self, difference: Difference, gap: Decimal) -> Suspect | None:
        return self._lacking.get((difference.key[1:], gap)) if difference.terms.get("account") else None

    @cached_property
    def _lacking(self) -> dict[tuple[Key, Decimal], Suspect]:
        """The trades that they lack on the trade's own account, by the rest of the key and their effect."""
        gaps = {difference.key: difference.gap("net") for difference in self.differences}
        return {
            (key[1:], effect): suspect
            for key, trades in self.trades_in.items()
            for suspect, effect in trades
            if gaps.get(key) == -effect and suspect.fact.date <= self.scope.day
        }

    def may_be_of_another_day(self, difference: Difference) -> bool:
        """Where only trades move a position, their sum tells what it was and will be."""
        if "expiry" not in self.scope.keys:
            return True
        terms, day = difference.terms, self.scope.day
        group = self.run.view.groups.of_symbol(terms["class"] or "")
        events = [terms["expiry"] or date.max, *(action.ex_date for action in group.actions)]
        if terms["status"] != "open" or any(abs(event - day) <= DELIVERY_SPAN for event in events):
            return True
        active = self._suspects.otherwise_active.get(group, set())
        if active and ("account" not in self.scope.keys or {None, terms["account"]} & active):
            return True
        for other in self.neighbours:
            first, last = sorted((day, other))
            trades = self.trades_in.get(difference.key, ())
            moves = [effect for suspect, effect in trades if first < suspect.fact.date <= last]
            if moves and sum(moves) * (1 if other > day else -1) == difference.gap("net"):
                return True
        return False
