"""A write notes two expiries a day apart in more cases than those that raise a doubt."""

from tests.books.oro import CUM, listed, trades
from tests.support import load


def test_a_third_expiry_two_days_earlier_leaves_the_note_and_raises_no_doubt(ledger):
    deals = (f"T{day},{CUM},A,ORO,2022-06-{day},C,20,buy,1,1" for day in (14, 16, 17))
    receipt = load(ledger, listed("idem"), trades(*deals))
    assert "a day apart, on 2022-06-16 and 2022-06-17" in " ".join(receipt.notes)
    assert ledger.positions(CUM).findings == []
