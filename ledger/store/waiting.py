"""How long a command waits for a lock that another holds, and how it says that it is waiting."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from math import inf, nan

from ledger.basics.errors import Refusal
from ledger.basics.logs import log

LOCK_TIMEOUT_VARIABLE = "CLEARING_LEDGER_LOCK_TIMEOUT"
# Both databases count a wait in milliseconds, in 32 bits.
LONGEST_ATTEMPT = 86400
# A shorter wait is not worth a word.
_QUIET_SECONDS = 1


@dataclass(frozen=True)
class Waiting:
    """Without a `timeout` in seconds, the environment's holds. `tell` hears once of each long wait."""

    timeout: float | str | None = None
    tell: Callable[[str], None] | None = None

    def __post_init__(self) -> None:
        if self.timeout is not None:
            _seconds(self.timeout, "The lock timeout")

    @property
    def seconds(self) -> float:
        if self.timeout is not None:
            return float(self.timeout)
        return _seconds(os.environ.get(LOCK_TIMEOUT_VARIABLE, "10"), LOCK_TIMEOUT_VARIABLE)

    def take(self, name: str, attempt: Callable[[float], bool]) -> bool:
        """Whether the write lock was taken in time. `attempt` waits for it up to so many seconds."""
        allowed = self.seconds
        if attempt(min(allowed, _QUIET_SECONDS)):
            return True
        left = allowed - _QUIET_SECONDS
        if left > 0:
            log("waiting", ledger=name, seconds=str(allowed))
            if self.tell:
                limit = "until it ends" if allowed == inf else f"for up to {allowed:g} seconds"
                self.tell(f"Another write holds the lock on {name}. Waiting {limit}")
        while left > 0:
            if attempt(min(left, LONGEST_ATTEMPT)):
                return True
            left -= LONGEST_ATTEMPT
        return False


def _seconds(given: float | str, name: str) -> float:
    try:
        seconds = float(given)
    except (TypeError, ValueError):
        seconds = nan
    if not seconds >= 0:
        raise Refusal(f"{name} is {given!r}", "Give a number of seconds, or inf to wait without a limit")
    return seconds


def locked(name: str, otherwise: str = "") -> Refusal:
    return Refusal(
        f"Another write holds the lock on {name}{otherwise}, and nothing was written",
        f"Try again, or wait longer with --lock-timeout SECONDS or {LOCK_TIMEOUT_VARIABLE}",
    )
