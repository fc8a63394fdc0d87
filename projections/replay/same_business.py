"""Two points of the log between which only prices or actions changed, as after a corrected cum price.

The accounts' facts are then the same at both points, so two replays side by side read them once. And a class
that no action has made has the same premiums at both points, and the same variation margin unless a
settlement price changed, so neither replay works those amounts out. Both replays still apply every fact.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

from ledger.basics.tuning import tuning
from ledger.facts import Scope, kinds_of, streams
from ledger.store.session import EventFilter
from projections.market.classes import ContractSpec
from projections.market.market import Market
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay.view import AsOfView

# A longer range of the log is not looked through.
_MOST_EVENTS = 20_000
_OF_A_SERIES = frozenset(kinds_of(Scope.MARKET, stream=streams.CLASS))
_NO_BUSINESS = _OF_A_SERIES.union(
    ("action", "underlying_price", "dividend", "parameters", "fx_rate"),
    kinds_of(Scope.CONTROL),
    kinds_of(Scope.AUTHORITY),
)


class SameBusiness:
    def __init__(self, before: AsOfView, after: AsOfView) -> None:
        self._before, self._after = before, after

    @cached_property
    def _repriced(self) -> set[str] | None:
        """The streams in which a series' price changed. None if the business may differ."""
        session, span = self._after.session, (self._before.known_at, self._after.known_at)
        if not tuning().same_business or span[1] - span[0] > _MOST_EVENTS:
            return None
        names = {stream for stream, _, _ in session.superseded(*span) if stream.startswith(streams.CLASS)}
        for event in session.events(EventFilter(*span)):
            if event.kind not in _NO_BUSINESS:
                return None
            if event.kind in _OF_A_SERIES:
                names.add(event.stream)
        return names

    @contextmanager
    def shared(
        self, earlier: list[UnderlyingGroup], later: list[UnderlyingGroup]
    ) -> Iterator[frozenset[ContractSpec]]:
        """Within it, the replays of one group at the two points read their facts once.

        It gives both points' specifications with the same daily cash, which holds only if the same facts
        turn out to be breaks at both.
        """
        is_one_group = len(earlier) == len(later) == 1 and earlier[0].key == later[0].key
        if not is_one_group or self._repriced is None:
            yield frozenset()
            return
        old, new = self._before.market(earlier[0]), self._after.market(later[0])
        is_repriced = not self._repriced.isdisjoint({*old.group.streams, *new.group.streams})
        specs = (*old.specs, *new.specs) if _outline(old) == _outline(new) else ()
        old.source.handed_over = new.source.handed_over = {}
        try:
            yield frozenset(s for s in specs if s.parent is None and (s.is_option or not is_repriced))
        finally:
            old.source.handed_over = new.source.handed_over = None


def _outline(market: Market) -> list[object]:
    """All that decides which specification a fact names, and the terms of those that no action made."""
    outline: list[object] = [
        (s.symbol, s.type, s.venue, s.version, s.born, s.ended, s.parent.number if s.parent else s.size)
        for s in market.specs
    ]
    for day in market.days:
        for listed in market.class_master(day).all():
            by_expiry = [(spec.number, expiries) for spec, expiries in listed.by_expiry]
            outline.append((day, listed.symbol, listed.type, listed.currency, by_expiry))
    return outline
