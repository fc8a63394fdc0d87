"""Which families a stretch of the log changes, and from which day."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from ledger.chain import Event
from ledger.records import CANCELLATION, Account, Action, ContractClass, decoded
from projections.families import Family
from projections.replay.listing import NOTICE_PERIOD
from projections.view import View


class Touch(NamedTuple):
    """The event at `sequence` can change the family's state from `day` on."""

    family: Family
    day: date
    sequence: int


def indirect_touches(view: View, after: int) -> Iterator[Touch]:
    """What reference data and corrections after a point change, beyond the day of the event itself."""
    for stream, day, sequence in view.session.superseded(after, view.known_at):
        if ":" in stream:
            yield Touch(view.families.of_stream(stream), date.fromisoformat(day), sequence)
    by_sequence = {event.sequence: event for event in view.reference.events}
    for event in view.reference.events:
        if event.sequence > after:
            for revision in (event, by_sequence.get(event.supersedes or 0)):
                if revision and revision.topic != CANCELLATION:
                    yield from _touches_of(view, revision, event.sequence)


def _touches_of(view: View, revision: Event, sequence: int) -> Iterator[Touch]:
    record = decoded(revision.sequence, revision.topic, revision.state)
    if isinstance(record, ContractClass):
        yield Touch(view.families.of_symbol(record.symbol), record.date, sequence)
    elif isinstance(record, Action):
        if family := view.families.of_share(record.underlying):
            yield Touch(family, min([record.ex_date - NOTICE_PERIOD, *record.exercise_suspended]), sequence)
    elif not isinstance(record, Account) or (
        record.netting == "gross" and view.accounts.get(record.account, sequence) < sequence
    ):
        # A venue's rules, or the netting of an account already in use: either can change any day.
        yield from (Touch(family, date.min, sequence) for family in view.families.all)


def touched(before: View, after: View, first_days: dict[str, str] | None = None) -> dict[Family, date]:
    """The later view's families that differ from the earlier's, each with the first day that can."""
    if first_days is None:
        first_days = dict(after.session.first_days(before.known_at, after.known_at))
    touches = list(indirect_touches(after, before.known_at))
    touches += [
        Touch(after.families.of_stream(stream), date.fromisoformat(day), after.known_at)
        for stream, day in first_days.items()
        if ":" in stream
    ]
    unchanged = {family.key for family in before.families.all}
    since = {family: date.min for family in after.families.all if family.key not in unchanged}
    for family, day, _ in touches:
        since[family] = min(day, since.get(family, day))
    return {family: since[family] for family in after.families.all if family in since}
