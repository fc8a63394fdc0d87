"""What a statement can be of: the columns that name a row, and those that are compared."""

from collections.abc import Mapping
from dataclasses import dataclass, field

SERIES = ("expiry", "put_call", "strike")
# Summed over the rows that a statement does not tell apart. Every other figure is a term, which they share.
SUMMED = ("long", "short", "net", "amount", "quantity", "shares", "cash")
# The figures to which a tolerance applies.
AMOUNTS = ("amount", "differential", "cash")
# The ledger knows these only where a listing gave them.
CODES = ("isin", "code", "ex_isin", "ex_code")


@dataclass(frozen=True)
class Subject:
    """The columns of one subject, and how its differences live. Its module in `subjects` has the rest."""

    name: str
    keys: tuple[str, ...]
    figures: tuple[str, ...]
    # These name a row only among rows that the keys leave alike, such as colliding strikes.
    tie_breakers: tuple[str, ...] = ()
    # Keys that follow from a row's other keys, so that a statement without them is no less detailed.
    implied_keys: tuple[str, ...] = ()
    # What a statement says by leaving a column out.
    defaults: Mapping[str, str] = field(default_factory=dict)
    # The columns that only this subject's differences show, written as for `columns`.
    own_columns: str = ""
    # Whether an empty cell says that there is no such figure, or says nothing.
    compares_blanks: bool = False
    # A statement is of the days of a period, so that a later day's statement does not take its place.
    has_period: bool = False
    # A difference belongs to the date in its row, whatever the statement's last day.
    dated_by_row: bool = False
    # After an expiry neither side has the row, so its difference closes without being put right.
    ends_at_expiry: bool = False


def words(text: str) -> tuple[str, ...]:
    return tuple(text.split())
