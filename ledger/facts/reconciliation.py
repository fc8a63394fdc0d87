"""The record that a statement was compared with the ledger."""

from typing import Annotated, Literal

from pydantic import Field, StringConstraints

from ledger.facts.fields import Day, Fact, Text

Sha256 = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{64}$")]


class Reconciliation(Fact):
    kind_name = "reconciliation"

    date: Day
    subject: Literal["positions", "cash", "parameters", "adjustments"]
    statement: Text
    statement_sha256: Sha256
    known_at: Annotated[int, Field(ge=0)]
    differences: Annotated[int, Field(ge=0)]
    # What was compared, and a digest of the ledger's side: enough to tell later whether it has changed.
    scope: dict[str, list[str]]
    ours_sha256: Sha256

    @property
    def key(self) -> str:
        return f"{self.date}/{self.subject}/{self.statement_sha256[:12]}/{self.known_at}"
