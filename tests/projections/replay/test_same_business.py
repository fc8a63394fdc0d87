"""After a corrected price, `diff` leaves out only the cash that is the same at both points."""

import pytest

from projections.accounts.book import Book
from tests.books.oro import CUM, EX, action, amend, closes, listed, prices, shown, trades
from tests.support import load

NEXT = "2022-04-05"
# One new share for one, at 10. K is (20 + 10) / 40 = 0.75 at a cum price of 20, and 0.7 at one of 25.
RIGHTS = action("idem", "rights_issue", "new_shares = 1; old_shares = 1; subscription_price = 10")


@pytest.fixture
def book(ledger):
    load(
        ledger,
        listed("idem"),
        RIGHTS,
        closes(f"{CUM},ORO,20"),
        trades(
            f"T1,{CUM},A,ORO,2022-06,C,20,buy,5,1",
            f"T2,{EX},A,ORO1,2022-06,C,15,buy,1,2",
            f"T3,{EX},B,ORO,2022-06,P,16,buy,3,1",
            f"T4,{EX},B,ORO,2022-06,,,buy,2,15",
        ),
        prices(f"{CUM},ORO,2022-06,C,20,1", f"{EX},ORO,2022-06,,,15.5", f"{NEXT},ORO,2022-06,,,16"),
    )
    return ledger


def cash_of(changes, item):
    return shown(changes, "account class before after", section="cash", item=item)


def test_only_the_adjusted_class_has_its_cash_worked_out(book, monkeypatch):
    amend(book, closes(f"{CUM},ORO,25"))
    worked_out, entry = set(), Book.entry

    def noted(replayed, series, item, *others, **named):
        worked_out.add((series.symbol, item))
        return entry(replayed, series, item, *others, **named)

    monkeypatch.setattr(Book, "entry", noted)
    # The lot is 100 / 0.75 = 133, and then 100 / 0.7 = 143. The premium was 2.
    assert cash_of(book.diff(), "premium") == ["A ORO1 -266 -286"]
    assert worked_out == {("ORO1", "premium"), ("ORO1", "differential")}


def test_a_corrected_settlement_price_changes_the_margin_of_a_standard_future(book):
    amend(book, prices(f"{NEXT},ORO,2022-06,,,17"))
    assert cash_of(book.diff(), "variation_margin") == ["B ORO 100 300"]


def test_a_standard_trade_that_another_k_breaks_loses_its_premium(book):
    """Under a K of 0.7, A holds calls of ORO1 at 14, and a closing sale of ORO at 14 is taken for a slip."""
    load(book, trades(f"T5,{NEXT},A,ORO,2022-06,C,14,sell,1,3,0,close"))
    amend(book, closes(f"{CUM},ORO,25"), accept_breaks=True)
    assert shown(book.breaks(), "key") == ["T5"]
    assert cash_of(book.diff(), "premium") == ["A ORO 300 0", "A ORO1 -266 -286"]
