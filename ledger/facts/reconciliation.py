"""The record that a statement was compared with the ledger."""

import json
from hashlib import sha256
from typing import Annotated, Literal

from pydantic import Field, StringConstraints

from ledger.facts.fields import Day, Fact, NotNegative, Text

Sha256 = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{64}$")]


class Reconciliation(Fact):
    kind_name = "reconciliation"

    date: Day
    subject: Literal["positions", "cash", "parameters", "adjustments"]
    statement: Text
    statement_sha256: Sha256
    known_at: Annotated[int, Field(ge=0)]
    differences: Annotated[int, Field(ge=0)]
    # Reasons for which the ledger's own side was unreliable.
    findings: Annotated[int, Field(ge=0)]
    tolerance: NotNegative
    # What was compared: enough to tell later whether the ledger's side has changed.
    scope: dict[str, list[str]]

    @property
    def key(self) -> str:
        compared = json.dumps([self.statement_sha256, str(self.tolerance), self.scope], sort_keys=True)
        return f"{self.date}/{self.subject}/{self.known_at}/{sha256(compared.encode()).hexdigest()[:8]}"
