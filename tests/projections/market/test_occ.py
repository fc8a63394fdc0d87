"""OCC's methods for puts, shorts and futures, one after another, and by a memo's figures. All invented."""

import pytest

from tests.books.oro import (
    CUM,
    EX,
    EX2,
    HELD,
    JUNE,
    accounts,
    action,
    amend,
    closes,
    exercises,
    found,
    listed,
    prices,
    shown,
    sure,
    trades,
)
from tests.support import load, refusal

TERMS = "class strike lot long short deliverable"
SHORT_PUTS = trades("T1,2022-03-01,A,ORO,2022-06,P,45,sell,2,1")
EVENTS = {
    "3 for 1": ("split", "new_shares = 3; old_shares = 1"),
    "3 for 2": ("split", "new_shares = 3; old_shares = 2"),
    "5% in stock": ("bonus_issue", "new_shares = 1; old_shares = 20"),
    "100% in stock": ("bonus_issue", "new_shares = 1; old_shares = 1"),
    "1 for 4": ("split", "new_shares = 1; old_shares = 4"),
    "1 for 7": ("split", "new_shares = 1; old_shares = 7; cash_in_lieu = { ORO = 280 }"),
    "dividend": ("special_dividend", "amount = 2.5"),
    "least dividend": ("special_dividend", "amount = 0.125"),
    "small dividend": ("special_dividend", "amount = 0.124"),
    "spin-off": ("demerger", "components = { ORO = 1, RAME = 0.125 }; cash_in_lieu = { RAME = 30 }"),
    "for shares": ("takeover", 'new_underlying = "RAME"; new_shares = 0.8'),
    "for both": (
        "takeover",
        'new_underlying = "RAME"; new_shares = 0.455; cash = 12; cash_in_lieu = { RAME = 60 }',
    ),
    "for cash": ("takeover", "cash = 41"),
    "new ticker": ("rename", 'new_underlying = "AUR"'),
}


def event(name, **named):
    return action("occ", *EVENTS[name], **named)


@pytest.mark.parametrize(
    ("name", "held", "delivered"),
    [
        ("3 for 1", "ORO 15 100 0 6 -", ["ORO 100 -1500"]),
        ("100% in stock", "ORO 22.5 100 0 4 -", ["ORO 100 -2250"]),
        ("3 for 2", "ORO1 30 150 0 2 -", ["ORO 150 -4500"]),
        # 45 ÷ 1.05 = 42.857
        ("5% in stock", "ORO1 42.86 105 0 2 -", ["ORO 105 -4500.3"]),
        ("1 for 4", "ORO1 45 100 0 2 25 ORO", ["ORO 25 -4500"]),
        # 100 ÷ 7 is 14 and two sevenths, at 280.
        ("1 for 7", "ORO1 45 100 0 2 14 ORO + 80.00 USD", ["ORO 14 -4420"]),
        ("dividend", "ORO 42.5 100 0 2 -", ["ORO 100 -4250"]),
        ("least dividend", "ORO 44.88 100 0 2 -", ["ORO 100 -4488"]),
        ("small dividend", "ORO 45 100 0 2 -", ["ORO 100 -4500"]),
        ("spin-off", "ORO1 45 100 0 2 100 ORO + 12 RAME + 15.00 USD", ["ORO 100 -4485", "RAME 12 0"]),
        ("for shares", "RAME1 45 100 0 2 80 RAME", ["RAME 80 -4500"]),
        # 100 × 12, and half a share at 60.
        ("for both", "RAME1 45 100 0 2 45 RAME + 1230.00 USD", ["RAME 45 -3270"]),
        ("new ticker", "AUR 45 100 0 2 -", ["AUR 100 -4500"]),
    ],
)
def test_the_writer_of_a_put_takes_the_new_deliverable(book, name, held, delivered):
    load(book, listed("occ"), SHORT_PUTS, event(name))
    assert sure(book.positions(EX), TERMS) == [held]
    assert sure(book.cash(EX), "amount") == []
    symbol, strike = held.split()[:2]
    load(book, exercises(f"E1,{EX},A,{symbol},2022-06,P,{strike},assignment,1"))
    assert sure(book.deliveries(EX), "underlying shares cash") == delivered


