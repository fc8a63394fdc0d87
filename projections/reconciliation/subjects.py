"""What a statement can be of: its columns, those that name a row, and those that are compared."""

from dataclasses import dataclass

from commands.readers import CellType, Layout
from commands.readers.layouts import FIELD_TYPES

SERIES = ("expiry", "put_call", "strike")
# Summed over the rows that a statement does not tell apart. Every other figure is a term, which they share.
SUMMED = ("long", "short", "net", "amount")
AMOUNTS = ("amount", "differential")
# The ledger knows these only where a listing gave them.
CODES = ("isin", "code", "ex_isin", "ex_code")
# An adjusted series is named by its cum terms.
CUM_TERMS = {"cum_class": "class", "cum_strike": "strike", "cum_version": "version"}


@dataclass(frozen=True)
class Subject:
    """`tie_breakers` name a row only among rows that the keys leave alike, such as colliding strikes."""

    name: str
    keys: tuple[str, ...]
    figures: tuple[str, ...]
    tie_breakers: tuple[str, ...] = ()
    # Whether an empty cell says that there is no such figure, or says nothing.
    compares_blanks: bool = False


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


POSITIONS = Subject(
    "positions",
    _words("account class type expiry put_call strike version status"),
    _words("long short net lot deliverable underlying class_group product_group isin code"),
    ("original_strike", "lot"),
)
CASH = Subject(
    "cash",
    _words("date value_date account class expiry put_call strike version item currency"),
    _words("amount previous_price price lot"),
    ("original_strike",),
)
PARAMETERS = Subject(
    "parameters",
    ("class", "type"),
    _words(
        "multiplier share underlying_value margin_interval straddle_margin minimum_margin "
        "short_option_adjustment offset class_group product_group underlying deliverable currency"
    ),
    compares_blanks=True,
)
ADJUSTMENTS = Subject(
    "adjustments",
    _words("action class type expiry put_call strike version"),
    _words(
        "ratio ex_class ex_strike cum_lot ex_lot cum_price ex_price ex_version differential deliverable "
        "ex_isin ex_code"
    ),
    ("cum_lot",),
)
SUBJECTS = {subject.name: subject for subject in (POSITIONS, CASH, PARAMETERS, ADJUSTMENTS)}

_TYPES = FIELD_TYPES | {
    name: cell_type
    for cell_type, names in {
        CellType.TEXT: "action deliverable ex_code",
        CellType.SYMBOL: "cum_class ex_class ex_isin",
        CellType.WORD: "item share",
        CellType.WHOLE: "net accounts cum_version ex_version",
        CellType.NUMBER: "previous_price underlying_value cum_strike ex_strike ex_price differential",
        CellType.SIZE: "multiplier cum_lot ex_lot",
        CellType.DATE: "value_date",
    }.items()
    for name in names.split()
}


def _layout(subject: Subject, more: str, required: str, without: tuple[str, ...] = ()) -> Layout:
    spelt = {name: cum for cum, name in CUM_TERMS.items()} if subject is ADJUSTMENTS else {}
    names = (*subject.keys, *subject.figures, *subject.tie_breakers, *more.split())
    columns = [spelt.get(name, name) for name in names if name not in without]
    return Layout(
        subject.name,
        {name: _TYPES[name] for name in columns},
        [tuple(choices.split("|")) for choices in required.split()],
    )


LAYOUTS = (
    # Beside an expiry, a column headed Type holds calls and puts.
    _layout(POSITIONS, "date side quantity", "class|isin|code expiry|isin|code long|net|quantity", ("type",)),
    _layout(
        POSITIONS,
        "date side quantity accounts",
        "class long|net|quantity",
        (*SERIES, "version", "original_strike", "isin", "code"),
    ),
    _layout(CASH, "", "amount"),
    _layout(
        PARAMETERS,
        "date",
        "class margin_interval|multiplier|underlying_value|straddle_margin|minimum_margin"
        "|short_option_adjustment",
    ),
    _layout(ADJUSTMENTS, "ex_date", "ex_strike|ex_lot|ex_price"),
)
