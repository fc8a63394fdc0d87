"""Venues, classes, accounts and actions as known at one point of the log."""

from collections.abc import Iterable

from ledger.chain import Event
from ledger.errors import Refusal
from ledger.records import CANCELLATION, Account, Action, ContractClass, decoded
from ledger.venues import venues_with


class Reference:
    def __init__(self, events: tuple[Event, ...]) -> None:
        self.events = events
        self.classes: list[ContractClass] = []
        self.actions: dict[str, Action] = {}
        self.gross_accounts: set[str] = set()
        # Withdrawn terms too: facts recorded under them still bear the class names that they gave.
        self.action_revisions: list[Action] = []
        superseded = {event.supersedes for event in self.events}
        venue_rows = []
        for event in self.events:
            if event.topic == CANCELLATION:
                continue
            record = decoded(event.sequence, event.topic, event.state)
            if isinstance(record, Action):
                self.action_revisions.append(record)
            if event.sequence in superseded:
                continue
            if isinstance(record, ContractClass):
                self.classes.append(record)
            elif isinstance(record, Action):
                self.actions[record.id] = record
            elif not isinstance(record, Account):
                venue_rows.append(record)
            elif record.netting == "gross":
                self.gross_accounts.add(record.account)
        try:
            self.venues = venues_with(venue_rows)
        except ValueError as error:
            raise Refusal(
                f"Cannot use the venue: {error}", 'Give the rule, or start from `like = "eurex"`'
            ) from None


def shares_of(action: Action) -> set[str]:
    """The underlying, and every share that takes its place."""
    return {action.underlying, action.new_underlying or action.underlying, *(action.components or ())}


def in_order(actions: Iterable[Action]) -> list[Action]:
    """The order in which actions apply."""
    return sorted(actions, key=lambda action: (action.ex_date, action.order or 0, action.id))
