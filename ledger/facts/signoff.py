"""The sign-off of a period or of a doubt, and the mark that a later write leaves in a closed period."""

from decimal import Decimal

from ledger.facts import streams
from ledger.facts.declaration import FactStruct, Record, Scope, Traits
from ledger.facts.values import Count, Day, Name, Sha256, Text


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


class Acceptance(Record, kw_only=True):
    """Someone has looked at a doubt, and holds the figures to be right. `date` is the doubt's first day."""

    kind_name = "acceptance"
    traits = Traits(Scope.CONTROL, streams.RECONCILIATIONS)

    doubt: Name
    date: Day
    # A share of the underlying group in which the doubt arose.
    underlying: str | None = None
    # The doubt as it was shown.
    text: str
    reason: Text
    known_at: Count

    @property
    def key(self) -> str:
        return f"{self.doubt}/{self.known_at}"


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
