"""OSI symbols, which name a US option in one text: `ZED   250117C00122500`.

A symbol is the root padded to six characters, the expiry as YYMMDD, C or P, and the strike in thousandths as
eight digits. Brokers often drop the padding.
"""

import re
from datetime import date
from decimal import Decimal
from typing import NamedTuple

_ROOT = re.compile(r"[A-Z0-9]{1,6}")
# OCC's roots have no point, but some programs keep that of a share class, as in ZED.B.
_WRITTEN_ROOT = rf"{_ROOT.pattern}|[A-Z]{{1,5}}\.[A-Z][0-9]?"
_SYMBOL = re.compile(rf"({_WRITTEN_ROOT}) *([0-9]{{2}})([0-9]{{2}})([0-9]{{2}})([CP])([0-9]{{8}})")
_CENTURY = 2000
SHORTEST = 16
# A root has six characters at most, and an adjusted one keeps four letters before its digit.
ROOT_LETTERS = 4


class OsiTerms(NamedTuple):
    root: str
    expiry: date
    put_call: str
    strike: Decimal


def osi_symbol(root: str, expiry: date, put_call: str, strike: Decimal) -> str | None:
    """The padded symbol, or None for terms that it cannot spell, such as a strike with four decimals."""
    numerator, denominator = strike.as_integer_ratio()
    thousandths, rest = divmod(numerator * 1000, denominator)
    fits = not rest and 0 < thousandths < 10**8 and _CENTURY <= expiry.year < _CENTURY + 100
    if not (fits and _ROOT.fullmatch(root) and put_call in ("C", "P")):
        return None
    return f"{root:<6}{expiry:%y%m%d}{put_call}{thousandths:08}"


def looks_like_osi(text: str) -> bool:
    return len(text) >= SHORTEST and _SYMBOL.fullmatch(" ".join(text.upper().split())) is not None


def osi_terms(text: str) -> OsiTerms | None:
    """None for a text of another shape. Raises ValueError for one of this shape that names no series."""
    match = _SYMBOL.fullmatch(text.strip().upper())
    if match is None:
        return None
    root, year, month, day, put_call, digits = match.groups()
    if not int(digits):
        raise ValueError("its strike is zero")
    try:
        expiry = date(_CENTURY + int(year), int(month), int(day))
    except ValueError:
        raise ValueError(f"{year}{month}{day} is not a date") from None
    return OsiTerms(
        root, expiry, put_call, Decimal(f"{int(digits[:5])}.{digits[5:]}".rstrip("0").rstrip("."))
    )


def root_of(ticker: str) -> str:
    """A root has no punctuation: options on BRK.B are BRKB."""
    return "".join(filter(str.isalnum, ticker))
