"""Gathers a report's books, and whatever makes its answer unreliable."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date
from itertools import chain

from ledger.basics.errors import Refusal
from ledger.facts import Action, streams
from ledger.rules.calendars import FIRST_DAY
from ledger.store import finding_queries
from projections.accounts.account_state import AccountState
from projections.accounts.book import Book
from projections.accounts.trace import ReplayTrace
from projections.findings.check_context import CheckContext
from projections.findings.exposure import series_held
from projections.findings.group_findings import Acceptances, GroupFindings, doubts_of, of_breaks
from projections.findings.unapplied_actions import PENDING, unknown_terms
from projections.market.finding import Figures, Finding
from projections.market.series import Series
from projections.market.unapplied import UnappliedFact
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay import driver
from projections.replay.view import AsOfView
from projections.reports.selection import Selection
from projections.reports.table import Column, Report, Row

# Beyond these, one sentence stands for the rest.
DOUBTS_NAMED = 10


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
        # Why the report's own figures are missing, such as a price that it lacks.
        self.findings: list[str] = []
        # What the checks have raised, and nobody has accepted.
        self.raised: dict[Finding, UnderlyingGroup] = {}
        self._acceptances = Acceptances(view)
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
        self,
        trace: Callable[[], ReplayTrace] = ReplayTrace,
        groups: list[UnderlyingGroup] | None = None,
        figures: Figures = Figures.POSITIONS,
    ) -> Iterator[Book]:
        """At the close of the day, leaving out the groups in which the selected accounts have nothing."""
        wanted = self.groups() if groups is None else groups
        books = driver.books(self.view, wanted, self.day, self.selection.accounts or None, trace)
        return self.checked(wanted, books, figures)

    def books_from(
        self,
        first: date,
        trace: Callable[[], ReplayTrace] = ReplayTrace,
        figures: Figures = Figures.POSITIONS,
    ) -> Iterator[Book]:
        """Like `books`, but each group also stops on an earlier day, and whenever anything happens since."""
        wanted, accounts = self.groups(), self.selection.accounts or None
        unseen = dict.fromkeys(wanted)
        stops = chain.from_iterable(driver.replays(self.view, wanted, [first, self.day], accounts, trace))
        for book in (stop.book for stop in stops if stop.book.day >= first):
            if book.day < self.day:
                yield book
            else:
                del unseen[book.market.group]
                yield from self.checked([book.market.group], [book], figures)
        yield from self.checked(list(unseen), (), figures)

    def checked(
        self, groups: list[UnderlyingGroup], books: Iterable[Book], figures: Figures
    ) -> Iterator[Book]:
        """Hands on the groups' books, and takes the findings that touch the selected accounts' figures."""
        accounts, unseen = self.selection.accounts, set(groups)
        for book in books:
            group, states = book.market.group, list(book.of(accounts))
            unseen.discard(group)
            if not accounts or any(state.is_active or state.name in book.trace.accounts for state in states):
                self.check_breaks(group, (broken for state in states for broken in state.breaks))
            self.check_doubts(group, series_held(book, states), states, figures)
            yield book
        # A position may have lapsed because of the very fault.
        for group in self._dealt_in([group for group in groups if group in unseen]):
            self.check_doubts(group, set(), [], figures)

    def _dealt_in(self, groups: list[UnderlyingGroup]) -> list[UnderlyingGroup]:
        names = [name for group in groups for name in group.streams_of(streams.CLASS)]
        dealt = finding_queries.streams_dealt_in(
            self.view.session, names, self.selection.accounts, str(self.day)
        )
        return [group for group in groups if not dealt.isdisjoint(group.streams)]

    def check_breaks(
        self, group: UnderlyingGroup, others: Iterable[UnappliedFact] = (), day: date | None = None
    ) -> None:
        """A fact that cannot be applied, or an adjustment with unknown terms, may bear on any figure of its
        group.
        """
        day = day or self.day
        breaks = {b.sequence: b for b in (*self.view.market_breaks(group, day), *others) if b.day <= day}
        unknown = unknown_terms(CheckContext(self.view, self.view.market(group), day, day))
        self.take(
            group, [*(f for f in unknown if f.first_day <= day), *of_breaks(self.view, breaks.values())]
        )

    def check_doubts(
        self, group: UnderlyingGroup, held: set[Series], states: list[AccountState], figures: Figures
    ) -> None:
        found = GroupFindings(self.view, group, self.first, self.day, figures)
        self.take(group, found.touching(held, states, self.selection.accounts, self.series_filter(group)))

    def check_market(self, group: UnderlyingGroup) -> None:
        """For a report on classes, whoever holds them."""
        self.check_breaks(group)
        classes = self.view.market(group).class_master(self.day).all()
        symbols = self.selection.symbols
        specs = [
            spec for listed in classes if not symbols or listed.symbol in symbols for spec in listed.specs
        ]
        found = GroupFindings(self.view, group, self.day, self.day, Figures.POSITIONS).of_market
        self.take(group, (f for f in found if not f.scope.accounts and any(map(f.scope.has_spec, specs))))

    def check_action(self, group: UnderlyingGroup, action: Action) -> None:
        """For a report on an action's own figures."""
        doubts = doubts_of(self.view, group, action)
        self.take(
            group, (doubt for doubt in doubts if doubt.scope.venue == action.venue and doubt.code != PENDING)
        )

    def take(self, group: UnderlyingGroup, findings: Iterable[Finding]) -> None:
        for finding in findings:
            if acceptance := self._acceptances.of(finding):
                self.notes.append(f"Accepted by event {acceptance.sequence}: {finding.sentence}")
            else:
                self.raised[finding] = group

    def series_filter(self, group: UnderlyingGroup) -> Callable[[Series], bool]:
        if not (self.selection.symbols or self.selection.underlyings):
            return lambda _: True
        market = self.view.market(group)

        def is_selected(series: Series) -> bool:
            later = market.on(series, self.day) or series
            return any(
                self.selection.has(market.terms(s, max(self.day, s.spec.born))) for s in (series, later)
            )

        return is_selected

    @property
    def sentences(self) -> list[str]:
        """Every finding, as a report gives it."""
        doubts = list(dict.fromkeys(finding.sentence for finding in self.raised if finding.id))
        if others := doubts[DOUBTS_NAMED:]:
            doubts[DOUBTS_NAMED:] = [f"{len(others)} more doubts: see `clearing-ledger doubts`"]
        return [*(finding.text for finding in self.raised if not finding.id), *doubts, *self.findings]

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
        return Report(name, columns, rows, day, self.view.known_at, self.notes, self.sentences, since)
