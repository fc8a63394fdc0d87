"""The sign-off of a period, and the mark that a later write leaves when it changes one."""

from decimal import Decimal

from ledger.facts import streams
from ledger.facts.declaration import FactStruct, Record, Scope, Traits
from ledger.facts.values import Count, Day, Sha256


class Close(Record, kw_only=True):
    """Every day up to `date` is signed off, as the log stood at the event `known_at` with the hash `head`."""

    kind_name = "close"
    traits = Traits(Scope.CONTROL, streams.RECONCILIATIONS)

    date: Day
    known_at: Count
    head: Sha256
    # What stood against the close, and was accepted with the write's reason.
    accepted: list[str]

    @property
    def key(self) -> str:
        return f"{self.date}/{self.known_at}"


class Effect(FactStruct, kw_only=True):
    """What a restatement changed up to the date of one close. `unknown` lists currencies."""

    date: Day
    contracts: Count
    cash: dict[str, Decimal]
    unknown: list[str]
    summary: str


class Restatement(Record, kw_only=True):
    """Ends a write that began after `known_at`, and bears on the days from `date` to `closed`."""

    kind_name = "restatement"
    traits = Traits(Scope.CONTROL, streams.RECONCILIATIONS)

    date: Day
    closed: Day
    known_at: Count
    # The reference data that bears on those days. Other facts show it by their own dates.
    events: list[Count]
    effects: list[Effect]

    @property
    def key(self) -> str:
        return f"{self.date}/{self.known_at}"
