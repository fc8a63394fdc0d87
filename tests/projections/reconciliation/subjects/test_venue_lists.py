"""A venue's list of adjusted series has many that the firm never held."""

from tests.books.oro import CUM, listed, shown, split, trades
from tests.support import files, load

LIST = """cum_class,expiry,put_call,cum_strike,ex_class,ex_strike,ex_lot,ex_isin
ORO,2022-06,C,20,ORO1,10,200,
ORO,2022-09,P,23,ORO1,11.5,200,XX0000000017
ORO,2022-09,,,ORO1,,200,"""


def test_series_that_no_fact_names_are_checked_against_the_actions_terms(ledger, tmp_path):
    load(ledger, listed("idem"), trades(f"T1,{CUM},A,ORO,2022-06,C,20,buy,1,1"), split("idem", 2, id="S"))
    right, wrong = files(tmp_path, LIST, LIST.replace("11.5", "11.6"))
    assert ledger.reconcile(right, action="S").rows == []
    assert shown(ledger.reconcile(wrong, action="S"), "difference ours theirs") == ["ex_strike 11.5 11.6"]
