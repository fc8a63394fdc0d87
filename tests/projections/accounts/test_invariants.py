"""A fault planted in the replay refuses the write that meets it, and fails `verify` on a sound log."""

import pytest

from projections.accounts import ex_date
from projections.accounts.account_state import AccountState
from projections.accounts.book import Book
from projections.market.series import Series
from projections.market.series_master import SeriesMaster
from tests.books.oro import (
    EX,
    HELD,
    action,
    classes,
    found,
    listed,
    split,
    sure,
    trades,
    transfers,
)
from tests.support import load, refusal

LONG = trades("T1,2022-03-01,A,ORO,2022-06,C,20,buy,5,1")


def never_net(monkeypatch):
    def add(state, series, long, short):
        held = state.held.get(series, (0, 0))
        state.held[series] = (held[0] + long, held[1] + short)

    monkeypatch.setattr(AccountState, "add", add)


def never_check_what_is_held(monkeypatch):
    monkeypatch.setattr(AccountState, "check_held", lambda *_: None)


def lose_an_adjusted_contract(monkeypatch):
    add = Book.add
    monkeypatch.setattr(
        Book,
        "add",
        lambda book, state, series, long, short: add(book, state, series, long - bool(series.cum), short),
    )


def forget_each_series(monkeypatch):
    monkeypatch.setattr(SeriesMaster, "other", lambda _, spec, *terms: Series(spec, *terms, spec.size))


def leave_accounts_unadjusted(monkeypatch):
    monkeypatch.setattr(ex_date, "go_ex", lambda *_: None)


FAULTS = [
    (never_net, [trades("T2,2022-03-02,A,ORO,2022-06,C,20,sell,2,1")], "A is long 5 and short 2"),
    (never_check_what_is_held, [transfers("X1,2022-03-02,A,B,ORO,2022-06,C,20,6,0")], "A is long -1"),
    (lose_an_adjusted_contract, [split("idem", 2)], "with 4 contracts of ORO1"),
    (
        forget_each_series,
        [classes("2022-03-02,3ORO,option,idem,ORO,100"), trades("T2,2022-03-03,B,ORO,2022-06,C,20,sell,2,1")],
        "Two live series",
    ),
    (
        leave_accounts_unadjusted,
        [action("idem", "takeover", 'new_underlying = "RAME"; new_shares = 2')],
        "its class is not live",
    ),
]
each_fault = pytest.mark.parametrize(
    ("plant", "facts", "said"), FAULTS, ids=[fault[0].__name__ for fault in FAULTS]
)


@each_fault
def test_the_write_is_refused_and_leaves_nothing(ledger, monkeypatch, plant, facts, said):
    load(ledger, listed("idem"), LONG)
    head = ledger.point()
    with monkeypatch.context() as patched:
        plant(patched)
        assert said in refusal(ledger, *facts, accept_breaks=True)
    assert ledger.point() == head
    assert sure(ledger.positions(EX), HELD) == ["ORO 20 100 5 0"]
    assert ledger.verify().findings == []


@each_fault
def test_verify_names_it(book, monkeypatch, plant, facts, said):
    load(book, listed("idem"), LONG, *facts, accept_breaks=True)
    assert said not in found(book.verify())
    plant(monkeypatch)
    assert said in found(book.verify())


def test_two_series_may_have_equal_terms_if_their_original_strikes_differ(book):
    dealt = trades(
        "T1,2022-03-01,A,ORO,2022-06,C,0.05,buy,5,0.01", "T2,2022-03-01,A,ORO,2022-06,C,0.06,sell,2,0.01"
    )
    load(book, listed("occ"), dealt, split("occ", 3))
    assert sure(book.positions(EX), "strike original_strike long short") == [
        "0.02 0.05 15 0",
        "0.02 0.06 0 6",
    ]
    assert book.verify().findings == []
