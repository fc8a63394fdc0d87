"""The firm's accounts: which keep both sides, and which are clients of the omnibus account."""

from typing import NamedTuple

ACCOUNTS = ("A", "B", "C", "G", "H")
ALWAYS_NET = ("A", "B", "C")
OMNIBUS = "OMNI"


class Firm(NamedTuple):
    """For each account, the days on which it keeps both sides and those on which it is a client.

    An account can turn from gross to net, but not back.
    """

    gross: dict[str, range]
    clients: dict[str, range]

    def is_gross(self, account, day):
        return day in self.gross.get(account, ())

    def clients_on(self, day):
        return [account for account, days in self.clients.items() if day in days]

    def top(self, account, day):
        return OMNIBUS if account in self.clients_on(day) else account

    def kept(self, account, day, long, short):
        return (long, short) if self.is_gross(account, day) else (max(long - short, 0), max(short - long, 0))