@pytest.mark.parametrize(
    ("name", "symbol", "price", "held", "amount"),
    [
        # Each future was last settled at 45, and settles 0.5 above its adjusted price.
        ("3 for 1", "ORO", "15.5", "100 6", "-300"),
        ("3 for 2", "ORO1", "30.5", "150 2", "-150"),
        ("1 for 4", "ORO1", "45.5", "100 2", "-100"),
        ("dividend", "ORO", "43", "100 2", "-100"),
        ("spin-off", "ORO1", "45.5", "100 2", "-100"),
        ("for both", "RAME1", "45.5", "100 2", "-100"),
        ("new ticker", "AUR", "45.5", "100 2", "-100"),
    ],
)
def test_a_short_future_is_marked_from_its_adjusted_price(book, name, symbol, price, held, amount):
    load(
        book,
        listed("occ"),
        event(name),
        trades(f"T1,{CUM},A,ORO,2022-06,,,sell,2,45"),
        prices(f"{CUM},ORO,2022-06,,,45", f"{EX},{symbol},2022-06,,,{price}"),
    )
    assert sure(book.positions(EX), "class lot short") == [f"{symbol} {held}"]
    assert sure(book.cash(EX), "item amount") == [f"variation_margin {amount}"]


@pytest.mark.parametrize(
    ("first", "second", "held"),
    [
        ("3 for 1", "3 for 1", "ORO 5 100 0 18 -"),
        ("3 for 1", "dividend", "ORO 12.5 100 0 6 -"),
        ("dividend", "3 for 1", "ORO 14.17 100 0 6 -"),
        ("3 for 1", "1 for 4", "ORO1 15 100 0 6 25 ORO"),
        ("3 for 2", "3 for 1", "ORO1 10 150 0 6 -"),
        ("3 for 2", "3 for 2", "ORO1 20 225 0 2 -"),
        ("3 for 2", "1 for 7", "ORO1 30 150 0 2 21 ORO + 120.00 USD"),
        ("3 for 2", "spin-off", "ORO1 30 150 0 2 150 ORO + 18 RAME + 22.50 USD"),
        ("1 for 4", "3 for 1", "ORO1 45 100 0 2 75 ORO"),
        ("1 for 4", "1 for 7", "ORO1 45 100 0 2 3 ORO + 160.00 USD"),
        ("1 for 7", "for cash", "ORO1 45 100 0 2 654.00 USD"),
        ("1 for 4", "new ticker", "AUR1 45 100 0 2 25 AUR"),
        ("spin-off", "3 for 1", "ORO1 45 100 0 2 300 ORO + 12 RAME + 15.00 USD"),
        ("spin-off", "for cash", "ORO1 45 100 0 2 12 RAME + 4115.00 USD"),
    ],
)
def test_a_second_event_starts_from_the_adjusted_terms(book, first, second, held):
    load(book, listed("occ"), SHORT_PUTS, event(first), event(second, on=EX2))
    assert sure(book.positions(EX2), TERMS) == [held]
    assert shown(book.history(EX2), "position step") == ["1 trade", "1 adjustment", "1 adjustment"]


def test_a_merger_adds_to_the_acquirers_shares_that_a_spin_off_gave(book):
    load(book, listed("occ"), SHORT_PUTS, event("spin-off"), event("for shares", on=EX2))
    assert sure(book.positions(EX2), "strike lot deliverable") == ["45 100 92 RAME + 15.00 USD"]


def test_a_split_of_the_spun_off_share_changes_only_its_part(book):
    load(book, listed("occ"), SHORT_PUTS, event("spin-off"), event("3 for 1", on=EX2, share="RAME"))
    assert sure(book.positions(EX2), TERMS) == ["ORO1 45 100 0 2 100 ORO + 36 RAME + 15.00 USD"]


def test_a_second_reverse_split_gives_the_standard_class_the_next_digit(book):
    later = trades("T2,2022-04-05,B,ORO,2022-06,C,180,buy,1,1")
    load(book, listed("occ"), SHORT_PUTS, later, event("1 for 4"), event("1 for 7", on=EX2))
    assert sure(book.positions(EX2, account="B"), "osi deliverable") == [
        "ORO2  220617C00180000 14 ORO + 80.00 USD"
    ]


