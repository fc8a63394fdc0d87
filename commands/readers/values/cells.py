"""Turns one raw cell into the value of its column's type."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from enum import Enum, auto
from typing import Any, NamedTuple

from commands.readers.limits import MOST_CELL_CHARACTERS
from commands.readers.source import ReadOptions
from commands.readers.values.conventions import Convention
from commands.readers.values.dates import (
    date_readings,
    expiry_month,
    expiry_week,
    has_short_year,
    serial_date,
)
from commands.readers.values.numerals import currency_sign, number_readings, plain_number
from commands.readers.values.raw import Cell, CellFault, Formatted, Percent, Unreadable
from commands.readers.values.vocabulary import CHOICES, SYNONYMS, folded


class CellType(Enum):
    TEXT = auto()  # str, as written: ids and accounts
    LABEL = auto()  # str: any cell as it is shown, for the step that understands its column
    SYMBOL = auto()  # str in upper case: classes, ISINs
    CURRENCY = auto()  # str in upper case, but GBp is GBX
    WORD = auto()  # str in lower case with underscores, translated where known; put_call is C or P
    WHOLE = auto()  # int
    NUMBER = auto()  # Decimal
    SIZE = auto()  # Decimal, like a lot often in the thousands: a comma delimiter does not settle 1.000
    PERCENTAGE = auto()  # Decimal: 19.75 for 19.75%
    DATE = auto()  # date
    EXPIRY = auto()  # date, or the str YYYY-MM or, for a week, YYYY-MMwN
    DATES = auto()  # list of dates


NUMERIC = frozenset({CellType.WHOLE, CellType.NUMBER, CellType.SIZE, CellType.PERCENTAGE})
_DATED = frozenset({CellType.DATE, CellType.EXPIRY})
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
_LOOK_LIKE_SPACES = dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f"), " ")
# An id is kept to the letter, so that a row which was recorded once is always known again.
_IDS = ("id", "trade", "exercise", "original_id", "replaces", "cancels")
# A small last letter marks a hundredth of the currency.
_CURRENCIES = {"GBp": "GBX", "ZAc": "ZAC", "ILa": "ILA", "USd": "USX", "€": "EUR"}
_CURRENCY_NAMES = {"EU": "EUR", "EURO": "EUR"}
_GUARDED = tuple(f"'{start}" for start in "=+-@\t\r'")
_GUARD_INSIDE = re.compile(r"""(?<=[;\t\r\n])'(?=[ "]*[-=+@])""")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')
_SPREADSHEET_ERROR = re.compile(r"#(?:N/[AD]|(?:REF|RIF|VALUE|VALORE|DIV/0|NUM|NULL)!|N[AO]ME\?|##+)")
_SHORTENED_ID = re.compile(r"\d(?:[.,]\d+)?E\+\d\d")
_KEEP_AS_TEXT = "Format the column as text and enter the values again"

# The distinct cells, from the whole file, of the columns of some types.
CellsOfTypes = Callable[[frozenset[CellType]], Iterable[Cell]]


class CellStyle(NamedTuple):
    """What a file's format says about how its cells are written."""

    delimiter: str | None
    # The format fixes the decimal point, so that 2,395 is a mistake and never 2395.
    plain_numbers: bool
    # A bare 42895 is a date, as in a spreadsheet that counts its days from 1900.
    serial_dates: bool


# The fields of TOML, XML and FIX.
FIXED_FORMAT = CellStyle(delimiter=None, plain_numbers=True, serial_dates=False)


