"""Exact numbers: one spelling for each value, and rounding only where a rule asks for it."""

from contextlib import AbstractContextManager
from decimal import ROUND_HALF_UP, Context, Decimal, localcontext
from fractions import Fraction
from functools import lru_cache

MOST_WHOLE_DIGITS = 12
MOST_DECIMALS = 12
ZERO = Decimal(0)

# Wide enough that sums and products of recorded numbers are never rounded.
_EXACT = Context(prec=120, rounding=ROUND_HALF_UP, Emin=-999999, Emax=999999, capitals=1, clamp=0)
_CENT = Decimal("0.01")
# The currencies whose minor unit in ISO 4217 is not a hundredth.
_MINOR_UNITS = {
    currency: Decimal(unit)
    for unit, currencies in {
        "1": "BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX UYI VND VUV XAF XOF XPF",
        "0.001": "BHD IQD JOD KWD LYD OMR TND",
        "0.0001": "CLF UYW",
    }.items()
    for currency in currencies.split()
}


def exactly() -> AbstractContextManager[Context]:
    """Shields arithmetic from the caller's decimal context."""
    return localcontext(_EXACT)


def trimmed(value: Decimal) -> Decimal:
    """The value without trailing zeros, so that 3.4 and 3.4000 are stored alike."""
    return Decimal(format(value.normalize(_EXACT), "f")) if value else ZERO


def recordable(value: Decimal) -> Decimal:
    """The trimmed value, if it is within the ledger's limits."""
    text = str(value)
    if len(text) <= MOST_DECIMALS and "E" not in text:  # Nearly every number.
        if text[-1] != "0":
            return value
        return Decimal(text.rstrip("0").rstrip(".") if "." in text else text) if value else ZERO
    if value and value.adjusted() >= MOST_WHOLE_DIGITS:
        raise ValueError(f"a number has at most {MOST_WHOLE_DIGITS} digits before the decimal point")
    if value != value.quantize(Decimal(f"1E-{MOST_DECIMALS}"), context=_EXACT):
        raise ValueError(f"a number has at most {MOST_DECIMALS} decimals")
    return trimmed(value)


def rounded(value: Fraction | Decimal, places: int) -> Decimal:
    """Rounds once, from the exact value, with ties away from zero."""
    numerator, denominator = value.as_integer_ratio()
    units = (2 * abs(numerator) * 10**places + denominator) // (2 * denominator)
    return Decimal(-units if numerator < 0 else units).scaleb(-places, _EXACT)


def cents(amount: Decimal) -> Decimal:
    result = amount.quantize(_CENT, context=_EXACT)
    return result if result else result.copy_abs()


def money(amount: Decimal, currency: str) -> Decimal:
    """The amount in its currency's decimals, with ties away from zero."""
    result = amount.quantize(_MINOR_UNITS.get(currency, _CENT), None, _EXACT)
    return result if result else result.copy_abs()


def to_tick(value: Fraction | Decimal, tick: Decimal) -> Decimal:
    """The nearest multiple of the tick. Of two that are as near, the higher."""
    ticks = (Fraction(value) / Fraction(tick) + Fraction(1, 2)) // 1
    return _EXACT.multiply(Decimal(ticks), tick)


@lru_cache(maxsize=1 << 12)
def padded(value: Decimal | None, places: int) -> Decimal | None:
    """The value with at least so many decimals. No digit is ever cut."""
    if value is None:
        return None
    shown = value.quantize(Decimal(f"1E-{places}"), context=_EXACT)
    return shown if shown == value else trimmed(value)


def last_place(value: Decimal, least_decimals: int) -> Decimal:
    """One unit in the value's last decimal place: 0.01 for 16.36. Trailing zeros may have been dropped."""
    return Decimal(1).scaleb(min(int(trimmed(value).as_tuple().exponent), -least_decimals))
