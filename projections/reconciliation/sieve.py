"""Compares a large statement a page of accounts at a time, and lets go of the rows that agree.

Nearly all of a statement agrees, and only the rest needs to be in memory together. The sieve keeps every row
of an account in an underlying group in which that account differs, since a cause may involve any of them. Of
the rows that agree it keeps one for each series, since they show which K the other party used.
"""

from array import array
from collections import defaultdict
from collections.abc import Callable
from functools import cache, partial
from itertools import chain, compress
from operator import itemgetter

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
        indexes = list(chain.from_iterable(waiting.pop(name, ()) for name in accounts))
        ours, indexes = self._worth_comparing(ours, indexes)
        theirs = self._statement.rows(indexes)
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

    def _worth_comparing(self, ours: list[Row], indexes: list[int]) -> tuple[list[Row], list[int]]:
        """Leaves out the accounts that are the very same on both sides, but for a sample of each series."""
        keys = self._scope.keys
        names = (*keys, *self._scope.figures)
        own = list(map(itemgetter(*names), ours))
        stated = list(
            zip(*(map(self._statement.cells[name].__getitem__, indexes) for name in names), strict=True)
        )
        own_set, stated_set = set(own), set(stated)
        if len(own_set) < len(own) or len(stated_set) < len(stated):
            return ours, indexes  # A row that is given twice must be added up.
        unlike = {values[0] for values in own_set ^ stated_set}
        unlike.update(row["account"] for row in ours if not self._is_plain(row))
        samples = {values[1 : len(keys)]: values[0] for values in own if values[0] not in unlike}
        new = {series: samples[series] for series in samples.keys() - self._series_seen}
        sampled = set(new.values())

        def is_kept(values: tuple[object, ...]) -> bool:
            account = values[0]
            return account in unlike or (account in sampled and new.get(values[1 : len(keys)]) == account)

        return list(compress(ours, map(is_kept, own))), list(compress(indexes, map(is_kept, stated)))

    def theirs(self) -> list[Row]:
        """Those that were kept, and those that met none of ours."""
        unmet = (indexes for of_group in self._waiting.values() for indexes in of_group.values())
        rows = [*self._kept, *self._statement.rows(chain.from_iterable(unmet))]
        return sorted(rows, key=lambda row: row["line"])
