"""The level of the accounts' tree at which a statement speaks.

A clearing house knows an omnibus account and not its clients; a client's statement knows no omnibus. One
statement can do both, for different branches. Each of our accounts counts towards the nearest that it names.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from projections.replay.view import AsOfView


def lineage(view: AsOfView, account: str, day: date) -> Iterator[str]:
    """The account, then its parent, and so on to the top."""
    yield account
    yield from view.reference.accounts.above(account, day)


def with_those_beneath(view: AsOfView, accounts: frozenset[str], *days: date) -> frozenset[str]:
    tree = view.reference.accounts
    if not (accounts and tree.has_parents):
        return accounts
    beneath = tree.ever_under(accounts) - accounts
    return accounts | {a for a in beneath if any(not accounts.isdisjoint(tree.above(a, day)) for day in days)}


@dataclass(frozen=True)
class Level:
    """`parents` stand for the accounts beneath them, except for those that the statement names `apart`."""

    parents: frozenset[str] = frozenset()
    apart: frozenset[str] = frozenset()

    @property
    def names(self) -> frozenset[str]:
        return self.parents | self.apart

    def account_of(self, view: AsOfView, account: str, day: date) -> str:
        if not self.parents or account in self.parents:
            return account
        return next((a for a in lineage(view, account, day) if a in self.parents or a in self.apart), account)

    @classmethod
    def of(cls, view: AsOfView, stated: frozenset[str], selected: frozenset[str], days: set[date]) -> "Level":
        """For a statement that names these accounts, within those selected, if any are."""
        accounts = view.reference.accounts.names
        lines = {tuple(lineage(view, account, day)) for account in accounts for day in days}
        lines = {_up_to(line, selected) for line in lines if not selected or not selected.isdisjoint(line)}
        lines = {line for line in lines if line[1:]}
        parents = {name for line in lines for name in line[1:] if name in stated}
        of_clients = not parents and any(line[0] in stated for line in lines)
        if not of_clients:
            # An omnibus that nets to nothing is rightly left out, and one left out wrongly is one difference.
            entered = {line[-1] for line in lines if not stated.isdisjoint(line)}
            parents |= {line[-1] for line in lines} - entered
        apart = {line[0] for line in lines if line[0] in stated and not parents.isdisjoint(line[1:])}
        return cls(frozenset(parents), frozenset(apart - parents))


def _up_to(line: tuple[str, ...], selected: frozenset[str]) -> tuple[str, ...]:
    highest = max((key for key, name in enumerate(line) if name in selected), default=len(line))
    return line[: highest + 1]