def test_a_root_of_five_letters_is_cut_before_its_digit(book):
    held = trades("T1,2022-03-01,A,ORONE,2022-06,P,45,sell,2,1")
    load(book, listed("occ", symbol="ORONE"), held, event("3 for 2", share="ORONE"))
    load(book, f"id,date,account,symbol,side,quantity,price\nT2,{EX},A,ORON1220617P00030000,buy,1,2")
    assert sure(book.positions(EX), "osi short") == ["ORON1 220617P00030000 1"]
    assert sure(book.cash(EX), "amount") == ["-300"]


def test_an_assignment_before_the_ex_date_keeps_its_terms(book):
    load(
        book,
        listed("occ"),
        SHORT_PUTS,
        event("3 for 1"),
        exercises(f"E1,{CUM},A,ORO,2022-06,P,45,assignment,1"),
    )
    assert sure(book.deliveries(EX), "shares cash") == ["100 -4500"]
    assert sorted(sure(book.positions(EX), "strike short status")) == ["15 3 open", "45 1 assigned"]


@pytest.mark.parametrize(("close", "delivered"), [("315", ["28 -8840"]), ("315.7", []), ("320", [])])
def test_an_expiry_is_decided_on_the_deliverable_with_its_cash(book, close, delivered):
    # (14 × the close + 80) ÷ 100 is 44.90, 44.998 and 45.60. Without the cash, the last would be 44.80.
    load(book, listed("occ"), SHORT_PUTS, event("1 for 7"), closes(f"{JUNE},ORO,{close}"))
    assert sure(book.deliveries(JUNE), "shares cash") == delivered


class TestCashInLieu:
    WAITING = action("occ", "demerger", "components = { ORO = 1, RAME = 0.125 }")
    ASSIGNED = exercises(f"E1,{EX},A,ORO1,2022-06,P,45,assignment,2")

    def test_the_cash_waits_and_diff_shows_it_fixed(self, book):
        load(book, listed("occ"), SHORT_PUTS, self.WAITING, self.ASSIGNED)
        assert shown(book.deliveries(EX), "underlying shares")[1] == "RAME 24"
        assert "-" in shown(book.deliveries(EX), "cash")
        assert "lieu" in found(book.deliveries(EX))
        amend(book, event("spin-off"))
        # Each contract is rounded by itself: 2 × (−4,500 + 0.5 × 30).
        assert sure(book.deliveries(EX), "shares cash") == ["200 -8970", "24 0"]
        assert "- -8970" in shown(book.diff(EX), "before after", section="delivery", item="cash")

    def test_it_still_waits_after_a_later_event(self, book):
        assigned = exercises(f"E1,{EX2},A,ORO1,2022-06,P,45,assignment,1")
        load(book, listed("occ"), SHORT_PUTS, self.WAITING, event("for cash", on=EX2), assigned)
        assert "lieu" in found(book.deliveries(EX2))
        amend(book, event("spin-off"))
        assert sure(book.deliveries(EX2), "underlying shares cash") == ["RAME 12 -385"]


class TestAMergerForCash:
    def test_a_writer_pays_on_assignment_and_at_the_accelerated_expiry(self, book):
        load(
            book,
            listed("occ"),
            action("occ", "takeover", "cash = 41; accelerated_expiry = 2022-05-20"),
            trades(
                "T1,2022-03-01,A,ORO,2022-06,P,45,sell,2,1",
                "T2,2022-03-01,A,ORO,2022-09,P,45,sell,3,1",
                "T3,2022-03-01,B,ORO,2022-04,C,40,sell,1,1",
                "T4,2022-03-01,C,ORO,2022-06,P,41,sell,1,1",
            ),
            exercises("E1,2022-04-06,A,ORO,2022-05,P,45,assignment,1"),
        )
        # April's expiry is the eve of Good Friday, and is not moved.
        assert sure(book.positions(EX), "account expiry short") == [
            "A 2022-05-20 5",
            "B 2022-04-14 1",
            "C 2022-05-20 1",
        ]
        paid = ["2022-04-06 A -400", "2022-04-14 B -100", "2022-05-20 A -1600"]
        assert sure(book.cash(JUNE, since=EX), "date account amount") == paid
        assert sure(book.deliveries("2022-05-20"), "shares") == []
        assert book.verify().findings == []

    def test_a_future_settles_at_the_cash(self, book):
        load(
            book,
            listed("occ"),
            action("occ", "takeover", "cash = 41; accelerated_expiry = 2022-04-04"),
            trades(f"T1,{CUM},A,ORO,2022-06,,,buy,2,40.5"),
            prices(f"{CUM},ORO,2022-06,,,40.5"),
        )
        assert sure(book.cash(EX), "item amount") == ["final_settlement 100"]
        assert sure(book.positions(EX), "long") == []


