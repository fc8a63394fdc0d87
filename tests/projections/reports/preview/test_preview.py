"""What a preview supposes, and that it says so.

The action gives 1 new share for 4 at 5. At a cum price of 10, K is 45 / 50 = 0.9 and the lot 556. At 12.5,
K is 55 / 62.5 = 0.88 and the lot 568.
"""

import pytest

from commands import Ledger, Refusal
from tests.support import (
    EXERCISES,
    PRICES,
    SHARES,
    TRADES,
    action,
    classes,
    database,
    files,
    lines,
    load,
    run,
)

RIGHTS = "new_shares = 1; old_shares = 4; subscription_price = 5"
PENDING = action("rights_issue", f'{RIGHTS}; status = "pending"')
BOOK = f"""
    {TRADES}
    T1,2021-03-16,A,KAP,2021-06,C,10,buy,2,0.6
    T2,2021-03-16,B,KAP,2021-06,C,10,sell,3,0.6

    {PRICES}
    2021-03-16,KAP,2021-06,C,10,0.7
    2021-03-17,KAP,2021-06,C,10,0.6

    {SHARES}
    2021-03-16,KAP,12
    2021-03-17,KAP,10
"""


@pytest.fixture
def book(sqlite_ledger):
    load(sqlite_ledger, classes(), BOOK)
    return sqlite_ledger


def test_the_latest_prices_are_supposed_and_named(ledger):
    load(ledger, classes(), BOOK, PENDING)
    report = ledger.preview("A1")
    # 0.6 × (500 − 556 × 0.9) = −0.24 for each long contract.
    assert lines(report, "account ratio ex_strike ex_lot differential") == [
        "A 0.900000 9.0000 556 -0.48",
        "B 0.900000 9.0000 556 0.72",
    ]
    assert report.notes[:3] == [
        "Action A1 is pending, and is shown as if it were confirmed",
        "KAP is supposed to close at 10 on 2021-03-19. That is its latest close, of 2021-03-17",
        "The settlement prices of 2021-03-19 are supposed to be the latest ones, of 2021-03-17",
    ]
    assert (report.findings, report.sequence) == ([], ledger.point().sequence)


@pytest.mark.parametrize("stated", ["", "cum_price = 10"])
@pytest.mark.parametrize("close", [[], [f"{SHARES}\n2021-03-19,KAP,10"]])
def test_a_given_price_wins_and_raises_no_doubt(book, stated, close):
    load(book, action("rights_issue", f"{RIGHTS}; {stated}"), *close)
    assert lines(book.preview("A1", cum_price="12.5", account="A"), "ratio ex_lot") == ["0.880000 568"]
    assert book.preview("A1", cum_price=100).findings == []


def test_a_file_is_previewed_while_another_writer_holds_the_lock(ledger, location, tmp_path):
    load(ledger, classes(), BOOK)
    lock = "BEGIN; LOCK stored_events IN EXCLUSIVE MODE" if "postgres" in location[:8] else "BEGIN IMMEDIATE"
    with database(location) as other, Ledger(location, lock_timeout=0) as reader:
        other.execute(lock)
        assert lines(reader.preview(files(tmp_path, PENDING)[0]), "ex_lot") == ["556", "556"]
    assert ledger.actions().rows == []


def test_only_the_command_takes_text_for_a_file(book, tmp_path):
    (path,) = files(tmp_path, PENDING)
    with pytest.raises(Refusal, match="There is no action"):
        book.preview(str(path))
    assert "556" in run("preview", path, "--db", book.name).stdout


def test_a_file_with_other_terms_stands_for_the_recorded_action(book, tmp_path):
    load(book, PENDING)
    (path,) = files(tmp_path, action("rights_issue", f"{RIGHTS}; cum_price = 12.5"))
    assert lines(book.preview(path), "ex_lot") == ["568", "568"]


def test_two_actions_of_one_day_follow_each_other(book, tmp_path):
    split = action("split", "new_shares = 2; old_shares = 1; order = 2", id="A2")
    (path,) = files(tmp_path, f"{action('rights_issue', f'{RIGHTS}; order = 1')}\n{split}")
    assert lines(book.preview(path, cum_price="12.5", account="A"), "action cum_lot ex_lot ex_strike") == [
        "A1 500 568 8.8000",
        "A2 568 1136 4.4000",
    ]


