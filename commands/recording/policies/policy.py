"""What a policy is, and what it sees."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

from commands.recording.consequences import Consequences
from commands.recording.request import Request, default_actor
from commands.recording.unit_of_work import UnitOfWork
from ledger.basics.errors import Problem
from ledger.basics.signing_key import SigningKey
from ledger.facts import Record
from ledger.facts.approvals import Signer
from ledger.store.chain import Event
from ledger.store.session import EventFilter
from projections.control.authority import AUTHORITY_KINDS, Authority, contents_of
from projections.control.proposal_impact import VALUING_KINDS, Impact, changes_of_value, terms_of_new_actions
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
    key: SigningKey | None

    @property
    def before(self) -> AsOfView:
        return self.work.before

    def events(self, kind: str | None = None, *, corrections_only: bool = False) -> list[Event]:
        """The write's own events, without any that a policy has appended."""
        span = (self.before.known_at, self.after.known_at)
        return list(self.work.session.events(EventFilter(*span, kind, corrections_only=corrections_only)))

    @cached_property
    def contents(self) -> set[str]:
        """The kinds of its events, and the other words by which a `[[policy]]` names them."""
        return contents_of(self.work.session, self.before.known_at, self.after.known_at)

    @cached_property
    def authority(self) -> Authority:
        """The policies and signers that stood before the write, and so judge it."""
        return Authority.at(self.work.session, self.before.known_at)

    @cached_property
    def authority_after(self) -> Authority:
        if self.work.kinds.isdisjoint(AUTHORITY_KINDS):
            return self.authority
        return Authority.at(self.work.session, self.after.known_at)

    @cached_property
    def signer(self) -> Signer | None:
        """Whose key is given. The write that brings the first signers can be signed by one of them."""
        authority = self.authority if self.authority.signers else self.authority_after
        return authority.signer_with(self.key.fingerprint) if self.key else None

    @property
    def actor(self) -> str:
        return self.signer.actor if self.signer else self.request.actor or default_actor()

    @property
    def reason(self) -> str | None:
        by_file = "Corrections reported in the file" if self.work.corrected_by_file else None
        return self.request.reason or by_file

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

    @cached_property
    def impact_to_check(self) -> Report:
        """With what a second person must also see: the terms of a new action, and changes of value."""
        valuing = (event for kind in VALUING_KINDS if kind in self.work.kinds for event in self.events(kind))
        rows = [
            *terms_of_new_actions(self.before, self.after),
            *self.impact,
            *changes_of_value(self.before, self.after, valuing),
        ]
        return replace(self.impact, rows=rows)

    @cached_property
    def shown_impact(self) -> Impact:
        """The impact as a proposal keeps it."""
        restated = self.restated_days.closes if self.restated_days else []
        return Impact.of(self.impact.date, self.impact_to_check, self.consequences.count_of_breaks, restated)

    def require(self, message: str, remedy: str) -> None:
        """Objects for want of a person or a key. A dry run books nothing, so it only gets a note."""
        if self.request.dry_run:
            self.work.remarks.note(f"{message}. {remedy}")
        else:
            self.work.remarks.problem(Problem(message, remedy))

    def refuse(self, fact: Record, message: str, remedy: str, column: str, value: str | None = None) -> None:
        """Objects to one of the write's own facts, and says where it came from."""
        (event,) = self.work.session.events_at([fact.sequence])
        file = self.work.name_of(event.file) if event.sequence > self.before.known_at else None
        self.work.remarks.problem(Problem(message, remedy, file, event.line if file else None, column, value))


class WritePolicy:
    def check(self, write: ProposedWrite) -> None:
        """Adds its objections to the write's remarks, so that the user gets those of every policy at once."""

    def record(self, write: ProposedWrite) -> None:
        """Once no policy objects, appends what the log must say about the write."""
