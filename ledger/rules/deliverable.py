"""Reads a deliverable as the reports write it: `12 USO + 9.00 USD`, or `12 USO + cash in lieu of 0.5 USO`."""

import re
from decimal import Decimal
from typing import NamedTuple

from ledger.basics.formatting import format_number
from ledger.basics.numbers import recordable, trimmed

IN_LIEU = "cash in lieu of "
_PART = re.compile(rf"({IN_LIEU})?([0-9]+(?:\.[0-9]+)?) ([A-Z0-9][A-Z0-9._&+-]{{0,31}})", re.I | re.A)
_FORM = "write each part as a number and a share or a currency, joined by +, such as 12 USO + 9.00 USD"


class Part(NamedTuple):
    """So many of a share or of a currency. Only the class's currency tells which of the two a name is."""

    is_in_lieu: bool
    name: str
    amount: Decimal

    def __str__(self) -> str:
        return f"{IN_LIEU * self.is_in_lieu}{format_number(self.amount)} {self.name}"


def parts_of(text: str) -> list[Part]:
    """Raises ValueError for a text that is no deliverable."""
    parts = []
    # A ticker can hold a plus sign, but then no number and space follow the sign.
    for term in re.split(r" ?\+ ?(?=[0-9.]+ |cash in)", " ".join(text.split()), flags=re.I):
        found = _PART.fullmatch(term)
        if found is None:
            raise ValueError(_FORM)
        parts.append(Part(bool(found[1]), found[3].upper(), trimmed(recordable(Decimal(found[2])))))
    if not all(part.amount for part in parts):
        raise ValueError("leave out a part whose amount is zero")
    if len({(part.is_in_lieu, part.name) for part in parts}) < len(parts):
        raise ValueError("a share or a currency is named twice")
    return sorted(parts)


def in_one_spelling(text: str) -> str:
    return " + ".join(map(str, parts_of(text)))
