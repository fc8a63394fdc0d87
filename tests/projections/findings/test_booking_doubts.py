"""Facts of accounts that can be applied, and are probably wrong. The books are invented."""

import pytest

from tests.books.oro import (
    CUM,
    EX,
    accounts,
    action,
    allocations,
    classes,
    closes,
    fees,
    found,
    listed,
    openings,
    shown,
    sure,
    trades,
    transfers,
)
from tests.support import load

SERIES = "ORO,2022-06,C,10"


def dealt(*rows, day=EX, account="A"):
    """Each row is a side, a quantity and a mark."""
    split_up = map(str.split, rows)
    return trades(
        *(
            f"{account}{day}-{n},{day},{account},{SERIES},{side},{size},1,,{mark}"
            for n, (side, size, mark) in enumerate(split_up)
        )
    )


class TestATradeMarkedClose:
    @pytest.mark.parametrize(
        ("before", "today", "doubted"),
        [
            ((), ("sell 5 close",), True),
            (("buy 4 open",), ("sell 5 close",), True),
            (("sell 4 open",), ("sell 1 close",), True),
            (("buy 5 open",), ("sell 5 close",), False),
            ((), ("sell 5 close", "buy 5 open"), False),
            (("buy 5 open",), ("sell 5 close", "sell 3 open"), False),
            (("sell 3 open",), ("buy 3 close", "buy 5 open", "sell 2 close"), False),
            ((), ("sell 5 close_open",), False),
        ],
    )
    def test_needs_something_to_close_in_some_order_of_the_day(self, book, before, today, doubted):
        load(book, listed("euronext"), *([dealt(*before, day=CUM)] if before else []), dealt(*today))
        assert ("is marked close" in found(book.positions(EX))) == doubted
        assert book.verify().findings == []

    def test_shows_a_wrong_ratio(self, book):
        # The true cum price of 20 gives the strike 18.00, and 20.2 gives 18.02.
        dividend = action("euronext", "special_dividend", "amount = 2; cum_price = 20.2")
        load(
            book,
            listed("euronext"),
            dividend,
            trades(f"T1,{CUM},A,ORO,2022-06,C,20,buy,10,1", f"T2,{EX},A,ORO,2022-06,C,18,sell,10,1,,close"),
        )
        assert "It holds ORO 2022-06-17 C 18.02" in found(book.positions(EX))

    @pytest.mark.parametrize("day", [EX, "2022-04-05"])
    @pytest.mark.parametrize("client_holds", [True, False])
    def test_is_the_clients_once_it_is_allocated(self, book, day, client_holds):
        held = [dealt("buy 5 open", day=CUM, account="CLIENT")] * client_holds
        load(
            book,
            listed("euronext"),
            *held,
            dealt("sell 5 close", account="DESK"),
            allocations(f"L1,{day},DESK{EX}-0,5,CLIENT"),
        )
        assert shown(book.doubts(day), "account") == ([] if client_holds else ["CLIENT"])

    def test_follows_a_transfer_and_ends_with_the_position(self, book):
        load(
            book,
            listed("euronext"),
            dealt("sell 5 close"),
            dealt("buy 1 open", account="OTHER"),
            transfers(f"X1,2022-04-05,A,B,{SERIES},0,5"),
            dealt("buy 5 open", day="2022-04-07", account="B"),
        )
        assert "is marked close" in found(book.positions("2022-04-06", account="B"))
        assert sure(book.positions("2022-04-06", account=["A", "OTHER"]), "account") == ["OTHER"]
        assert sure(book.positions("2022-04-08"), "account") == ["OTHER"]
        assert "is marked close" in found(book.cash("2022-04-08", since=EX, account="A"))


def test_opening_balances_for_a_parent_and_for_its_clients(book):
    tree = accounts("OMNI,gross", "C1,net,OMNI", "C2,net,OMNI")
    load(book, listed("idem"), tree, openings(f"{CUM},C1,{SERIES},5,0", f"{CUM},OMNI,ORO,2022-06,P,10,3,0"))
    assert sure(book.positions(EX, by="parent"), "long") == ["5", "3"]
    load(book, openings(f"{CUM},OMNI,{SERIES},5,0"))
    assert "OMNI has opening balances of its own" in found(book.positions(EX, by="parent"))
    assert book.positions(EX, account="C2").findings == []


class TestAFactDatedAfterItsRecording:
    @pytest.mark.parametrize(
        ("mistyped", "report"),
        [
            (trades("T9,2092-04-04,A,ORO,2092-06,C,10,buy,1,1"), "positions"),
            (closes("2092-04-04,ORO,10"), "cash"),
            (fees("F1,2092-04-04,A,5,EUR"), "cash"),
        ],
    )
    def test_is_a_doubt_and_never_the_default_date(self, book, mistyped, report):
        load(book, listed("idem"), dealt("buy 5 open"))
        assert "2092-04-04" in " ".join(load(book, mistyped).notes)
        load(book, dealt("buy 1 open", day="2022-04-05"))
        answer = getattr(book, report)()
        assert str(answer.date) == "2022-04-05"
        assert "dated 2092-04-04" in found(answer)
        (doubt,) = book.doubts()
        book.accept(doubt["id"], reason="A test of the far future")
        assert getattr(book, report)().findings == []

    def test_is_ordinary_in_a_ledger_that_rehearses_the_future(self, book):
        load(
            book,
            classes("2092-01-02,ORO,option,idem,ORO,100"),
            trades("T1,2092-04-04,A,ORO,2092-06,C,10,buy,1,1"),
        )
        assert sure(book.positions(), "long") == ["1"]


def test_two_expiries_a_day_apart(book):
    load(
        book,
        listed("eurex"),
        trades(f"T1,{CUM},A,ORO,2022-06,C,10,buy,1,1", f"T2,{CUM},A,ORO,2022-06-16,C,10,sell,1,1"),
    )
    assert "a day apart" in found(book.positions(EX))
    assert "a day apart" in " ".join(shown(book.status(EX), "what"))


def test_a_euro_class_at_occ(book):
    load(book, listed("occ", currency="EUR"), dealt("buy 1 open"))
    assert "clears in USD" in found(book.cash(EX))
