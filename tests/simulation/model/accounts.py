"""The firm's accounts: which keep both sides, and which are clients of the omnibus account."""

from typing import NamedTuple

GROSS = ("G", "H")
ACCOUNTS = ("A", "B", "C", *GROSS)
OMNIBUS = "OMNI"


class Omnibus(NamedTuple):
    """`clients` has the days on which each account is beneath it."""

    is_gross: bool
    clients: dict[str, range]

    def clients_on(self, day):
        return [account for account, days in self.clients.items() if day in days]

    def top(self, account, day):
        return OMNIBUS if account in self.clients_on(day) else account


def netted(long, short):
    return max(long - short, 0), max(short - long, 0)
