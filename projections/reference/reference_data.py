"""Venues, shares, classes, accounts and actions as known at one point of the log."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from msgspec.structs import replace

from ledger.basics.errors import Refusal
from ledger.facts import CANCELLATION, Account, Action, ContractClass, Share, decoded
from ledger.rules.deliverable import parts_of
from ledger.rules.venues import venues_with
from ledger.store.chain import Event
from projections.reference.account_tree import AccountTree
from projections.reference.class_rows import ClassRows


class Reference:
    """Every share in it goes by its ticker, also where a fact gave the ISIN that a `share` fact declares."""

    def __init__(self, events: tuple[Event, ...]) -> None:
        self.events = events
        replaced_by = {event.supersedes: event.sequence for event in events}
        records = {
            e.sequence: decoded(e.sequence, e.topic, e.state) for e in events if e.topic != CANCELLATION
        }
        standing = [record for sequence, record in records.items() if sequence not in replaced_by]
        # Classes and accounts as they were recorded, with nothing carried over from earlier rows.
        self.as_typed = [record for record in standing if isinstance(record, ContractClass | Account)]
        self.shares = {share.underlying: share for share in standing if isinstance(share, Share)}
        self._tickers = _tickers(self.shares.values())
        # Withdrawn versions too: facts recorded under them still bear the class names that they gave.
        self.records = {sequence: self._by_ticker(record) for sequence, record in records.items()}
        self.action_revisions = [record for record in self.records.values() if isinstance(record, Action)]
        self._replaced_by = replaced_by
        self.action_events: dict[str, list[int]] = {}
        for event in (event for event in events if event.kind == "action"):
            self.action_events.setdefault(event.key, []).append(event.sequence)
        standing = [record for sequence, record in self.records.items() if sequence not in replaced_by]
        self.actions = {record.id: record for record in standing if isinstance(record, Action)}
        self.accounts = AccountTree(record for record in standing if isinstance(record, Account))
        try:
            self.venues = venues_with(record for record in standing if isinstance(record, dict))
        except ValueError as error:
            raise Refusal(
                f"Cannot use the venue: {error}", 'Give the rule, or start from `like = "eurex"`'
            ) from None
        classes = [record for record in standing if isinstance(record, ContractClass)]
        rows = ClassRows(classes, self.actions.values(), self.venues)
        self.classes = [rows.complete[listed.sequence] for listed in classes]
        # By a class's event: the standard symbol that its number follows, such as UBI for UBI1.
        self.bases = rows.bases

    def ticker(self, share: str) -> str:
        return self._tickers.get(share, share)

    def spellings(self, share: str) -> list[str]:
        """The names under which a share's prices and dividends may have been recorded."""
        return [share, *(isin for isin, ticker in self._tickers.items() if ticker == share)]

    def shares_in(self, listed: ContractClass) -> set[str]:
        """The class's underlying, and the shares of the deliverable that it states."""
        parts = parts_of(listed.deliverable) if listed.deliverable else ()
        return {listed.underlying, *(self.ticker(p.name) for p in parts if p.name != listed.currency)}

    def was_in_force(self, action: Action, sequence: int) -> bool:
        """Whether the action was confirmed, for the same day, when that event was recorded."""
        return any(
            (version.id, version.status, version.ex_date) == (action.id, "confirmed", action.ex_date)
            and version.sequence < sequence < self._replaced_by.get(version.sequence, 2**62)
            for version in self.action_revisions
        )

    def _by_ticker(self, record: Any) -> Any:
        if not self._tickers:
            return record
        if isinstance(record, ContractClass):
            names = ("underlying", "class_group", "product_group")
            return replace(record, **{name: self.ticker(getattr(record, name) or "") for name in names})
        if isinstance(record, Action):
            return replace(
                record,
                underlying=self.ticker(record.underlying),
                new_underlying=record.new_underlying and self.ticker(record.new_underlying),
                components=self._keyed(record.components),
                cash_in_lieu=self._keyed(record.cash_in_lieu),
                class_terms=tuple(
                    replace(terms, deliverable=self._keyed(terms.deliverable)) for terms in record.class_terms
                ),
            )
        return record

    def _keyed(self, by_share: dict[str, Decimal] | None) -> dict[str, Decimal] | None:
        return by_share and {self.ticker(share): value for share, value in by_share.items()}


def _tickers(shares: Iterable[Share]) -> dict[str, str]:
    """An ISIN that a rename has left with two tickers stands for the one that was declared first."""
    tickers: dict[str, str] = {}
    for share in shares:
        if share.isin != share.underlying:
            tickers.setdefault(share.isin, share.underlying)
    return tickers


def shares_of(action: Action) -> set[str]:
    """The underlying, and every share that takes its place."""
    published = (share for terms in action.class_terms for share in terms.deliverable or ())
    successor = action.new_underlying or action.underlying
    return {action.underlying, successor, *(action.components or ()), *published}


def in_order(actions: Iterable[Action]) -> list[Action]:
    """The order in which actions apply."""
    return sorted(actions, key=lambda action: (action.ex_date, action.order or 0, action.id))
