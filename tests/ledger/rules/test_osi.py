from datetime import date
from decimal import Decimal

import pytest

from ledger.rules.osi import osi_symbol, osi_terms

EXPIRY = date(2025, 1, 17)


@pytest.mark.parametrize(
    ("symbol", "terms"),
    [
        ("ZED   250117C00122500", ("ZED", EXPIRY, "C", Decimal("122.5"))),
        ("ZED1  250117P00100000", ("ZED1", EXPIRY, "P", Decimal(100))),
        ("ABCDE2250117P00000125", ("ABCDE2", EXPIRY, "P", Decimal("0.125"))),
    ],
)
def test_a_symbol_is_spelt_padded_and_read_either_way(symbol, terms):
    assert osi_symbol(*terms) == symbol
    assert osi_terms(symbol) == osi_terms(symbol.replace(" ", "").lower()) == terms


@pytest.mark.parametrize(
    ("root", "strike"), [("TOOLONG", "1"), ("BRK.B", "1"), ("ZED", "3.2406"), ("ZED", "100000")]
)
def test_terms_that_do_not_fit_have_no_symbol(root, strike):
    assert osi_symbol(root, EXPIRY, "C", Decimal(strike)) is None


def test_a_class_is_no_symbol_and_an_impossible_one_is_an_error():
    assert osi_terms("ZED1") is None
    with pytest.raises(ValueError, match="250231 is not a date"):
        osi_terms("ZED   250231C00122500")
