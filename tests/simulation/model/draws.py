"""How an assignment of the omnibus account is shared out, by docs/reference/ASSIGNMENT.md."""

from collections import Counter
from fractions import Fraction
from hashlib import sha256
from typing import NamedTuple

from tests.simulation.model.market import Listing

METHODS = ("fifo", "pro-rata", "random")


class Draw(NamedTuple):
    id: str
    day: int
    listing: Listing
    quantity: int
    method: str
    seed: int

    def _ticket(self, account, number):
        return sha256(f"{self.seed}/{self.id}/{account}/{number}".encode()).hexdigest()

    def shared(self, ages):
        """The contracts assigned to each account. `ages` has the age of each of its short contracts."""
        if self.method == "pro-rata":
            return self._pro_rata({account: len(short) for account, short in ages.items()})
        queue = [
            ((age, self._ticket(account, 0)) if self.method == "fifo" else self._ticket(account, n), account)
            for account, short in ages.items()
            for n, age in enumerate(short, 1)
        ]
        return Counter(account for _, account in sorted(queue)[: self.quantity])

    def _pro_rata(self, pool):
        exact = {account: Fraction(self.quantity * n, sum(pool.values())) for account, n in pool.items()}
        whole = Counter({account: int(share) for account, share in exact.items()})
        by_remainder = sorted(pool, key=lambda account: (-(exact[account] % 1), self._ticket(account, 0)))
        return whole + Counter(by_remainder[: self.quantity - whole.total()])