class CellReader:
    """Reads the cells of one file, and holds them to one way of writing numbers and dates."""

    def __init__(
        self,
        options: ReadOptions,
        note: Callable[[str], None],
        style: CellStyle = FIXED_FORMAT,
        cells: CellsOfTypes = lambda _: (),
    ) -> None:
        self._note, self._cells = note, cells
        self._delimiter, self._plain_numbers, self._takes_serial_dates = style
        self._decimal = Convention("--decimal", options.decimal, self._number_evidence)
        self._date_order = Convention("--date-order", options.date_order, self._date_evidence)

    def read(self, cell: Cell, column: str, cell_type: CellType) -> Any:
        """The value, or None for an empty cell. Raises CellFault."""
        if isinstance(cell, Unreadable):
            raise CellFault(cell.message, cell.remedy)
        if isinstance(cell, Formatted):
            cell = cell.number if cell_type in NUMERIC or cell_type in _DATED else cell.shown
        if isinstance(cell, str) and not (cell := self.tidy(cell)):
            return None
        if cell_type in NUMERIC:
            if isinstance(cell, str) and currency_sign(cell) not in (None, "EUR") and not _is_money(column):
                raise CellFault("This column takes no currency sign", "Give a plain number")
            return self._number(cell, cell_type)
        if cell_type in _DATED:
            return self._date(cell, cell_type)
        if cell_type is CellType.DATES:
            days = re.split(r"[;,\s]+", cell) if isinstance(cell, str) else [cell]
            return [self._date(day, CellType.DATE) for day in days if day]
        if cell_type is CellType.LABEL:
            return str(cell)
        # In Italian, valuta is also the value date.
        if cell_type is CellType.CURRENCY and (isinstance(cell, dt.date) or date_readings(str(cell))):
            return None
        text = _text(cell)
        if not text.isascii() and column not in _IDS:
            text = plain_spaces(text)
        if cell_type is CellType.WORD:
            return _word(text, column)
        if cell_type is CellType.CURRENCY:
            return _CURRENCIES.get(text) or _CURRENCY_NAMES.get(text.upper(), text.upper())
        return text.upper() if cell_type is CellType.SYMBOL else text

    def has_decimal_points(self, cell_type: CellType) -> bool:
        """Whether it is settled that digits, a point and digits in such a column mean just that."""
        return cell_type is CellType.NUMBER and self._decimal.choice == "point"

    def tidy(self, text: str) -> str:
        if len(text) > MOST_CELL_CHARACTERS:
            raise CellFault(f"A cell can have at most {MOST_CELL_CHARACTERS:,} characters", "Shorten it")
        if not text.isascii():
            text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
        text = text.strip()
        if self._delimiter and "'" in text:
            text = _GUARD_INSIDE.sub("", text)
        if self._delimiter and text.startswith(("'", "=")):
            # Two ways in which a CSV keeps a spreadsheet from interpreting its text.
            if text.startswith(_GUARDED):
                return text[1:]
            if match := _TEXT_FORMULA.fullmatch(text):
                return match[1].strip()
        return text

    def _number(self, cell: Cell, cell_type: CellType) -> Decimal | int:
        if cell_type is not CellType.PERCENTAGE and str(cell).endswith("%"):
            raise CellFault("This column does not take a percentage", "Give a plain number")
        if isinstance(cell, Percent):
            return cell.shown
        value = cell if isinstance(cell, Decimal) else self._written_number(str(cell), cell_type)
        if cell_type is not CellType.WHOLE:
            return value
        if value != value.to_integral_value():
            raise CellFault("This is not a whole number", "Correct it")
        return int(value)

    def _written_number(self, text: str, cell_type: CellType) -> Decimal:
        if self._plain_numbers:
            return plain_number(text.removesuffix("%").rstrip())
        readings = _number_readings(text)
        if not readings or (cell_type is CellType.PERCENTAGE and "€" in text):
            raise CellFault("This is not a number", "Write it like 1234.5, or leave the cell empty for none")
        # Commas between cells suggest a decimal point, but too weakly to turn 1.000 contracts into one.
        suggested = (
            self._delimiter == "," and "." in text and cell_type not in (CellType.WHOLE, CellType.SIZE)
        )
        return self._decimal.choose(text, readings, "point" if suggested else None)

    def _date(self, cell: Cell, cell_type: CellType) -> dt.date | str:
        if isinstance(cell, dt.date):
            return cell
        text = str(cell)
        if readings := date_readings(text):
            if has_short_year(text):
                self._note("in dates with a two-digit year, the last number is read as the year")
            return self._date_order.choose(text, readings)
        if cell_type is CellType.EXPIRY and (month := expiry_month(text) or expiry_week(text)):
            return month
        if self._takes_serial_dates and (date := serial_date(text)):
            self._note("five-digit numbers in date columns are read as Excel dates")
            return date
        month_too = ", or a month like 2017-09" if cell_type is CellType.EXPIRY else ""
        raise CellFault("This is not a date", f"Write it like 2017-06-09{month_too}")

    def _number_evidence(self) -> Iterator[tuple[str, Mapping[str, object]]]:
        return self._evidence(NUMERIC, _number_readings)

    def _date_evidence(self) -> Iterator[tuple[str, Mapping[str, object]]]:
        return self._evidence(_DATED, date_readings)

    def _evidence(
        self, types: frozenset[CellType], readings: Callable[[str], Mapping[str, object]]
    ) -> Iterator[tuple[str, Mapping[str, object]]]:
        for cell in self._cells(types):
            if isinstance(cell, str):
                try:
                    text = self.tidy(cell)
                    yield text, readings(text)
                except CellFault:
                    continue


def _is_money(column: str) -> bool:
    """Whether it is a figure of a row whose currency is checked."""
    return column.endswith(("price", "strike", "fee")) or column in ("amount", "debit", "credit")


def plain_spaces(text: str) -> str:
    return text.translate(_LOOK_LIKE_SPACES)


def _number_readings(text: str) -> dict[str, Decimal]:
    return number_readings(text.removesuffix("%").rstrip())


def _text(cell: Cell) -> str:
    if isinstance(cell, Decimal):
        if cell.adjusted() >= 15:
            raise CellFault("A spreadsheet keeps only 15 digits of a number this long", _KEEP_AS_TEXT)
        return format(cell, "f")
    if not isinstance(cell, str):
        raise CellFault("The cell holds a date or a percentage where text belongs", _KEEP_AS_TEXT)
    if _SPREADSHEET_ERROR.fullmatch(cell):
        raise CellFault("This is a spreadsheet's error value", "Correct the formula and save the file again")
    if _SHORTENED_ID.fullmatch(cell):
        raise CellFault("A spreadsheet has shortened this number and lost its digits", _KEEP_AS_TEXT)
    return cell


def _word(text: str, column: str) -> str | None:
    choices = CHOICES.get(column)
    if choices is None:
        return SYNONYMS.get(column, {}).get(folded(text)) or re.sub(r"[\s-]+", "_", text.lower())
    if folded(text) not in choices:
        known = " or ".join(value for value in dict.fromkeys(choices.values()) if value)
        raise CellFault(f"This is no known {column}", f"Write {known}, or translate it with --map")
    return choices[folded(text)] or None
