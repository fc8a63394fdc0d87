"""Values as a page formats them. Only zeros are ever added to a number or taken from it."""

import datetime as dt
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from ledger.basics.formatting import format_value

# Values from a closed list, such as variation_margin. Users' own text is never reworded.
_WORDS = ("type", "item", "kind", "section", "step", "status", "method", "subject")
# Whole numbers that name something, and count nothing.
_NAMES = (
    *("sequence", "supersedes", "write", "known_at", "line", "position", "order", "closed_again"),
    *("price_sequence", "acceptance", "decided_in", "seed"),
)
CENTS = 2


def _places(number: Decimal, column: str) -> int:
    decimals = format_value(number).partition(".")[2]
    # K is quoted with as many decimals as the venue rounds it to.
    if column.endswith("ratio"):
        return len(decimals)
    return max(len(decimals.rstrip("0")), 0 if column.endswith("lot") else min(len(decimals), CENTS))


def common_places(values: Iterable[Any], column: str) -> int:
    """The decimals that line up a column of prices. An amount keeps its currency's own."""
    if not column.endswith(("strike", "price")):
        return 0
    return max((_places(value, column) for value in values if isinstance(value, Decimal)), default=0)


def shown_as(value: Any, column: str = "", places: int = 0) -> str:
    if isinstance(value, dt.datetime):
        return f"{value.astimezone(dt.UTC):%Y-%m-%d %H:%M:%S}"
    if isinstance(value, Decimal):
        return f"{value:,.{max(_places(value, column), places)}f}"
    if type(value) is int and column not in _NAMES:
        return f"{value:,}"
    return format_value(value).replace("_", " ") if column in _WORDS else format_value(value)
