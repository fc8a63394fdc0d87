"""The shortcuts that the ledger takes for speed, and their thresholds. None of them changes an answer.

The variable CLEARING_LEDGER_TUNING sets them, so that a second process obeys too. `shortcuts=off` leaves only
the plain path, which replays every account from its first fact. Settings are separated by commas, and a later
one wins: `shortcuts=off,checkpoints=on`.
"""

import os
from functools import cache
from typing import Any, NamedTuple

from ledger.basics.errors import Refusal

TUNING_VARIABLE = "CLEARING_LEDGER_TUNING"
_SWITCHES = {"on": True, "off": False}


class Tuning(NamedTuple):
    """Each field that is true or false is a shortcut."""

    # A replay starts from a saved state.
    checkpoints: bool = True
    # A question about a few accounts, or a write to them, replays only those.
    account_scope: bool = True
    # An open ledger keeps its reference data, its contract specifications and the market's findings.
    reference_cache: bool = True
    # One statement reads what several replays, or several days of one replay, are about to need.
    prefetch: bool = True
    # Prices are checked from their keys where those show that none can be a break.
    price_keys: bool = True
    # `status` passes over the accounts that only held and traded.
    unchanged_accounts: bool = True
    # After a correction of prices or actions alone, `diff` leaves out the cash that cannot differ.
    same_business: bool = True
    # A second process reads long files, and shares long replays.
    second_process: bool = True

    # A query of the whole book replays half as many facts, on average, for each underlying group.
    facts_per_checkpoint: int = 256
    # A large book is saved less often, so that saving never costs more than the replay that it spares.
    entries_per_fact: int = 3
    prices_per_checkpoint: int = 1000
    # About so many positions go into one part of a checkpoint.
    entries_per_part: int = 1000
    # For more accounts than this, replaying all accounts is quicker.
    most_accounts: int = 400
    # A long read goes in chunks of whole days, with about so many events of a stream in each.
    events_per_chunk: int = 20_000
    # The journal packs its sums, which are by day, account and kind of posting, when it has more.
    most_sums: int = 150_000
    # Fewer prices a day are quicker to read than to check by their keys.
    least_prices_a_day: int = 40
    # Below these sizes of a log and of an import, starting a second process costs more than it saves.
    least_events_shared: int = 30_000
    least_bytes_shared: int = 4 << 20
    # The same for a write that is published.
    least_events_published: int = 5000


SHORTCUTS = tuple(name for name, value in Tuning._field_defaults.items() if value is True)
_THRESHOLDS = set(Tuning._fields) - set(SHORTCUTS)


def tuning() -> Tuning:
    return _parsed(os.environ.get(TUNING_VARIABLE, ""))


@cache
def _parsed(text: str) -> Tuning:
    chosen: dict[str, Any] = {}
    for setting in filter(None, text.replace(" ", "").split(",")):
        name, _, value = setting.partition("=")
        if name == "shortcuts" and value in _SWITCHES:
            chosen |= dict.fromkeys(SHORTCUTS, _SWITCHES[value])
        elif name in SHORTCUTS and value in _SWITCHES:
            chosen[name] = _SWITCHES[value]
        elif name in _THRESHOLDS and value.isdecimal() and (int(value) or name.startswith("least_")):
            chosen[name] = int(value)
        else:
            raise Refusal(
                f"{TUNING_VARIABLE} has the setting {setting!r}, which is not understood",
                f"Give shortcuts=off, or on or off for any of {', '.join(SHORTCUTS)}",
            )
    return Tuning(**chosen)
