"""Slow answers that were just given, so that turning a page or sorting does not work them out again."""

from collections.abc import Mapping
from threading import Lock
from time import monotonic
from typing import Any

from commands.api import Ledger
from commands.api.declaration import Declaration
from projections.replay.points import Point
from projections.reports.table import Report

SLOW_SECONDS = 0.1
MOST_ANSWERS, MOST_ROWS = 100, 150_000
# An answer at a point of the log changes only if `rebuild` repairs a checkpoint.
SECONDS_KEPT = 300


class RecentAnswers:
    """The reports are shared between requests, and must not be changed."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self._lock = ledger, Lock()
        self._kept: dict[object, tuple[float, Report]] = {}

    def answer(self, declared: Declaration, values: Mapping[str, Any], point: Point) -> Report:
        key = (declared.name, point.hash, frozenset(values.items()))
        with self._lock:
            self._kept = {k: kept for k, kept in self._kept.items() if monotonic() - kept[0] < SECONDS_KEPT}
            if key in self._kept:
                return self._kept[key][1]
        started = monotonic()
        report = declared.answer(self.ledger, values)
        if monotonic() - started > SLOW_SECONDS and len(report.rows) <= MOST_ROWS:
            with self._lock:
                self._kept[key] = monotonic(), report
                while len(self._kept) > MOST_ANSWERS or self._rows() > MOST_ROWS:
                    del self._kept[next(iter(self._kept))]
        return report

    def _rows(self) -> int:
        return sum(len(report.rows) for _, report in self._kept.values())
