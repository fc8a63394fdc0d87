from decimal import ROUND_DOWN, Decimal, localcontext
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledger.basics.numbers import cents, money, padded, recordable, rounded, to_tick
from ledger.rules.adjustment import demerged


@pytest.mark.parametrize(
    ("value", "places", "result"),
    [("37.57305", 4, "37.5731"), ("-0.125", 2, "-0.13"), ("524.5", 0, "525"), (f"0.4{'9' * 60}", 0, "0")],
)
def test_ties_round_away_from_zero_and_only_once(value, places, result):
    assert str(rounded(Fraction(value), places)) == result


def test_there_is_no_negative_zero():
    assert str(cents(Decimal("-0.004"))) == "0.00"


@pytest.mark.parametrize(
    ("amount", "currency", "result"),
    [
        ("1234.5", "JPY", "1235"),
        ("-1.0005", "KWD", "-1.001"),
        ("12.345", "GBX", "12.35"),
        ("7", "EUR", "7.00"),
        ("-0.4", "JPY", "0"),
    ],
)
def test_money_has_the_decimals_of_its_currency_whatever_the_callers_context(amount, currency, result):
    with localcontext(prec=2, rounding=ROUND_DOWN):
        assert str(money(Decimal(amount), currency)) == result


@pytest.mark.parametrize(
    ("value", "tick", "result"),
    [
        ("2423.724", "0.05", "2423.70"),
        ("2423.725", "0.05", "2423.75"),
        ("200/3", "0.125", "66.625"),
        ("0.02", "0.05", "0.00"),
    ],
)
def test_a_value_goes_to_the_nearest_tick_and_a_tie_to_the_higher(value, tick, result):
    assert str(to_tick(Fraction(value), Decimal(tick))) == result


def test_padding_never_cuts_a_digit():
    assert [str(padded(Decimal(value), 2)) for value in ("3.4", "3.2406")] == ["3.40", "3.2406"]


@given(st.integers(-(10**12) + 1, 10**12 - 1), st.integers(0, 12), st.integers(1, 9))
def test_a_value_has_one_recorded_spelling(digits, places, zeros):
    short, long = Decimal(f"{digits}E-{places}"), Decimal(f"{digits * 10**zeros}E-{places + zeros}")
    assert recordable(short) == short
    assert str(recordable(short)) == str(recordable(long))


@pytest.mark.parametrize("text", ["1000000000000", "1E+12", "0.0000000000001"])
def test_a_number_beyond_the_limits_is_refused_not_rounded(text):
    with pytest.raises(ValueError, match="at most 12"):
        recordable(Decimal(text))


@given(st.integers(1, 10_000), st.lists(st.integers(1, 99), min_size=2, max_size=4))
def test_a_whole_basket_keeps_its_total(lot, parts):
    components = {f"S{number}": Decimal(part) for number, part in enumerate(parts)}
    basket = demerged(Decimal(lot), components, Decimal(sum(parts)))
    assert sum(basket.values()) == lot
    assert all(abs(basket[name] - lot * part / sum(parts)) < 1 for name, part in components.items())
