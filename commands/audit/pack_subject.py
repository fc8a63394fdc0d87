"""What an auditor's pack is about: a period, or one corporate action."""

from dataclasses import dataclass
from datetime import date

from ledger.basics.errors import Refusal
from ledger.facts import Action
from ledger.rules.calendars import DAY, FIRST_DAY
from projections.reference import control_records
from projections.reference.reference_data import shares_of
from projections.replay.view import AsOfView
from projections.reports.actions import action_named
from projections.reports.selection import Selection


@dataclass(frozen=True)
class Subject:
    """For an action, the days are its last cum day and its ex date."""

    first: date
    last: date
    action: Action | None = None

    @property
    def title(self) -> str:
        if self.action:
            return f"Action {self.action.id}, ex date {self.last}"
        return f"{self.first} to {self.last}" if self.first > FIRST_DAY else f"Every day up to {self.last}"

    @property
    def selection(self) -> Selection:
        """The whole book for a period, and the action's shares for an action."""
        return Selection.of(None, None, sorted(shares_of(self.action)) if self.action else None)


def subject_of(view: AsOfView, first: date | None, last: date | None, name: str | None) -> Subject:
    if name is not None:
        if first or last:
            raise Refusal("A pack is of an action or of a period", "Leave out --action, or the dates")
        action = action_named(view, name)
        cum_day = view.reference.venues[action.venue].calendar.before(action.ex_date)
        return Subject(min(cum_day, action.differential_date or cum_day), action.ex_date, action)
    last = last or view.latest_day or FIRST_DAY
    closed = [day for day in control_records.closed_days(view.session, view.known_at) if day < last]
    first = first or (closed[-1] + DAY if closed else FIRST_DAY)
    if first > last:
        raise Refusal(f"The period starts on {first}, after its end on {last}", "Correct --from or --to")
    return Subject(first, last)
