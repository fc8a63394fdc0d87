"""Splits the ledger into families that replay independently.

A family is an underlying with its classes, and any others that a takeover or a demerger joins to it.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import sha256
from typing import TYPE_CHECKING

from ledger import streams
from ledger.records import Action, ContractClass
from projections.reference import Reference, in_order, shares_of

if TYPE_CHECKING:
    from projections.market.timeline import Timeline

# An OSI root has six characters at most, and an adjusted one keeps four letters before its digit.
ROOT_LETTERS = 4


@dataclass(eq=False)
class Family:
    underlyings: list[str]
    classes: list[ContractClass] = field(default_factory=list)
    actions: list[Action] = field(default_factory=list)
    streams: list[str] = field(default_factory=list)
    # The symbols it owns, and other families' symbols that begin with one of them.
    symbols: list[str] = field(default_factory=list)
    neighbours: list[str] = field(default_factory=list)

    def streams_of(self, *prefixes: str) -> list[str]:
        return [name for name in self.streams if name.startswith(prefixes)]

    @cached_property
    def key(self) -> str:
        """Names its checkpoints. It changes whenever a fact could come to belong elsewhere."""
        parts = (self.underlyings, self.symbols, self.neighbours)
        digest = sha256(repr([sorted(part) for part in parts]).encode()).hexdigest()
        return f"{min(self.underlyings, default='')}/{digest[:20]}"


def prefix_of(symbol: str, underlying: str) -> str:
    """The 2 of 2UBI, which a takeover keeps."""
    found = re.match(rf"(\d*){re.escape(underlying)}", symbol) or re.match(r"(\d*)", symbol)
    return found[1] if found else ""


def standard_symbol(symbol: str, underlying: str) -> str | None:
    """BMPS for a class that is listed as BMPS1 on BMPS: it was adjusted before the ledger began."""
    standard = prefix_of(symbol, underlying) + underlying
    return standard if re.fullmatch(rf"{re.escape(standard)}[1-9]\d?", symbol) else None


class Families:
    def __init__(self, reference: Reference, stream_names: Iterable[str]) -> None:
        names = [name for name in stream_names if ":" in name]
        self._reference = reference
        self.timelines: dict[Family, Timeline] = {}
        self._of_share = _joined(reference, names)
        self.all = sorted(set(self._of_share.values()), key=lambda family: family.underlyings)
        self._of_symbol: dict[str, Family] = {}
        for listed in reference.classes:
            family = self._of_symbol[listed.symbol] = self._of_share[listed.underlying]
            family.classes.append(listed)
        for action in in_order(reference.actions.values()):
            self._of_share[action.underlying].actions.append(action)
        for action in reference.action_revisions:
            self._claim_names(action)
        for listed in reference.classes:
            if standard := standard_symbol(listed.symbol, listed.underlying):
                self._of_symbol.setdefault(standard, self._of_share[listed.underlying])
        # Facts on a class that nothing explains gather here, and are all breaks.
        self.strays = Family([], neighbours=list(self._of_symbol))
        for symbol, family in self._of_symbol.items():
            family.symbols.append(symbol)
            for length in range(1, len(symbol)):
                shorter = self._of_symbol.get(symbol[:length], family)
                if shorter is not family:
                    shorter.neighbours.append(symbol)
        for name in names:
            self.of_stream(name).streams.append(name)
        if self.strays.streams:
            self.all.append(self.strays)

    def _claim_names(self, action: Action) -> None:
        family = self._of_share[action.underlying]
        names = [*action.classes.values(), *action.cum_classes.values()]
        if action.new_underlying:
            names += [prefix_of(c.symbol, c.underlying) + action.new_underlying for c in family.classes]
        if action.rules.adjusted_series == "new_root":
            names += [name[:ROOT_LETTERS] for name in (*names, *(c.symbol for c in family.classes))]
        for name in names:
            self._of_symbol.setdefault(name, family)

    def of_symbol(self, symbol: str) -> Family:
        """UBI1 and UBIA go with UBI: the longest known symbol that they begin with."""
        for length in range(len(symbol), 0, -1):
            if family := self._of_symbol.get(symbol[:length]):
                return family
        return self.strays

    def of_share(self, underlying: str) -> Family | None:
        return self._of_share.get(self._reference.ticker(underlying))

    def of_stream(self, stream: str) -> Family:
        name = stream.partition(":")[2]
        if stream.startswith(streams.SHARE):
            return self._of_share[self._reference.ticker(name)]
        return self.of_symbol(name)


def _joined(reference: Reference, stream_names: list[str]) -> dict[str, Family]:
    by_symbol: dict[str, set[str]] = {}
    for listed in reference.classes:
        by_symbol.setdefault(listed.symbol, set()).add(listed.underlying)
    priced = [
        {reference.ticker(name.removeprefix(streams.SHARE))}
        for name in stream_names
        if name.startswith(streams.SHARE)
    ]
    acting = [_shares_in_play(action, by_symbol) for action in reference.action_revisions]
    groups: dict[str, set[str]] = {}
    for shares in (*priced, *by_symbol.values(), *acting):
        group = shares.union(*[groups[share] for share in shares if share in groups])
        groups.update(dict.fromkeys(group, group))
    families = {min(group): Family(sorted(group)) for group in groups.values()}
    return {share: families[min(group)] for share, group in groups.items()}


def _shares_in_play(action: Action, by_symbol: dict[str, set[str]]) -> set[str]:
    """With the shares of a class that bears the action's ticker, or whose root would take the same digits."""
    shares = shares_of(action)
    shares |= by_symbol.get(action.underlying, set())
    if action.rules.adjusted_series == "new_root":
        roots = {symbol for symbol, of_symbol in by_symbol.items() if action.underlying in of_symbol} | shares
        stems = {root[:ROOT_LETTERS] for root in roots if len(root) >= ROOT_LETTERS}
        shares = shares.union(
            *(found for symbol, found in by_symbol.items() if symbol[:ROOT_LETTERS] in stems)
        )
    return shares
