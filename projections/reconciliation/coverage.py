"""What a recorded comparison can speak for.

That a difference is not among a comparison's own proves nothing unless the comparison would have found it:
it must reach that account, class and day, tell that row from its neighbours, and compare that figure.
"""

from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from ledger.facts.reconciliation import Difference, Reconciliation
from projections.reconciliation.difference_keys import DifferenceKey
from projections.reconciliation.run import ReconciliationRun
from projections.reconciliation.scope import Scope
from projections.reconciliation.subject import Subject
from projections.reconciliation.subjects import SUBJECTS
from projections.reference import control_records
from projections.replay.view import AsOfView


@dataclass(eq=False)
class Compared:
    """A comparison that stands in the log. Its differences are read when they are first needed."""

    view: AsOfView
    key: str
    record: Reconciliation
    _keys_by_names: dict[tuple[str, ...], set[tuple[str | None, ...]]] = field(default_factory=dict)

    @property
    def run_class(self) -> type[ReconciliationRun]:
        return SUBJECTS[self.record.subject]

    @property
    def subject(self) -> Subject:
        return self.run_class.subject

    @cached_property
    def scope(self) -> Scope:
        return Scope.of(self.subject, self.record)

    @property
    def day(self) -> date:
        return self.record.date

    @property
    def party(self) -> str | None:
        return next(iter(self.record.scope.get("party", ())), None)

    @property
    def source(self) -> tuple[str, str | None]:
        """One party's statements of one subject. Only a comparison of the same source answers another."""
        return self.record.subject, self.party

    @property
    def turn(self) -> tuple[date, int, int]:
        """Later is by business day. Where each row has its own day, later is by knowledge alone."""
        day = date.min if self.subject.dated_by_row else self.day
        return day, self.record.known_at, self.record.sequence

    @cached_property
    def differences(self) -> list[Difference]:
        if not self.record.differences:
            return []
        return control_records.standing(self.view.session, "difference", self.view.known_at, f"{self.key}/")

    @property
    def is_itemised(self) -> bool:
        """Format 1 recorded only how many differences there were."""
        return not self.record.differences or "kept" in self.record.scope

    @cached_property
    def compared_columns(self) -> frozenset[str]:
        columns = self.scope.columns - frozenset(self.record.scope.get("empty", ()))
        return columns | {"net"} if "long" in columns else columns

    @cached_property
    def _accounts(self) -> frozenset[str]:
        return self.scope.accounts(self.view)

    def includes(self, other: "Compared") -> bool:
        """Whether it compared all that the other did, whatever the day."""
        own, others = self.scope, other.scope
        if self.source != other.source or not self.compared_columns >= other.compared_columns:
            return False
        if self.subject.has_period and not (own.first <= others.first and others.day <= own.day):
            return False
        same_file = self.record.statement_sha256 == other.record.statement_sha256
        if not same_file and not {*own.settings.get("without", ())} <= {*others.settings.get("without", ())}:
            return False
        is_as_detailed = (own.level, own.settings.get("items")) == (
            others.level,
            others.settings.get("items"),
        )
        if not same_file and other.is_itemised and not is_as_detailed:
            return False
        bounds = [(getattr(own.selection, n), getattr(others.selection, n)) for n in vars(own.selection)]
        filtered = all(not mine or (theirs and theirs <= mine) for mine, theirs in bounds)
        limited = all(name in others.limits and others.limits[name] <= v for name, v in own.limits.items())
        return filtered and limited

    def covers(self, seen: Difference, key: DifferenceKey, fields: set[str], origin: "Compared") -> bool:
        """`key` is where the difference that `origin` saw would be on this day."""
        if not self.run_class.would_show(self.scope, key):
            return False
        account = self.account_for(seen, origin)
        if "account" in key and account is None:
            return False
        key = {**key, "account": account} if account else key
        return (
            fields <= self.compared_columns
            and self._tells_apart(key)
            and self._reaches(key, seen.underlying, origin.scope)
        )

    def account_for(self, seen: Difference, origin: "Compared") -> str | None:
        """The account under which it would show the difference, or None if a sum could hide it."""
        account, level = seen.place.get("account"), self.scope.level
        if account is None or account in level.parents:
            return account
        summed_in = level.account_of(self.view, account, self.day)
        if summed_in != account:
            # A party that did not know the account then speaks of it now, through its parent.
            return None if seen.account_stated else summed_in
        return None if account in origin.scope.level.parents else account

    def _tells_apart(self, key: DifferenceKey) -> bool:
        unseen = key.keys() - self.scope.columns - {*self.subject.implied_keys}
        if "expiry" in self.scope.columns:
            unseen.discard("type")
        if len(self.scope.selection.accounts) == 1:
            unseen.discard("account")
        defaults = {"version": "0", **self.subject.defaults}
        return all(key[name] == defaults.get(name) for name in unseen)

    def _reaches(self, key: DifferenceKey, underlying: str | None, origin: Scope) -> bool:
        own, others = self.scope.selection, origin.selection
        filters = (
            (self._accounts, key.get("account"), others.accounts),
            (own.symbols, key.get("class"), others.symbols),
            (own.underlyings, underlying, others.underlyings),
        )
        for wanted, value, summed in filters:
            # A row that names no such value is a sum, over all that its own comparison selected.
            if wanted and not (value in wanted if value else summed and summed <= wanted):
                return False
        return all(key.get(name) in values for name, values in self.scope.limits.items())

    def differs_within(self, key: DifferenceKey) -> bool:
        """Whether one of its differences lies at the key, perhaps in finer detail."""
        names = tuple(sorted(name for name in key if name not in ("value_date", "currency", "type")))
        if names not in self._keys_by_names:
            keys = [seen.place for seen in self.differences]
            keys += [summed for own in keys for summed in self.run_class.summed_keys(own)]
            self._keys_by_names[names] = {tuple(map(own.get, names)) for own in keys}
        return tuple(map(key.get, names)) in self._keys_by_names[names]


def comparisons(view: AsOfView) -> list[Compared]:
    """Those that stand, in their turn."""
    recorded = control_records.controls(view.session, "reconciliation", view.known_at)
    found = [Compared(view, c.event.key, c.record) for c in recorded if c.cancellation is None]
    return sorted(found, key=lambda compared: compared.turn)


def final_comparisons(compared: list[Compared]) -> list[Compared]:
    """Without those that were done again for the same day, as after a wrong file or a correction."""
    by_day: dict[tuple[str, date], list[Compared]] = {}
    for later in reversed(compared):
        kept = by_day.setdefault((later.record.subject, later.day), [])
        if not any(again.is_itemised and again.includes(later) for again in kept):
            kept.append(later)
    return sorted((c for kept in by_day.values() for c in kept), key=lambda c: c.turn)


def never_itemised(compared: list[Compared], day: date) -> list[Compared]:
    """Those up to a day whose differences were only counted, and that no later comparison has made good."""
    so_far = [c for c in compared if c.day <= day]
    return [
        counted
        for turn, counted in enumerate(so_far, 1)
        if not counted.is_itemised and not any(later.includes(counted) for later in so_far[turn:])
    ]
