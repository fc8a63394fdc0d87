"""The ledger as known at one point of its log.

A view gives the reference data, and each underlying group's market. `driver` replays the accounts on it.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from functools import cached_property, partial
from typing import Any

from ledger.basics.tuning import tuning
from ledger.store.chain import Event, Write
from ledger.store.session import Session
from projections.market.builder import build_market
from projections.market.checks import check_action, check_days
from projections.market.market import Market
from projections.market.source import Prefetched, Source
from projections.market.unapplied import UnappliedFact
from projections.reference import control_records
from projections.reference.reference_data import Reference
from projections.reference.underlying_groups import UnderlyingGroup, UnderlyingGroups
from projections.replay import prefetch
from projections.replay.checkpoints.cache import Checkpoints, MarketCheck
from projections.replay.postdated import last_possible_day, latest_day_before, postdated_events
from projections.replay.reference_cache import ReferenceCache


class AsOfView:
    def __init__(
        self,
        session: Session,
        write: Write,
        references: ReferenceCache | None = None,
        *,
        trusts_checkpoints: bool = True,
        signed_day: date | None = None,
        inherited: Mapping[int, str] | None = None,
        is_committed: bool = False,
    ) -> None:
        """Views that share `references` read the reference data only when it has changed."""
        self.session = session
        self.write = write
        self.known_at = write.last_sequence
        self.references = references or ReferenceCache()
        # Only a committed write's hash stands for the whole log. A write under way may yet be rolled back.
        self.kept_findings = self.references.findings(write.hash) if is_committed else {}
        trusted = trusts_checkpoints and tuning().checkpoints
        self.checkpoints = Checkpoints(session, self.known_at, trusted=trusted)
        # At the point of a close, this is the day of an answer that is asked for none.
        self.signed_day = signed_day
        # During a write: the resolutions that its amendments take over, which are not stored yet.
        self.inherited = inherited or {}
        self._controls: dict[str, list[Any]] = {}
        self._markets: dict[UnderlyingGroup, Market] = {}
        self._market_checks: dict[UnderlyingGroup, MarketCheck] = {}
        self._prefetched: dict[UnderlyingGroup, Prefetched] = defaultdict(Prefetched)

    def at(self, write: Write) -> "AsOfView":
        """The same ledger at another point."""
        return AsOfView(self.session, write, self.references)

    @cached_property
    def reference(self) -> Reference:
        return self.references.reference(self.session, self.known_at)

    @cached_property
    def groups(self) -> UnderlyingGroups:
        return self.references.groups(self.reference, self.session.streams())

    @cached_property
    def accounts(self) -> dict[str, int]:
        """Each account, with the point of the log at which it was first seen."""
        # A supposed write is not among those of the log.
        own = (self.known_at, self.write.new_accounts or "[]") if self.session.is_supposed else (0, "[]")
        introduced = (own, *self.session.new_accounts())
        return {name: at for at, names in introduced if at <= self.known_at for name in json.loads(names)}

    def standing_controls(self, kind: str) -> list[Any]:
        """Read once, although the checks ask for each underlying group."""
        if kind not in self._controls:
            self._controls[kind] = control_records.standing(self.session, kind, self.known_at)
        return self._controls[kind]

    @cached_property
    def postdated(self) -> list[Event]:
        """The standing facts that are dated after the day on which they were recorded."""
        return list(postdated_events(self.session, self.reference, self.known_at))

    @cached_property
    def latest_day(self) -> date | None:
        """The last day with business on it. An announced action or dividend does not count."""
        if self.signed_day:
            return self.signed_day
        latest = date.fromisoformat(self.write.latest_day) if self.write.latest_day else None
        possible = last_possible_day(self.write.recorded_at) if self.write.recorded_at else date.max
        # A mistyped year must not become the default date.
        if (
            latest
            and latest > possible
            and (ahead := [e.day for e in self.postdated if e.day > str(possible)])
        ):
            latest = latest_day_before(self.session, self.known_at, min(ahead))
        return latest or max((listed.date for listed in self.reference.classes), default=None)

    def market(self, group: UnderlyingGroup) -> Market:
        if group not in self._markets:
            observed = partial(self.checkpoints.observed, group)
            source = Source(
                self.session, self.known_at, group, observed, self._prefetched[group], self.inherited
            )
            timelines = self.references.timelines(self.groups)
            self._markets[group] = build_market(self.reference, self.groups, source, timelines)
        return self._markets[group]

    def forget(self, group: UnderlyingGroup) -> None:
        """Frees what a long replay has gathered."""
        self._markets.pop(group, None)
        self._prefetched.pop(group, None)

    def close(self) -> None:
        """A market's parts refer to it. Parted, they go at once, and the collector need not find them."""
        for market in self._markets.values():
            market.close()
        self._markets.clear()

    def read_ahead(
        self, groups: Iterable[UnderlyingGroup], facts_after: Mapping[UnderlyingGroup, date] | None = None
    ) -> None:
        """Reads together what these groups' markets will want: cum prices, checks and observed series.

        With `facts_after`, it also reads each group's facts after a day, unless those are too many to hold.
        """
        if not tuning().prefetch:
            return
        if new := [group for group in groups if group not in self._market_checks]:
            prefetch.cum_prices(
                self.session, self.known_at, self.reference, {g: self._prefetched[g] for g in new}
            )
            self.checkpoints.prefetch_observed(new)
            self._market_checks |= dict.fromkeys(new, MarketCheck()) | self.checkpoints.market_checks(new)
        if facts_after:
            prefetch.recent_facts(self.session, self.known_at, facts_after, self._prefetched)

    def market_breaks(self, group: UnderlyingGroup, day: date) -> list[UnappliedFact]:
        """The facts up to a day, other than those of accounts, that cannot be applied."""
        market = self.market(group)
        check = self._market_checks.get(group) or self.checkpoints.market_checks([group]).get(
            group, MarketCheck()
        )
        if check.day < day:
            breaks = [
                found for *_, of_day in check_days(market, check.first_unchecked, day) for found in of_day
            ]
            checked = check.day
            for action in market.applied(lambda action: checked < action.ex_date <= day):
                breaks += check_action(market, action)
            check = MarketCheck(day, (*check.breaks, *breaks))
        self._market_checks[group] = check
        return [found for found in (*market.breaks, *check.breaks) if found.day <= day]
