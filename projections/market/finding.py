"""A finding: why some figures cannot be relied on, as data.

A check raises a finding once, with its scope and its days. `projections.findings` then gives it to every
report, published row and close that the scope touches. A finding that a person can look at and accept is a
doubt. The others, such as a fact that cannot be applied, end only when the facts are corrected.
"""

from base64 import b32encode
from collections.abc import Iterator
from datetime import date
from enum import IntEnum
from hashlib import sha256

import msgspec

from projections.market.classes import ContractSpec
from projections.market.series import Series


class Figures(IntEnum):
    """What a report shows, and what a finding bears on. A report gets the findings up to its own level."""

    POSITIONS = 1
    AMOUNTS = 2
    MARGIN = 3


class FindingScope(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """The series and accounts that a finding concerns. A field that is left out does not narrow it.

    The scope follows a series through later adjustments.
    """

    underlying: str | None = None
    venue: str | None = None
    symbol: str | None = None
    type: str | None = None
    series_key: str | None = None
    accounts: tuple[str, ...] = ()

    @classmethod
    def of_series(cls, series: Series, *accounts: str) -> "FindingScope":
        spec = series.spec
        return cls(series.size.underlying, spec.venue, spec.symbol, spec.type, series.key, accounts)

    def has_spec(self, spec: ContractSpec) -> bool:
        return any(map(self._names, _with_ancestors(spec)))

    def has_series(self, series: Series) -> bool:
        if self.series_key is None:
            return self.has_spec(series.spec)
        return series.key == self.series_key or (series.cum is not None and self.has_series(series.cum))

    def has_account(self, account: str) -> bool:
        return not self.accounts or account in self.accounts

    def _names(self, spec: ContractSpec) -> bool:
        share = self.underlying
        return (
            (share is None or share == spec.size.underlying or spec.size.involves(share))
            and self.venue in (None, spec.venue)
            and self.symbol in (None, spec.symbol)
            and self.type in (None, spec.type)
        )


def _with_ancestors(spec: ContractSpec | None) -> Iterator[ContractSpec]:
    while spec:
        yield spec
        spec = spec.parent


class Finding(msgspec.Struct, frozen=True, array_like=True, gc=False):
    code: str
    text: str
    scope: FindingScope
    first_day: date
    last_day: date = date.max
    # The events that raise it.
    events: tuple[int, ...] = ()
    # The id under which a doubt is accepted. None for a finding that cannot be accepted.
    id: str | None = None
    bears_on: Figures = Figures.POSITIONS

    @property
    def sentence(self) -> str:
        return f"{self.text} (doubt {self.id})" if self.id else self.text

    def covers(self, first: date, last: date) -> bool:
        return self.first_day <= last and first <= self.last_day

    def order(self) -> tuple[date, str, str]:
        return self.first_day, self.code, self.text


def doubt(
    code: str,
    text: str,
    scope: FindingScope,
    first_day: date,
    *,
    rests_on: tuple[object, ...],
    events: tuple[int, ...] = (),
    last_day: date = date.max,
    bears_on: Figures = Figures.POSITIONS,
) -> Finding:
    """A finding that can be accepted.

    Its id is a digest of the names and figures that it `rests_on`, and not of its wording. An acceptance
    therefore outlives an upgrade, and lapses as soon as one of those figures is corrected.
    """
    digest = sha256("\n".join(map(str, (code, *rests_on))).encode()).digest()
    return Finding(
        code, text, scope, first_day, last_day, events, "Q" + b32encode(digest).decode()[:7], bears_on
    )