class TestAMemosFigures:
    @pytest.mark.parametrize(
        ("name", "figures", "held"),
        [
            ("3 for 2", "lot = 151", "ORO1 30 151 0 2 -"),
            (
                "3 for 2",
                "lot = 100, deliverable = { ORO = 150 }, strike_divisor = 1",
                "ORO1 45 100 0 2 150 ORO",
            ),
            ("1 for 7", "cash = 79.5", "ORO1 45 100 0 2 14 ORO + 79.50 USD"),
            (
                "spin-off",
                "deliverable = { ORO = 100, RAME = 13 }, cash = 0",
                "ORO1 45 100 0 2 100 ORO + 13 RAME",
            ),
            ("dividend", "strike_less = 2.49", "ORO 42.51 100 0 2 -"),
            ("3 for 1", "contracts = 1, lot = 300", "ORO1 15 300 0 2 -"),
        ],
    )
    def test_replace_the_computed_ones(self, book, name, figures, held):
        load(
            book, listed("occ"), SHORT_PUTS, f'{event(name)}\nclass_terms = [{{ class = "ORO", {figures} }}]'
        )
        assert sure(book.positions(EX), TERMS) == [held]

    def test_are_needed_for_a_rights_issue(self, book):
        load(book, listed("occ"), SHORT_PUTS)
        rights = action(
            "occ", "rights_issue", "new_shares = 1; old_shares = 4; subscription_price = 30; cum_price = 45"
        )
        assert "class_terms" in refusal(book, rights)
        load(
            book, f'{rights}\nclass_terms = [{{ class = "ORO", deliverable = {{ ORO = 100, OROR = 100 }} }}]'
        )
        assert sure(book.positions(EX), TERMS) == ["ORO1 45 100 0 2 100 ORO + 100 OROR"]

    @pytest.mark.parametrize("first", ["3 for 2", "1 for 4", "spin-off"])
    def test_are_needed_for_a_dividend_on_an_adjusted_class(self, book, first):
        load(book, listed("occ"), SHORT_PUTS, event(first))
        assert "class_terms" in refusal(book, event("dividend", on=EX2))

    def test_a_published_strike_is_the_start_of_the_next_event(self, book):
        put = 'class = "ORO", expiry = "2022-06", put_call = "P", strike = 45'
        memo = f"series = [{{ {put}, ex_strike = 42.875 }}]"
        load(book, listed("occ"), SHORT_PUTS, f"{event('5% in stock')}\n{memo}", event("3 for 1", on=EX2))
        assert sure(book.positions(EX2), HELD) == ["ORO1 14.29 105 0 6"]


def test_multiplied_contracts_add_up_in_history_and_the_rollforward(book):
    load(
        book,
        listed("occ"),
        accounts("A,gross"),
        SHORT_PUTS,
        trades("T2,2022-03-02,A,ORO,2022-06,P,45,buy,7,1"),
    )
    load(book, event("3 for 1"))
    assert sure(book.history(EX, strike="15"), "step strike long short")[-1] == "adjustment 15 21 6"
    assert sure(book.rollforward(EX), "strike opening adjusted closing") == ["15 0 15 15", "45 5 -5 0"]
    changed = shown(book.diff(EX), "strike item change", section="position")
    assert changed == ["15 long 21", "15 short 6", "45 long -7", "45 short -2"]
