"""The three ways to share an assignment among short accounts.

Chance comes from SHA-256 and not from a generator of random numbers, so anyone can repeat a draw in any
language. A ticket is the digest of the seed, the assignment's id, the account and a number, with slashes
between them. The lowest ticket comes first.
"""

from hashlib import sha256
from heapq import nsmallest

from ledger.facts.draw import PoolEntry
from projections.accounting.cost import age

METHODS = ("fifo", "pro-rata", "random")
# At random, each contract takes a digest. This is far above any series' open interest.
MOST_TICKETS = 20_000_000


def shares(pool: list[PoolEntry], quantity: int, method: str, seed: int, name: str) -> list[int]:
    """The contracts that each entry of the pool is assigned. The pool must have that many."""

    def ticket(place: int, number: int = 0) -> bytes:
        return sha256(f"{seed}/{name}/{pool[place].account}/{number}".encode()).digest()

    places, drawn = range(len(pool)), [0] * len(pool)
    if method == "random":
        tickets = ((ticket(place, n + 1), place) for place in places for n in range(pool[place].available))
        for _, place in nsmallest(quantity, tickets):
            drawn[place] += 1
    elif method == "pro-rata":
        total = sum(entry.available for entry in pool)
        exact = [divmod(entry.available * quantity, total) for entry in pool]
        drawn = [whole for whole, _ in exact]
        by_remainder = sorted(places, key=lambda place: (-exact[place][1], ticket(place)))
        for place in by_remainder[: quantity - sum(drawn)]:
            drawn[place] += 1
    else:
        ages = [age(entry.opened, entry.trade or "") for entry in pool if entry.opened]
        for place in sorted(places, key=lambda place: (ages[place], ticket(place))):
            drawn[place] = min(quantity, pool[place].available)
            quantity -= drawn[place]
    return drawn
