"""The reference data, and the market's findings, that an open ledger keeps between its queries."""

from datetime import date
from typing import TypeVar
from weakref import WeakKeyDictionary

from ledger.basics.tuning import tuning
from ledger.facts import streams
from ledger.store import Store
from ledger.store.session import Session
from projections.market.builder import Timelines
from projections.market.finding import Figures, Finding
from projections.reference.reference_data import Reference
from projections.reference.underlying_groups import UnderlyingGroups

_MOST_KEPT, _MOST_FINDINGS_KEPT = 4, 10_000
# By the key of an underlying group, the first and last day, and the level of figures.
KeptFindings = dict[tuple[str, date, date, Figures], list[Finding]]
Key = TypeVar("Key")
Value = TypeVar("Value")


class ReferenceCache:
    """Reference data seldom changes, and nothing changes what is kept here, so threads can share it."""

    def __init__(self) -> None:
        self._references: dict[str, Reference] = {}
        self._groups: dict[tuple[Reference, tuple[str, ...]], UnderlyingGroups] = {}
        self._timelines: dict[UnderlyingGroups, Timelines] = {}
        self._findings: dict[str, KeptFindings] = {}

    @staticmethod
    def of(store: Store) -> "ReferenceCache":
        """The cache of an open ledger, which its queries and writes share. It goes when the ledger goes."""
        return _OF_STORES.setdefault(store, ReferenceCache())

    @staticmethod
    def forget(store: Store) -> None:
        _OF_STORES.pop(store, None)

    def reference(self, session: Session, known_at: int) -> Reference:
        # An event's hash stands for all that came before it.
        head = session.last_hash(streams.REFERENCE, known_at)
        found = self._references.get(head)
        if found is None:
            events = session.events_in(streams.REFERENCE)
            found = Reference(tuple(event for event in events if event.sequence <= known_at))
            _keep(self._references, head, found)
        return found

    def groups(self, reference: Reference, stream_names: list[str]) -> UnderlyingGroups:
        key = (reference, tuple(stream_names))
        found = self._groups.get(key)
        if found is None:
            found = UnderlyingGroups(*key)
            _keep(self._groups, key, found)
        return found

    def timelines(self, groups: UnderlyingGroups) -> Timelines:
        """The histories of contract specifications that were built for these groups."""
        found = self._timelines.get(groups)
        if found is None:
            _keep(self._timelines, groups, found := {})
        return found

    def findings(self, head: str) -> KeptFindings:
        """The market's findings that were worked out at the committed write with this hash."""
        found = self._findings.get(head)
        if found is None or len(found) > _MOST_FINDINGS_KEPT:
            _keep(self._findings, head, found := {})
        return found


_OF_STORES: WeakKeyDictionary[Store, ReferenceCache] = WeakKeyDictionary()


def _keep(kept: dict[Key, Value], key: Key, value: Value) -> None:
    if len(kept) >= _MOST_KEPT:
        kept.clear()
    if tuning().reference_cache:
        kept[key] = value
