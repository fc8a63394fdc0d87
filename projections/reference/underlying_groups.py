"""Splits the ledger into underlying groups that replay independently.

A group is an underlying with its classes, and any others that a takeover or a demerger joins to it.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import sha256

from ledger.facts import Action, ContractClass, streams
from ledger.rules.osi import ROOT_LETTERS, root_of
from projections.reference.class_rows import prefix_of
from projections.reference.reference_data import Reference, in_order, shares_of


@dataclass(eq=False)
class UnderlyingGroup:
    underlyings: list[str]
    classes: list[ContractClass] = field(default_factory=list)
    actions: list[Action] = field(default_factory=list)
    streams: list[str] = field(default_factory=list)
    # The symbols it owns, and other groups' symbols that begin with one of them.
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


class UnderlyingGroups:
    def __init__(self, reference: Reference, stream_names: Iterable[str]) -> None:
        names = [name for name in stream_names if streams.is_of_underlying(name)]
        self._reference = reference
        self._of_share = _joined(reference, names)
        self.all = sorted(set(self._of_share.values()), key=lambda group: group.underlyings)
        self._of_symbol: dict[str, UnderlyingGroup] = {}
        for listed in reference.classes:
            group = self._of_symbol[listed.symbol] = self._of_share[listed.underlying]
            group.classes.append(listed)
        for action in in_order(reference.actions.values()):
            self._of_share[action.underlying].actions.append(action)
        for action in reference.action_revisions:
            self._claim_names(action)
        for listed in reference.classes:
            self._of_symbol.setdefault(reference.bases[listed.sequence], self._of_share[listed.underlying])
        # Facts on a class that nothing explains gather here, and are all breaks.
        self.strays = UnderlyingGroup([], neighbours=list(self._of_symbol))
        for symbol, group in self._of_symbol.items():
            group.symbols.append(symbol)
            for length in range(1, len(symbol)):
                shorter = self._of_symbol.get(symbol[:length], group)
                if shorter is not group:
                    shorter.neighbours.append(symbol)
        for name in names:
            self.of_stream(name).streams.append(name)
        if self.strays.streams:
            self.all.append(self.strays)

    def _claim_names(self, action: Action) -> None:
        group = self._of_share[action.underlying]
        names = [*action.classes.values(), *action.cum_classes.values()]
        if action.new_underlying:
            names += [prefix_of(c.symbol, c.underlying) + action.new_underlying for c in group.classes]
        if action.rules.adjusted_series == "new_root":
            names += map(root_of, list(names))
            names += [name[:ROOT_LETTERS] for name in (*names, *(c.symbol for c in group.classes))]
        for name in names:
            self._of_symbol.setdefault(name, group)

    def of_symbol(self, symbol: str) -> UnderlyingGroup:
        """UBI1 and UBIA go with UBI: the longest known symbol that they begin with."""
        for length in range(len(symbol), 0, -1):
            if group := self._of_symbol.get(symbol[:length]):
                return group
        return self.strays

    def of_share(self, underlying: str) -> UnderlyingGroup | None:
        return self._of_share.get(self._reference.ticker(underlying))

    def of_stream(self, stream: str) -> UnderlyingGroup:
        name = stream.partition(":")[2]
        if stream.startswith(streams.SHARE):
            return self._of_share[self._reference.ticker(name)]
        return self.of_symbol(name)


def _joined(reference: Reference, stream_names: list[str]) -> dict[str, UnderlyingGroup]:
    by_symbol: dict[str, set[str]] = {}
    for listed in reference.classes:
        by_symbol.setdefault(listed.symbol, set()).update(reference.shares_in(listed))
    priced = [
        {reference.ticker(name.removeprefix(streams.SHARE))}
        for name in stream_names
        if name.startswith(streams.SHARE)
    ]
    acting = [_shares_in_play(action, by_symbol) for action in reference.action_revisions]
    joined_with: dict[str, set[str]] = {}
    for shares in (*priced, *by_symbol.values(), *acting):
        joined = shares.union(*[joined_with[share] for share in shares if share in joined_with])
        joined_with.update(dict.fromkeys(joined, joined))
    groups = {min(joined): UnderlyingGroup(sorted(joined)) for joined in joined_with.values()}
    return {share: groups[min(joined)] for share, joined in joined_with.items()}


def _shares_in_play(action: Action, by_symbol: dict[str, set[str]]) -> set[str]:
    """With the shares of a class that bears the action's ticker, or whose root would take the same digits."""
    shares = shares_of(action)
    shares |= by_symbol.get(action.underlying, set())
    if action.rules.adjusted_series == "new_root":
        roots = {symbol for symbol, of_symbol in by_symbol.items() if action.underlying in of_symbol} | shares
        stems = {root[:ROOT_LETTERS] for root in (*roots, *map(root_of, roots)) if len(root) >= ROOT_LETTERS}
        shares = shares.union(
            *(found for symbol, found in by_symbol.items() if symbol[:ROOT_LETTERS] in stems)
        )
    return shares
