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
    def reading_once(self, earlier: UnderlyingGroup, later: UnderlyingGroup) -> Iterator[None]:
        sources = (self._before.market(earlier).source, self._after.market(later).source)
        if self._repriced is not None:
            sources[0].handed_over = sources[1].handed_over = {}
        try:
            yield
        finally:
            sources[0].handed_over = sources[1].handed_over = None

    def with_same_daily_cash(
        self, earlier: UnderlyingGroup, later: UnderlyingGroup
    ) -> frozenset[ContractSpec]:
        """The specifications of both points. It holds only if the same facts are breaks at both."""
        old, new = self._before.market(earlier), self._after.market(later)
        if self._repriced is None or _outline(old) != _outline(new):
            return frozenset()
        is_repriced = not self._repriced.isdisjoint({*earlier.streams, *later.streams})
        specs = (spec for spec in (*old.specs, *new.specs) if spec.parent is None)
        return frozenset(spec for spec in specs if spec.is_option or not is_repriced)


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
