"""Gathers a report's books, and whatever makes its answer unreliable."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date

from ledger.basics.errors import Refusal
from ledger.rules.calendars import FIRST_DAY
from projections.accounts.book import Book
from projections.accounts.trace import ReplayTrace
from projections.market.unapplied import UnappliedFact
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay import driver
from projections.replay.view import AsOfView
from projections.reports.selection import Selection
from projections.reports.table import Column, Report, Row

BREAKS_NAMED = 5


class ReportContext:
    def __init__(
        self, view: AsOfView, day: date | None, selection: Selection, since: date | None = None
    ) -> None:
        self.view = view
        self.selection = replace(
            selection, underlyings=frozenset(map(view.reference.ticker, selection.underlyings))
        )
        self.day = day or view.latest_day or FIRST_DAY
        self.first = since or self.day
        if self.first > self.day:
            raise Refusal(
                f"The range starts on {self.first}, after its end on {self.day}", "Correct --from or --to"
            )
        self.findings: list[str] = []
        unknown = (
            selection.accounts - view.accounts.keys() - view.reference.accounts.names
            if selection.accounts
            else ()
        )
        self.notes = [f"The ledger knows no account {name}" for name in sorted(unknown)]

    def groups(self) -> list[UnderlyingGroup]:
        groups, selection = self.view.groups, self.selection
        found = [
            group
            for group in groups.all
            if group.classes or group.actions or group.streams_of("class:", "series:", "parameters:")
        ]
        if selection.symbols:
            named = {symbol: groups.of_symbol(symbol) for symbol in sorted(selection.symbols)}
            self.notes += [
                f"The ledger knows no class {s}" for s, group in named.items() if group is groups.strays
            ]
            found = [group for group in found if group in named.values()]
        if selection.underlyings:
            unknown = sorted(share for share in selection.underlyings if not groups.of_share(share))
            self.notes += [f"The ledger knows no underlying {share}" for share in unknown]
            found = [group for group in found if not selection.underlyings.isdisjoint(group.underlyings)]
        return found

    def books(
        self, trace: Callable[[], ReplayTrace] = ReplayTrace, groups: list[UnderlyingGroup] | None = None
    ) -> Iterator[Book]:
        """At the close of the day. A family in which the selected accounts have nothing has no bearing."""
        wanted = self.groups() if groups is None else groups
        return map(
            self.checked, driver.books(self.view, wanted, self.day, self.selection.accounts or None, trace)
        )

    def checked(self, book: Book) -> Book:
        """Takes note of whatever, up to the day, makes the selected accounts' figures unreliable."""
        accounts = self.selection.accounts
        states = list(book.of(accounts))
        if accounts and not any(state.is_active or state.name in book.trace.accounts for state in states):
            return book
        own = {found.sequence: found for state in states for found in state.breaks}
        self.check_market(book.market.group, own.values())
        for state in filter(book.watched.__contains__, states):
            for series, doubts in state.doubts.items():
                if series in state.held and self.selection.has(book.terms(series)):
                    self.findings += [doubt.text for doubt in doubts if doubt.of_terms]
        return book

    def check_market(
        self, group: UnderlyingGroup, others: Iterable[UnappliedFact] = (), day: date | None = None
    ) -> None:
        day, market = day or self.day, self.view.market(group)
        for action in market.applied(lambda action: action.ex_date <= day):
            self.findings += filter(None, [market.outcomes[action.id].missing])
        breaks = [found for found in (*self.view.market_breaks(group, day), *others) if found.day <= day]
        breaks.sort(key=lambda found: (found.day, found.sequence))
        events = {
            e.sequence: e for e in self.view.session.events_at([b.sequence for b in breaks[:BREAKS_NAMED]])
        }
        for found in breaks[:BREAKS_NAMED]:
            event = events[found.sequence]
            self.findings.append(f"Break: {event.kind} {event.key} of {found.day}: {found.message}")
        if breaks[BREAKS_NAMED:]:
            self.findings.append(f"{len(breaks) - BREAKS_NAMED} more breaks: see `clearing-ledger breaks`")

    def doubts(self, book: Book, *, of_terms: bool = False) -> list[str]:
        """What was in doubt about the selected positions on the journal's days."""
        accounts = self.selection.accounts
        return sorted(
            doubt.text
            for (account, _, doubt), terms in book.trace.doubts.items()
            if (not accounts or account in accounts)
            and self.selection.has(terms)
            and doubt.of_terms >= of_terms
        )

    def roll_up(self) -> frozenset[str]:
        """Widens the selection to the accounts beneath it, and gives those that they are rolled up to.

        They are the selected accounts, or with none selected the topmost ones.
        """
        tree, selected = self.view.reference.accounts, self.selection.accounts
        if not selected:
            return frozenset(name for name in tree.names if tree.parent(name, self.day) is None)
        self.selection = replace(self.selection, accounts=frozenset(tree.ever_under(selected)))
        return frozenset(name for name in selected if selected.isdisjoint(tree.above(name, self.day)))

    def note_parents(self, which: str = "`--by parent` includes") -> None:
        tree = self.view.reference.accounts
        for name in sorted(self.selection.accounts) if tree.has_parents else ():
            if tree.under(name, self.day) - self.selection.accounts:
                self.notes.append(f"{name} has accounts beneath it, which {which}")

    def note_children(self) -> None:
        """For a report that has no roll-up, and would be empty for an omnibus account."""
        self.note_parents("are left out unless they are named too")

    def report(
        self, name: str, columns: tuple[Column, ...], rows: list[Row], *, dated: bool = True
    ) -> Report:
        day = self.day if dated and self.view.known_at else None
        since = self.first if day and self.first != self.day else None
        return Report(name, columns, rows, day, self.view.known_at, self.notes, self.findings, since)
