"""Each account's netting, parent and owner, by date.

A row changes only the columns that it has. An account that no fact describes is net, has no parent, and is
the firm's own.
"""

from collections.abc import Callable, Iterable, Iterator
from datetime import date

from msgspec.structs import replace

from ledger.basics.errors import Refusal
from ledger.facts import Account


class AccountTree:
    def __init__(self, facts: Iterable[Account]) -> None:
        self._facts: dict[str, list[Account]] = {}
        for fact in sorted(facts, key=_start):
            rows = self._facts.setdefault(fact.account, [])
            rows.append(_after(rows[-1], fact) if rows else fact)
        described = [fact for facts in self._facts.values() for fact in facts]
        self.names = {*self._facts, *(fact.parent for fact in described if fact.parent)}
        self.parents = {fact.parent for fact in described if fact.parent}
        self.has_parents = bool(self.parents)
        self.change_days = sorted({fact.date for fact in described if fact.date})
        # The days on which some account's netting changes.
        self.netting_days = sorted(
            {
                fact.date
                for fact in described
                if fact.date and self.is_gross(fact.account, fact.date) != self._was_gross(fact)
            }
        )
        for fact in described:
            list(self.above(fact.account, _start(fact)))

    def rows_of(self, account: str) -> list[Account]:
        return self._facts.get(account, [])

    def on(self, account: str, day: date) -> Account | None:
        """All that is known of the account on a day, such as its name and LEI."""
        for fact in reversed(self._facts.get(account, ())):
            if _start(fact) <= day:
                return fact
        return None

    def _was_gross(self, fact: Account) -> bool:
        return self.is_gross(fact.account, date.fromordinal(_start(fact).toordinal() - 1))

    def is_gross(self, account: str, day: date) -> bool:
        fact = self.on(account, day)
        return fact is not None and fact.netting == "gross"

    def parent(self, account: str, day: date) -> str | None:
        fact = self.on(account, day)
        return fact.parent if fact else None

    def owner(self, account: str, day: date) -> str:
        """Either house or client. An account that states no owner has its parent's."""
        if account not in self._facts:
            return "house"
        rows = (self.on(name, day) for name in (account, *self.above(account, day)))
        return next((row.owner for row in rows if row and row.owner), "house")

    def above(self, account: str, day: date) -> Iterator[str]:
        """Its parent, that one's parent, and so on."""
        chain = [account]
        while parent := self.parent(chain[-1], day):
            if parent in chain:
                path = " → ".join([*chain, parent])
                raise Refusal(f"The accounts' parents form a circle: {path}", "Correct one `parent`")
            chain.append(parent)
            yield parent

    def under(self, account: str, day: date) -> set[str]:
        """The account and all below it."""
        return {account} | {name for name in self._facts if account in self.above(name, day)}

    def ever_under(self, accounts: Iterable[str]) -> set[str]:
        """The accounts, and all that are below one of them on some day."""
        found = set(accounts)
        while more := {
            name
            for name, facts in self._facts.items()
            if name not in found and any(fact.parent in found for fact in facts)
        }:
            found |= more
        return found

    def first_difference(self, other: "AccountTree", account: str, *, of_netting: bool) -> date | None:
        """The first day on which the two trees give the account another netting, or parent or owner."""
        starts = sorted(map(_start, [*self._facts.get(account, ()), *other._facts.get(account, ())]))
        reads: list[Callable[[AccountTree, str, date], object]] = (
            [AccountTree.is_gross] if of_netting else [AccountTree.parent, AccountTree.owner]
        )
        differing = (d for d in starts for read in reads if read(self, account, d) != read(other, account, d))
        return next(differing, None)


def _after(previous: Account, fact: Account) -> Account:
    lacking = [*fact.unstated, *(name for name in Account.optional if getattr(fact, name) is None)]
    return replace(fact, **{name: getattr(previous, name) for name in lacking})


def _start(fact: Account) -> date:
    return fact.date or date.min
