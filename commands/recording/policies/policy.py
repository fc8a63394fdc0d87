"""What a policy is, and what it sees."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

from commands.recording.consequences import Consequences
from commands.recording.request import Request
from commands.recording.unit_of_work import UnitOfWork
from ledger.store.chain import Event
from ledger.store.session import EventFilter
from projections.control.restatement import RestatedDays, restated_days
from projections.replay.view import AsOfView
from projections.reports.selection import EVERYTHING
from projections.reports.table import Report


@dataclass(frozen=True)
class ProposedWrite:
    """A write whose facts are appended and replayed, and not yet committed.

    What is costly to work out is worked out when a policy first asks for it.
    """

    work: UnitOfWork
    request: Request
    after: AsOfView
    consequences: Consequences

    @property
    def before(self) -> AsOfView:
        return self.work.before

    def events(self, kind: str | None = None, *, corrections_only: bool = False) -> list[Event]:
        """The write's own events, without any that a policy has appended."""
        span = (self.before.known_at, self.after.known_at)
        return list(self.work.session.events(EventFilter(*span, kind, corrections_only=corrections_only)))

    @cached_property
    def restated_days(self) -> RestatedDays | None:
        """The closed days that the write can change, if there are any."""
        if not self.work.changes_the_book:
            return None
        return restated_days(self.before, self.after, [broken.day for broken in self.consequences.breaks])

    @cached_property
    def impact(self) -> Report:
        """What changes in the figures, as of the latest date or a later ex date that the write bears on."""
        from projections.reports.diff import diff

        old, new = self.before.reference.actions, self.after.reference.actions
        days: list[date | None] = [self.before.latest_day, self.after.latest_day]
        days += [a.ex_date for a in (*old.values(), *new.values()) if old.get(a.id) != new.get(a.id)]
        return diff(self.before, self.after, max(filter(None, days), default=None), EVERYTHING)


class WritePolicy:
    def check(self, write: ProposedWrite) -> None:
        """Adds its objections to the write's remarks, so that the user gets those of every policy at once."""

    def record(self, write: ProposedWrite) -> None:
        """Once no policy objects, appends what the log must say about the write."""
