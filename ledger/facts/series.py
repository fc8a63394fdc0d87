"""A series as a user types it."""

from typing import Annotated

from ledger.facts.declaration import FieldError, GivenAs, OneOf, Record, Unstored
from ledger.facts.values import Day, Isin, Name, Positive, Small, Symbol
from ledger.rules.calendars import ISO


class OnSeries(Record, kw_only=True):
    symbol: Symbol | None = None
    expiry: Day | None = None
    put_call: Annotated[str, OneOf("C", "P")] | None = None
    # Stored strikes have one spelling, and text is a faster key than a Decimal.
    strike: Annotated[str, GivenAs(Positive)] | None = None
    version: Small = 0
    original_strike: Positive | None = None
    isin: Isin | None = None
    code: Name | None = None
    # The adjusted series that the fact named when it was recorded.
    match: Annotated[str | None, Unstored] = None

    def check(self) -> None:
        if self.symbol is None or self.expiry is None:
            typed = self.symbol or self.expiry or self.put_call or self.strike
            if typed or not (self.isin or self.code):
                remedy = (
                    "Give class and expiry (and put_call and strike for an option), or only an isin or code"
                )
                raise FieldError("expiry" if self.symbol else "class", "The series is incomplete", remedy)
        elif (self.put_call is None) != (self.strike is None):
            raise FieldError(
                "strike" if self.put_call else "put_call",
                "An option needs both put_call and strike",
                "Give both, or leave both empty for a future",
            )

    @property
    def series_key(self) -> str:
        if self.symbol is None or self.expiry is None:
            return self.isin or self.code or ""
        key = f"{self.symbol}/{ISO[self.expiry]}"
        if self.put_call:
            key = f"{key}/{self.put_call}/{self.strike!s}"
        if self.version:
            key += f"/v{self.version}"
        if self.original_strike:
            key += f"/was{self.original_strike!s}"
        return key
