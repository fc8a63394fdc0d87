"""Numbers as people write them. A text is read under each decimal mark; the file decides between them."""

import re
from decimal import Decimal

from commands.readers.limits import MOST_NUMBER_CHARACTERS
from commands.readers.values.raw import CellFault
from ledger.basics.numbers import trimmed

_PLAIN = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,2})?")
_CURRENCY = re.compile(r"(€|\beuros?\b|^eur(?![a-z])|(?<![a-z])eur$)|(us\$)|[$£¥]", re.IGNORECASE)
_SPACES = re.compile("[ \u00a0\u2009\u202f'\u2019]")


def _unsigned(mark: str, separator: str) -> re.Pattern[str]:
    grouped = "|".join(rf"[1-9][0-9]{{0,2}}(?:[{gap}][0-9]{{3}})+" for gap in (separator, " "))
    return re.compile(
        rf"(?:(?:{grouped}|[0-9]+)(?:[{mark}][0-9]+)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]{{1,2}})?"
    )


_CONVENTIONS = {
    "point": (_unsigned(".", ","), str.maketrans("", "", ", ")),
    "comma": (_unsigned(",", "."), str.maketrans(",", ".", ". ")),
}


def plain_number(text: str) -> Decimal:
    """A number in a format that fixes the decimal point and has no thousands separator."""
    _limit_length(text)
    if not _PLAIN.fullmatch(text):
        raise CellFault("This is not a number", "Write it like 1234.5, with a point and no other separator")
    return Decimal(text)


def number_readings(text: str) -> dict[str, Decimal]:
    """The value under each decimal mark with which the text makes sense."""
    _limit_length(text)
    sign, digits = "", text
    if not (text[:1].isdigit() and text[-1:].isdigit()):
        sign, digits = _split_sign(_CURRENCY.sub("", text, count=1).strip().replace("\u2212", "-"))
    digits = _SPACES.sub(" ", digits)
    return {
        convention: _without_binary_noise(sign + digits.translate(to_plain))
        for convention, (pattern, to_plain) in _CONVENTIONS.items()
        if pattern.fullmatch(digits)
    }


def currency_sign(text: str) -> str | None:
    """The currency that is written on a figure; or just its sign, where several currencies share that."""
    found = _CURRENCY.search(text.strip())
    return found and ("EUR" if found[1] else "USD" if found[2] else found[0])


def spreadsheet_number(value: float) -> Decimal:
    """The 15 digits that a spreadsheet keeps; the rest is an artefact of binary fractions."""
    return trimmed(Decimal(f"{value:.15g}"))


def _limit_length(text: str) -> None:
    if len(text) > MOST_NUMBER_CHARACTERS:
        raise CellFault(f"A number can have at most {MOST_NUMBER_CHARACTERS} characters", "Correct it")


def _split_sign(text: str) -> tuple[str, str]:
    if text.startswith("(") and text.endswith(")"):
        return "-", text[1:-1].strip()
    if text.startswith(("+", "-")):
        return text[0], text[1:].strip()
    if text.endswith("-"):
        return "-", text[:-1].strip()
    return "", text


def _without_binary_noise(text: str) -> Decimal:
    """3.4000000000000004 is a program's way to print 3.4. A long number that is no such print is kept."""
    value = Decimal(text)
    if len(text) > 16 and len(text.partition(".")[2]) > 8:
        binary = float(text)
        short = spreadsheet_number(binary)
        prints = Decimal(repr(binary)), Decimal(f"{binary:.17g}")
        if value in prints and len(value.as_tuple().digits) > 15 and len(short.as_tuple().digits) <= 11:
            return short
    return value
