"""Compares a large statement a page of accounts at a time, and lets go of the rows that agree.

Nearly all of a statement agrees, and only the rest needs to be in memory together. The sieve keeps every row
of an account in an underlying group in which that account differs, since a cause may involve any of them. Of
the rows that agree it keeps one for each series, since they show which K the other party used.
"""

from array import array
from collections import defaultdict
from collections.abc import Callable
from functools import cache, partial
from itertools import chain

from projections.reconciliation.comparison import Comparison
from projections.reconciliation.scope import Scope
from projections.reconciliation.statement import Statement
from projections.reference.underlying_groups import UnderlyingGroup
from projections.reports.table import Row


class Sieve:
    """`is_plain` says of one of our rows that it is compared as it stands, whatever else a statement has."""

    def __init__(
        self,
        scope: Scope,
        statement: Statement,
        group_of: Callable[[str], UnderlyingGroup],
        is_plain: Callable[[Row], bool],
    ) -> None:
        self._scope, self._statement, self._is_plain = scope, statement, is_plain
        self._series_seen: set[object] = set()
        self._kept: list[Row] = []
        # The indexes of their rows that have not met ours yet, by group and account.
        self._waiting: dict[UnderlyingGroup, dict[str, array[int]]]
        self._waiting = defaultdict(lambda: defaultdict(partial(array, "I")))
        groups = map(cache(group_of), statement.cells["class"])
        for index, (group, account) in enumerate(zip(groups, statement.cells["account"], strict=True)):
            self._waiting[group][account].append(index)

    def sift(self, group: UnderlyingGroup, ours: list[Row]) -> list[Row]:
        """Takes all our rows of some accounts in one group, and returns those that are still needed."""
        waiting, accounts = self._waiting[group], {row["account"] for row in ours}
        theirs = self._statement.rows(chain.from_iterable(waiting.pop(name, ()) for name in accounts))
        theirs.sort(key=lambda row: row["line"])
        comparison = Comparison(self._scope, ours, theirs)
        differing = {difference.terms["account"] for difference in comparison.differences()}
        differing.update(row["account"] for row in ours if not self._is_plain(row))
        # The account is the first part of a key.
        samples = {key[1:]: key for key in comparison.ours if key[0] not in differing}
        wanted = {samples[series] for series in samples.keys() - self._series_seen}
        self._series_seen.update(samples)
        wanted.update(key for key in chain(comparison.ours, comparison.theirs) if key[0] in differing)
        self._kept += (row for key, total in comparison.theirs.items() if key in wanted for row in total.rows)
        return [row for key, total in comparison.ours.items() if key in wanted for row in total.rows]

    def theirs(self) -> list[Row]:
        """Those that were kept, and those that met none of ours."""
        unmet = (indexes for of_group in self._waiting.values() for indexes in of_group.values())
        rows = [*self._kept, *self._statement.rows(chain.from_iterable(unmet))]
        return sorted(rows, key=lambda row: row["line"])
