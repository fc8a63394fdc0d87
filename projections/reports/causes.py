"""The events between two points of the log, sorted by the groups and accounts that they bear on."""

from collections import Counter
from datetime import date
from itertools import islice

from ledger.facts import Action, streams
from ledger.store.chain import Event
from ledger.store.session import EventFilter
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay.impact import indirect_impacts
from projections.replay.view import AsOfView
from projections.reports.log import accounts_in, content_of, provenance

NAMED = 5
WRITES_NAMED = 10
# A longer write is named whole: reading each of its events would take longer than the replay.
LONG_WRITE = 20_000


def _label(event: Event) -> str:
    return f"{event.sequence} {event.kind} {event.key}"


class Causes:
    def __init__(self, before: AsOfView, after: AsOfView, day: date) -> None:
        self._after = after
        # By group, and by account or None for an event that bears on all accounts.
        self._named: dict[tuple[UnderlyingGroup, str | None], list[tuple[int, str]]] = {}
        self._counts: Counter[tuple[UnderlyingGroup, str | None]] = Counter()
        self._first_of_write: list[Event] = []
        # By group, the events of actions that have yet to begin.
        self._coming: dict[UnderlyingGroup, list[tuple[int, str]]] = {}
        touched: dict[int, set[UnderlyingGroup]] = {}
        for impact in indirect_impacts(after, before.known_at):
            if impact.replay_from <= day:
                touched.setdefault(impact.sequence, set()).add(impact.group)
        done = before.known_at
        while done < after.known_at:
            # The write of a dry run is not sealed yet.
            write = after.session.write_of(done + 1)
            last = write.last_sequence if write else after.known_at
            events = after.session.events(EventFilter(done, last))
            first = next(events)
            if first.stream != streams.RECONCILIATIONS:
                self._first_of_write.append(first)
                if last - done > LONG_WRITE:
                    self._add_write(done, last, touched, day)
                else:
                    for event in (first, *events):
                        if not self._add_if_coming(event, day):
                            self._add(event, touched.get(event.sequence, set()), day)
            done = last

    def _add_write(self, after: int, last: int, touched: dict[int, set[UnderlyingGroup]], day: date) -> None:
        filed = self._after.session.first_days(after, last)
        groups = {
            self._after.groups.of_stream(s)
            for s, first in filed
            if streams.is_of_underlying(s) and first <= str(day)
        }
        for group in groups.union(*(found for at, found in touched.items() if after < at <= last)):
            self._note((group, None), after + 1, f"{after + 1} to {last}, in one write")

    def _add_if_coming(self, event: Event, day: date) -> bool:
        if event.kind != "action":
            return False
        records = self._after.reference.records
        versions: list[Action] = [records[at] for at in (event.supersedes, event.sequence) if at in records]
        days = (on for a in versions for on in (a.ex_date, a.differential_date, *a.exercise_suspended))
        if any(on and on <= day for on in days):
            return False
        for group in filter(None, {self._after.groups.of_share(action.underlying) for action in versions}):
            self._coming.setdefault(group, []).append((event.sequence, _label(event)))
        return True

    def _add(self, event: Event, groups: set[UnderlyingGroup], day: date) -> None:
        session = self._after.session
        accounts: set[str | None] = set()
        for revision in (event, *(session.events_at([event.supersedes]) if event.supersedes else ())):
            accounts |= accounts_in(content_of(session, revision))
            if streams.is_of_underlying(revision.stream) and revision.day <= day.isoformat():
                groups = groups | {self._after.groups.of_stream(revision.stream)}
        for key in ((group, account) for group in groups for account in accounts or {None}):
            self._note(key, event.sequence, _label(event))

    def _note(self, key: tuple[UnderlyingGroup, str | None], sequence: int, label: str) -> None:
        self._counts[key] += 1
        if self._counts[key] <= NAMED:
            self._named.setdefault(key, []).append((sequence, label))

    def of(self, groups: list[UnderlyingGroup], account: str | None, of_action: bool) -> str | None:
        """A coming action is the cause of its own rows, and of others only if nothing else explains them."""
        keys = {(group, name) for group in groups for name in (None, account)}
        found = {item for key in keys for item in self._named.get(key, [])}
        if of_action or not found:
            found |= {item for group in groups for item in self._coming.get(group, [])}
        named = [label for _, label in sorted(found)]
        more = max(len(named), sum(self._counts[key] for key in keys)) > NAMED
        return "; ".join([*named[:NAMED], *(["and more: see `log`"] if more else [])]) or None

    def notes(self) -> list[str]:
        """Who made each write, when and why."""
        rows = islice(provenance(self._after.session, self._first_of_write), WRITES_NAMED)
        notes = [
            f"The write up to event {row['write']} was by {row['actor']} "
            f"at {row['recorded_at']:%Y-%m-%d %H:%M:%S} UTC" + (f": {row['reason']}" if row["reason"] else "")
            for row in rows
            if "actor" in row
        ]
        more = len(self._first_of_write) - WRITES_NAMED
        return [*notes, f"{more} more writes: see `log`"] if more > 0 else notes