def test_a_takeover_for_shares_and_cash_takes_the_acquirers_price(book):
    load(book, action("takeover", 'new_underlying = "LAM"; new_shares = 2; cash = 2'))
    assert "needs the price of LAM" in book.preview("A1").findings[0]
    # K = 4 / (2 × 4 + 2).
    report = book.preview("A1", acquirer_price=4, cum_price=10, account="A")
    assert lines(report, "ratio ex_lot") == ["0.400000 1250"]
    assert any("The cum price does not change the terms" in note for note in report.notes)


def test_a_low_exercise_price_option_gets_its_lot_from_the_latest_close(sqlite_ledger):
    trade = f"{TRADES}\nT1,2021-03-16,A,KAP,2021-06,C,0.01,buy,2,9.9"
    split = action("split", 'new_shares = 2; old_shares = 1; status = "pending"', venue="eurex")
    load(sqlite_ledger, classes("eurex", lot=100), trade, split, f"{SHARES}\n2021-03-17,KAP,10")
    # 100 × (10 − 0.01) / (5 − 0.01).
    assert lines(sqlite_ledger.preview("A1"), "ex_lot") == ["200.2004"]


def test_a_close_from_before_an_earlier_action_is_not_supposed(book):
    load(book, PENDING, action("split", "new_shares = 2; old_shares = 1", id="S", ex_date="2021-03-18"))
    report = book.preview("A1")
    assert lines(report, "ratio ex_lot") == ["- -", "- -"]
    assert "needs the price of KAP" in report.findings[0]


def test_a_series_that_lacks_its_price_on_the_last_cum_day_has_no_differential(book):
    load(book, PENDING, f"{PRICES}\n2021-03-19,KAP,2021-06,C,11,0.2")
    report = book.preview("A1")
    assert lines(report, "differential") == ["-", "-"]
    assert report.findings == [
        "No settlement price of KAP 2021-06-18 C 10 on 2021-03-19, which its differential needs"
    ]


def test_the_ex_dates_own_trades_are_left_out(book):
    load(book, action("rights_issue", RIGHTS), f"{SHARES}\n2021-03-19,KAP,10")
    load(book, f"{TRADES}\nT3,2021-03-22,A,KAP1,2021-06,C,9,buy,5,0.6")
    assert lines(book.preview("A1", account="A"), "cum_long ex_long") == ["2 2"]


def test_cover_and_the_contracts_that_stay_cum(book):
    deposit = "id,date,account,class,shares\nD1,2021-03-16,B,KAP,1000"
    expiring = f"{TRADES}\nT3,2021-03-16,A,KAP,2021-03,P,11,buy,4,1"
    load(book, PENDING, deposit, expiring, f"{EXERCISES}\nE1,2021-03-18,B,KAP,2021-06,C,10,assignment,1")
    report = book.preview("A1")
    assert lines(report, "account status ex_class ex_lot ex_long ex_short cum_shortfall shortfall") == [
        "A open KAP1 556 2 0 - -",
        "A undecided KAPA 500 4 0 - -",
        "B open KAP1 556 0 2 0 112",
        "B assigned KAPA 500 0 1 - -",
    ]
    assert report.findings == []


def test_a_right_without_value_adjusts_nothing(book):
    load(book, PENDING)
    report = book.preview("A1", cum_price=4)
    assert (report.rows, report.findings) == ([], [])
    assert any("The right has no value" in note for note in report.notes)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (PENDING, {"cum_price": "3,5"}, "The cum price cannot be '3,5'"),
        (PENDING, {"cum_price": 0}, "cannot be '0'"),
        (PENDING, {"cum_price": "nan"}, "cannot be 'nan'"),
        (PENDING, {"acquirer_price": 4}, "is for a takeover"),
        (action("special_dividend", "amount = 3"), {"cum_price": 2}, "is not positive"),
        (action("split", "new_shares = 2"), {}, "line 1, column old_shares"),
        (action("other", "ratio = 0.5", ex_date="2021-03-21"), {}, "closed on Sunday"),
        (
            f"{PENDING}\n{action('other', 'ratio = 0.5', id='L', underlying='LAM')}",
            {"cum_price": 9},
            "one price",
        ),
        (f"{SHARES}\n2021-03-19,KAP,10", {}, "holds no action"),
    ],
)
def test_what_cannot_be_previewed_is_refused(book, tmp_path, text, options, message):
    with pytest.raises(Refusal, match=message):
        book.preview(files(tmp_path, text)[0], **options)
