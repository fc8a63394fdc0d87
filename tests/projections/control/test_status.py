"""What needs attention. June's contracts expire on Friday 16 June 2023."""

import pytest

from commands import Refusal
from tests.support import CLASSES, EXERCISES, PRICES, SHARES, TRADES, action, files, lines, load, run

END = "2023-03-31"


def priced(day):
    return f"{PRICES}\n{day},ALFA,2023-06,C,10,0.7"


def test_a_sound_day_needs_nothing(book, tmp_path):
    assert (book.status().rows, book.status("2023-04-01").findings) == ([], [])
    run("status", cwd=tmp_path)
    run("status", "--date", "2023-03-30", cwd=tmp_path, status=1)


def test_each_missing_price_is_named_once(book):
    load(book, f"{TRADES}\nT2,{END},B,ALFA,2023-06,,,buy,2,10\nT3,{END},C,ALFA,2023-06,,,sell,3,10")
    assert lines(book.status(), "topic account contracts what") == [
        f"missing price - 5 No settlement price of ALFA 2023-06-16 on {END}"
    ]
    assert book.status(account="HOUSE").rows == []
    load(book, "\n".join([TRADES, *(f"P{n},{END},B,ALFA,2023-06,P,{n},buy,1,1" for n in range(1, 8))]))
    assert lines(book.status(), "class put_call contracts") == ["ALFA - 5", "ALFA P 7"]
    assert book.status().findings == ["8 prices are missing"]


def test_breaks_and_failed_deliveries(book):
    exercises = (
        "E1,2023-03-14,HOUSE,ALFA,2023-06,C,10,exercise,2\nE2,2023-03-14,B,ALFA,2023-06,C,10,exercise,1"
    )
    load(book, f"{EXERCISES}\n{exercises}", "date,exercise,status\n2023-03-16,E1,failed", accept_breaks=True)
    assert lines(book.status(), "topic date account contracts") == [
        "break 2023-03-14 B -",
        "failed delivery 2023-03-16 HOUSE 2",
    ]
    load(book, "date,exercise,status\n2023-03-21,E1,settled")
    assert lines(book.status(), "topic") == ["break"]


def test_an_expiry_shows_a_week_ahead_and_stays_if_it_cannot_be_decided(book):
    load(book, priced("2023-06-08"), priced("2023-06-09"))
    assert book.status("2023-06-08").rows == []
    assert lines(book.status("2023-06-09"), "topic date class contracts") == ["expiry 2023-06-16 ALFA 5"]
    assert lines(book.status("2023-06-08", days=8), "topic") == ["expiry"]
    assert lines(book.status("2023-06-19"), "topic") == ["missing price"]
    load(book, f"{SHARES}\n2023-06-15,ALFA,9")
    assert book.status("2023-06-19").rows == []
    with pytest.raises(Refusal, match="days ahead"):
        book.status(days=10**9)


def test_a_coming_action_names_the_positions_that_it_will_change(book):
    april = f"{TRADES}\nT2,{END},B,ALFA,2023-04,C,10,buy,1,1"
    load(book, april, f"{PRICES}\n{END},ALFA,2023-04,C,10,1")
    load(book, action("other", "ratio = 0.8", underlying="ALFA", ex_date="2023-04-24"))
    (row,) = book.status()
    assert lines([row], "topic date account contracts action") == ["action 2023-04-24 HOUSE 5 A1"]
    assert row["what"].endswith("class becomes ALFA1, strike becomes 8.0000, lot becomes 625")
    assert book.status(days=23, account="HOUSE").rows == []


@pytest.mark.parametrize(("status", "words"), [("pending", "still pending"), ("confirmed", "price of ALFA")])
def test_a_coming_action_whose_terms_are_not_known_yet(book, status, words):
    terms = f"amount = 2; status = '{status}'"
    load(book, action("special_dividend", terms, underlying="ALFA", ex_date="2023-04-24"))
    (row,) = book.status()
    assert row["topic"] == "action" and words in row["what"]
    assert "unreliable" in lines(book.status("2023-04-24"), "topic")


def test_a_deposit_that_an_action_has_outdated_shows_until_its_movement_is_recorded(book):
    deposit = "id,date,account,class,shares\n{},{},HOUSE,{},{}".format
    load(book, deposit("D1", END, "ALFA", 5000), priced("2023-04-21"))
    load(book, action("split", "new_shares = 2; old_shares = 1", underlying="ALFA", ex_date="2023-04-24"))
    load(book, f"{PRICES}\n2023-04-24,ALFA1,2023-06,C,5,0.35")
    (row,) = book.status()
    assert lines([row], "topic account") == ["unreliable HOUSE"] and "record its movement" in row["what"]
    assert book.status(account="OTHER").rows == []
    load(book, deposit("D2", "2023-04-24", row["class"], 5000))
    assert book.status().rows == []


def test_a_price_that_several_series_need_names_only_what_they_share(book):
    bought = (f"X{side},2023-03-02,B,IDX,2023-03,{side},100,buy,1,1" for side in "CP")
    load(book, f"{CLASSES}\n2023-01-02,IDX,option,eurex,IDX,5,european,cash", "\n".join([TRADES, *bought]))
    rows = book.status("2023-03-17", symbol="IDX")
    assert lines(rows, "topic class expiry put_call") == ["missing price IDX 2023-03-17 -"]


def test_differences_reconciliations_and_closes(book, tmp_path):
    (statement,) = files(tmp_path, "account,class,net\nHOUSE,ALFA,7")
    (row,) = book.reconcile(statement, END, record=True)
    assert lines(book.status(), "topic id") == [f"difference {row['id']}", "unreconciled -"]
    book.explain(row["id"], reason="Late")
    book.close_day(END)
    assert book.status().rows == []
    load(book, f"{TRADES}\nL1,2023-03-14,HOUSE,ALFA,2023-06,C,10,buy,2,0.6", reason="Late")
    assert lines(book.status(), "topic") == ["reconciliation", "restatement"]
    book.reconcile(statement, END, record=True)
    book.close_day(END)
    assert book.status().rows == []
