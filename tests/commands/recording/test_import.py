"""An import is whole or nothing, can be repeated, and names every problem. The books are invented."""

import pytest

from commands import Ledger, Refusal
from commands.readers.templates import TEMPLATES
from tests.support import CLASSES, EXERCISES, SHARES, TRADES, action, classes, lines, load, refusal

TRADE = f"{TRADES}\nT1,2021-03-01,A,KAP,2021-06,C,3.4,buy,5,0.3"


def trade(**changes):
    row = dict(zip(*(line.split(",") for line in TRADE.splitlines()), strict=True)) | {"id": "T2", **changes}
    return f"{TRADES}\n{','.join(row.values())}"


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        (trade(**{"class": "NONE"}), "line 2, column class", "class NONE is unknown"),
        (trade(date="2021-04-02"), "line 2, column date", "idem is closed on Friday 2021-04-02"),
        (trade(date="2021-06-21"), "line 2, column expiry", "expired on 2021-06-18"),
        (trade(date="2009-12-30"), "line 2, column date", "listed only from 2010-01-04"),
        (trade(price="NaN"), "line 2, column price", "NaN"),
        (trade(price="-1"), "line 2, column price", "greater than or equal to 0"),
        (trade(price=""), "line 2, column price", "A value is missing"),
        (trade(quantity="0"), "line 2, column quantity", "greater than 0"),
        (trade(strike=""), "line 2, column strike", "needs both put_call and strike"),
        (trade(id="T1", quantity="6"), "line 2, column quantity", "is recorded (event 3) with quantity 5"),
        (
            f"{EXERCISES}\nE1,2021-03-02,A,KAP,2021-06,C,3.4,exercise,6",
            "line 2, column quantity",
            "A holds 5",
        ),
        (
            f"{CLASSES}\n2021-01-04,NEW,option,nowhere,NEW,100,,",
            "line 2, column venue",
            "idem, euronext, eurex",
        ),
        (action("special_dividend", "amount = 5; cum_price = 5"), "column amount", "is not positive"),
        (action("other", "ratio = 0"), "line 7, column ratio", "greater than 0"),
        (action("other", "ratio = nan"), "line 7, column ratio", "not a number"),
        (action("split", "new_shares = 1; old_shares = 2000"), "line 1", "rounds to zero"),
        (action("split", "new_shares = 2; old_share = 1"), "line 8, column old_share", "Write old_shares"),
        (
            action("split", "new_shares = 2; old_shares = 1; cash = 1"),
            "line 9, column cash",
            "no term of a split",
        ),
        (action("other", "ratio = 0.5", ex_date="2021-03-20"), "column ex_date", "closed on Saturday"),
    ],
)
def test_a_bad_fact_is_located_and_nothing_is_written(ledger, text, place, words):
    before = load(ledger, classes(), TRADE).sequence
    message = refusal(ledger, f"{SHARES}\n2021-03-01,KAP,3.5", text)
    assert "file2." in message
    assert place in message
    assert words in message
    assert ledger.point().sequence == before


def test_every_problem_is_named_at_once(ledger):
    rows = [
        trade(id="T3", price="x"),
        trade(id="T4", quantity="0"),
        trade(id="T5", date="2021-03-06"),
        trade(),
    ]
    with pytest.raises(Refusal) as refused:
        load(ledger, classes(), "\n".join([TRADES, *(row.splitlines()[1] for row in rows)]))
    problems = refused.value.problems
    assert [(found.line, found.column) for found in problems] == [(2, "price"), (3, "quantity"), (4, "date")]
    assert all(found.remedy for found in problems)


def test_a_refused_first_import_leaves_no_ledger(ledger, tmp_path):
    refusal(ledger, TRADE)
    assert list(tmp_path.iterdir()) == []
    with pytest.raises(Refusal, match="There is no ledger"):
        ledger.positions()


def test_the_same_fact_spelt_another_way_is_skipped(ledger):
    load(ledger, classes(), TRADE)
    again = """
        Qty;Prezzo;B/S;id;Data;Conto;class;Scadenza;put_call;strike
        5;0,30;Acquisto;T1;01-Mar-21;A;kap;18/06/2021;Call;3,4000
    """
    receipt = load(ledger, again, classes())
    assert (receipt.recorded, receipt.skipped, receipt.sequence) == (0, 3, 3)


def test_accounts_are_named_the_first_time_only(ledger):
    assert load(ledger, classes(), TRADE).notes == ("New accounts: A",)
    assert load(ledger, trade(), trade(id="T3", account="a")).notes == ("New accounts: a",)


def test_each_event_keeps_who_recorded_it_and_from_which_line(ledger):
    load(ledger, classes(), TRADE, actor="night batch", reason="Start of business")
    assert lines(ledger.log(kind="trade"), "sequence key line actor reason") == [
        "3 T1 2 night batch Start of business"
    ]


def test_users_text_stays_text(ledger):
    name = "O'Neil; DROP TABLE stored_events --%s?"
    load(ledger, classes(), trade(account=name))
    assert lines(ledger.positions(account=name), "account") == [name]


def test_the_templates_import_as_one_book(tmp_path):
    for kind, text in TEMPLATES.items():
        (tmp_path / kind).write_text(text)
    with Ledger(tmp_path / "ledger.db") as ledger:
        ledger.import_files(*(tmp_path / kind for kind in TEMPLATES))
        assert set(lines(ledger.log(), "kind")) == set(TEMPLATES)


def test_a_whole_number_given_as_text_is_told_apart_from_a_bad_one(ledger):
    deposit = {"id": "D1", "date": "2017-06-05", "account": "A", "class": "UBI", "shares": "500"}
    with pytest.raises(Refusal, match=r"this is text\. Give it without quotes"):
        ledger.record({"deposit": [deposit]})
