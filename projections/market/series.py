"""A series is its terms in a specification.

The series master makes one object for each, so equal terms are one series by construction. The one exception
is two cum strikes that round to one: those twins differ in the strikes that they had before.
"""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

import msgspec

from ledger.facts import PublishedSeries
from ledger.rules.calendars import ISO
from projections.market.classes import ContractSpec
from projections.market.contract import Size


class Identity(NamedTuple):
    """A series' first known terms and the actions that it has been through. As JSON, it is a fact's match."""

    symbol: str
    expiry: date
    put_call: str | None
    strike: str | None
    version: int
    original_strike: Decimal | None
    actions: tuple[str, ...]

    @property
    def id(self) -> str:
        return msgspec.json.encode(self).decode()


identity_of = msgspec.json.Decoder(Identity).decode


class Series:
    """`strike` is None for a future, and for an option whose adjusted strike is unknown: see `unknown`."""

    __slots__ = (
        "_id",
        "cum",
        "expiry",
        "former_strikes",
        "key",
        "merged",
        "published",
        "put_call",
        "size",
        "spec",
        "strike",
        "unknown",
    )

    def __init__(
        self,
        spec: ContractSpec,
        expiry: date,
        put_call: str | None,
        strike: Decimal | None,
        size: Size,
        former_strikes: tuple[Decimal, ...] = (),
        cum: "Series | None" = None,
    ) -> None:
        self.spec = spec
        self.expiry = expiry
        self.put_call = put_call
        self.strike = strike
        self.size = size
        self.former_strikes = former_strikes
        # The series of the parent specification that this one was, if any fact names it.
        self.cum = cum
        # Where several expiries were brought forward into it: the cum series after `cum`, which is the first.
        self.merged: tuple[Series, ...] = ()
        # The venue's own figures for its adjustment.
        self.published: PublishedSeries | None = None
        self.unknown = spec.change.unknown if spec.change else None
        # Names it in a checkpoint.
        key = f"{spec.number}|{ISO[expiry]}|{put_call or ''}|{strike or ''!s}"
        self.key = "|".join(map(str, (key, *former_strikes))) if former_strikes else key
        self._id: str | None = None

    @property
    def symbol(self) -> str:
        return self.spec.symbol

    @property
    def type(self) -> str:
        return self.spec.type

    @property
    def version(self) -> int:
        return self.spec.version

    @property
    def strikes(self) -> tuple[Decimal | None, ...]:
        """Every strike that it has had, the original first."""
        return (*self.former_strikes, self.strike)

    @property
    def identity(self) -> Identity:
        first = self
        while first.cum:
            first = first.cum
        strike = None if first.strike is None else str(first.strike)
        original = first.former_strikes[0] if first.former_strikes else None
        actions = self.spec.lineage[len(first.spec.lineage) :]
        return Identity(first.symbol, first.expiry, self.put_call, strike, first.version, original, actions)

    @property
    def id(self) -> str:
        """The same at another point of the log, also under another K."""
        self._id = self._id or self.identity.id
        return self._id

    @property
    def is_adjusted(self) -> bool:
        """Whether it is known to have come through an action."""
        return self.cum is not None and (self.spec.lineage != self.cum.spec.lineage or self.cum.is_adjusted)

    @property
    def name(self) -> str:
        option = f" {self.put_call} {self.strike or '(strike unknown)'}" if self.put_call else ""
        return f"{self.symbol} {self.expiry}{option}" + (f" version {self.version}" if self.version else "")

    def order(self) -> tuple[object, ...]:
        return (*self.terms, self.spec.number)

    @property
    def terms(self) -> tuple[object, ...]:
        """All that a fact can say to name the series."""
        return (
            self.symbol,
            self.expiry,
            self.put_call or "",
            self.strike or 0,
            self.version,
            self.former_strikes,
        )
