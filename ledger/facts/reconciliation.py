"""The record that a statement was compared with the ledger, what differed, and why."""

import json
from decimal import Decimal
from hashlib import sha256
from typing import Annotated

from ledger.facts import streams
from ledger.facts.declaration import OneOf, Record, Scope, Traits
from ledger.facts.values import Count, Day, Name, NotNegative, Sha256, Text


class Reconciliation(Record, kw_only=True):
    kind_name = "reconciliation"
    traits = Traits(Scope.CONTROL, streams.RECONCILIATIONS)

    date: Day
    subject: Annotated[str, OneOf("positions", "cash", "parameters", "adjustments", "trades", "deliveries")]
    statement: Text
    statement_sha256: Sha256
    known_at: Count
    differences: Count
    # Reasons for which the ledger's own side was unreliable.
    findings: Count
    tolerance: NotNegative
    # What was compared: enough to tell later whether the ledger's side has changed.
    scope: dict[str, list[str]]

    @property
    def key(self) -> str:
        compared = json.dumps([self.statement_sha256, str(self.tolerance), self.scope], sort_keys=True)
        return f"{self.date}/{self.subject}/{self.known_at}/{sha256(compared.encode()).hexdigest()[:8]}"


class Difference(Record, kw_only=True):
    """One difference as one comparison saw it. The same `id` in another comparison is the same difference."""

    kind_name = "difference"
    traits = Traits(Scope.CONTROL, streams.RECONCILIATIONS)

    reconciliation: Text
    id: Name
    date: Day
    # The columns that name the row, and the figures that differ in it.
    place: dict[str, str]
    fields: list[str]
    # How far apart the sides are, in words. An explanation holds for as long as this does.
    size: str
    underlying: str | None = None
    # Whether the statement named the account anywhere.
    account_stated: bool
    statement_line: Count | None = None
    # As `reconcile` showed it.
    difference: str
    ours: str | None = None
    theirs: str | None = None
    gap: Decimal | None = None
    cause_code: str | None = None
    cause: str | None = None

    @property
    def key(self) -> str:
        return f"{self.reconciliation}/{self.id}"


class Explanation(Record, kw_only=True):
    """Why a difference had a size on a date."""

    kind_name = "explanation"
    traits = Traits(Scope.CONTROL, streams.RECONCILIATIONS)

    difference: Name
    date: Day
    size: str
    reason: Text
    known_at: Count

    @property
    def key(self) -> str:
        return f"{self.difference}/{self.known_at}"
