"""What the user asks of a reconciliation."""

import re
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal

from ledger.basics.errors import Refusal
from projections.reports.selection import Selection

Covered = Literal["accounts", "classes", "both"]
COVERED_COLUMNS = {"accounts": ("account",), "classes": ("class",), "both": ("account", "class")}
LONGEST_PARTY = 60


@dataclass(frozen=True)
class ReconcileRequest:
    day: date | None
    selection: Selection
    action: str | None
    covered: Covered | None
    tolerance: Decimal
    without_fees: bool = False
    party: str | None = None

    @classmethod
    def of(
        cls,
        day: date | None,
        selection: Selection,
        action: str | None,
        covered: Covered | None,
        given: object,
        without_fees: bool,
        party: str | None,
    ) -> "ReconcileRequest":
        tolerance = format(given, "f") if isinstance(given, Decimal) else str(given).strip()
        if not re.fullmatch(r"[0-9]{1,12}(\.[0-9]{1,12})?", tolerance):
            raise Refusal(
                f"{tolerance!r} is not a tolerance", "Give an amount with a decimal point, as in 0.05"
            )
        if covered and covered not in COVERED_COLUMNS:
            raise Refusal(f"A statement cannot cover {covered!r}", f"Use {', '.join(COVERED_COLUMNS)}")
        if party is not None:
            party = " ".join(party.split()).upper()
            if not (0 < len(party) <= LONGEST_PARTY and party.isprintable()):
                raise Refusal(f"{party!r} is not the name of a party", "Give a short name, such as BROKER")
        return cls(day, selection, action, covered, Decimal(tolerance), without_fees, party)
