"""Facts that cannot be applied, and the two reasons for which one is set aside."""

from datetime import date

import msgspec

from ledger.facts import Record


class Unbookable(Exception):
    """The fact in hand cannot be applied."""

    def __init__(self, message: str, remedy: str, column: str | None = None) -> None:
        super().__init__(message)
        self.remedy, self.column = remedy, column


class StrikePending(Exception):
    """The fact may name an adjusted series whose strike is not known yet. Reports say what is missing."""


class UnappliedFact(msgspec.Struct, array_like=True, gc=False):
    """A row of the `breaks` report. With no accounts, the fact may concern any account."""

    day: date
    sequence: int
    message: str
    remedy: str
    column: str | None
    accounts: list[str]

    @classmethod
    def of(
        cls, fact: Record, day: date, reason: Unbookable, accounts: list[str] | None = None
    ) -> "UnappliedFact":
        return cls(day, fact.sequence, str(reason), reason.remedy, reason.column, accounts or [])
