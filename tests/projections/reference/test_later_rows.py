"""A later row of a class or an account changes only the columns that it has."""

import pytest

from tests.books.oro import EX, JUNE, accounts, amend, exercises, found, split, sure, table, trades
from tests.support import load, refusal

BARE = "date,class,type,venue,underlying,lot"
IN_FRANCS = table(
    f"{BARE},style,settlement,currency,class_group,expiry_rule",
    "2021-01-04,ORO,option,eurex,ORO,100,european,cash,CHF,METALS,day_before_third_friday",
)
NEW_LOT = table(f"{BARE},first_expiry", "2022-03-10,ORO,option,eurex,ORO,10,2022-09")
BOUGHT = trades("T1,2022-03-14,A,ORO,2022-06,C,20,buy,2,1", "T2,2022-03-14,A,ORO,2022-09,C,20,buy,2,1")


@pytest.mark.parametrize(
    "imports", [[[IN_FRANCS, NEW_LOT]], [[IN_FRANCS], [NEW_LOT]], [[NEW_LOT], [IN_FRANCS]]]
)
def test_a_new_lot_keeps_the_other_columns_in_any_order_of_imports(book, imports):
    for files in imports:
        load(book, *files)
    load(book, BOUGHT)
    assert sure(book.cash("2022-03-14"), "expiry amount currency") == [
        "2022-06-16 -200 CHF",
        "2022-09-15 -20 CHF",
    ]
    assert sure(book.positions("2022-03-14"), "class_group") == ["METALS", "METALS"]
    early = exercises("E1,2022-03-15,A,ORO,2022-06,C,20,exercise,1")
    assert "European" in refusal(book, early)


def test_a_later_row_follows_a_correction_of_the_earlier_one(book):
    load(book, IN_FRANCS, NEW_LOT, BOUGHT)
    amend(book, IN_FRANCS.replace("CHF", "GBP"))
    assert sure(book.cash("2022-03-14"), "currency") == ["GBP", "GBP"]
    assert load(book, NEW_LOT).recorded == 0


def test_an_amendment_keeps_the_columns_that_its_file_lacks(book):
    load(book, IN_FRANCS, BOUGHT)
    amend(book, table(BARE, "2021-01-04,ORO,option,eurex,ORO,50"))
    assert sure(book.cash("2022-03-14"), "amount currency") == ["-100 CHF", "-100 CHF"]


def test_typing_an_inherited_value_says_nothing_new_and_typing_another_does(book):
    load(book, IN_FRANCS, NEW_LOT)
    typed = table(f"{BARE},first_expiry,settlement", "2022-03-10,ORO,option,eurex,ORO,10,2022-09,cash")
    assert load(book, typed).recorded == 0
    assert "with no settlement" in refusal(book, typed.replace("cash", "physical"))


def test_a_row_for_a_class_that_an_action_made_keeps_what_the_action_gave_it(book):
    listed = table(f"{BARE},currency,product_group", "2021-01-04,ORO,option,idem,ORO,100,CHF,METALS")
    load(book, listed, split("idem", 2), table(BARE, f"{EX},ORO1,option,idem,ORO,200"))
    load(book, trades(f"T1,{EX},A,ORO1,2022-06,C,10,buy,1,1"))
    assert sure(book.cash(EX), "amount currency") == ["-200 CHF"]
    assert sure(book.positions(EX), "product_group") == ["METALS"]


@pytest.mark.parametrize(("venue", "currency"), [("occ", "USD"), ("eurex", "EUR"), ("zurich", "CHF")])
def test_a_class_with_no_currency_has_its_venues(book, venue, currency):
    own = '[[venue]]\nname = "zurich"\nfollows = "eurex"\ncurrency = "CHF"'
    load(book, own, table(BARE, f"2021-01-04,ORO,option,{venue},ORO,100"), BOUGHT)
    assert sure(book.cash("2022-03-14"), "currency") == [currency] * 2


def test_a_change_of_currency_is_a_doubt(book):
    load(book, IN_FRANCS, table(f"{BARE},currency", "2022-03-10,ORO,option,eurex,ORO,100,EUR"), BOUGHT)
    assert "ORO changes from CHF to EUR on 2022-03-10" in found(book.cash("2022-03-14"))


def test_a_change_of_expiry_rule_must_take_the_recorded_expiries_along(book):
    by_friday = table(f"{BARE},expiry_rule", "2021-01-04,ORO,option,eurex,ORO,100,third_friday")
    by_thursday = by_friday.replace("third", "day_before_third")
    load(book, by_friday, BOUGHT)
    said = refusal(book, by_thursday, amend=True, reason="Italian")
    assert f"ORO 2022-06 expires on 2022-06-16, but it is recorded as {JUNE} in trade T1" in said
    amend(book, by_thursday, BOUGHT)
    assert sure(book.positions("2022-03-14"), "expiry") == ["2022-06-16", "2022-09-15"]


OMNIBUS = [
    table(BARE, "2021-01-04,ORO,option,idem,ORO,100"),
    accounts("OMNI,gross", "C1,gross,OMNI"),
    trades("T1,2022-03-01,C1,ORO,2022-06,C,20,buy,5,1", "T2,2022-03-01,C1,ORO,2022-06,C,20,sell,2,1"),
]


@pytest.mark.parametrize(
    ("later", "held"),
    [
        ("account,netting,date\nC1,net,2022-03-10", "OMNI 3 0"),
        ("account,netting,parent,date\nC1,net,,2022-03-10", "C1 3 0"),
        ("account,parent,date\nC1,OTHER,2022-03-10", "OTHER 3 0"),
        ("account,parent,date\nC1,,2022-03-10", "C1 5 2"),
        ("account,owner,date\nC1,client,2022-03-10", "OMNI 5 2"),
    ],
)
def test_an_account_leaves_its_parent_only_by_a_parent_column(book, later, held):
    load(book, *OMNIBUS)
    load(book, later)
    assert sure(book.positions("2022-03-09", by="parent"), "account long short") == ["OMNI 5 2"]
    assert sure(book.positions("2022-03-10", by="parent"), "account long short") == [held]
    assert load(book, later).recorded == 0


def test_a_name_can_be_added_to_an_account_without_repeating_its_parent(book):
    load(book, *OMNIBUS)
    amend(book, "account,name,lei\nC1,Rossi Holding,000000invented000012")
    assert sure(book.positions("2022-03-09", by="parent"), "account long short") == ["OMNI 5 2"]
    assert "An LEI is" in refusal(book, "account,netting,lei\nC2,net,123")
    assert "first row" in refusal(book, "account,parent\nC2,OMNI")
