"""Each account that an action touches gets one advice, about itself alone.

At a cum price of 10, K is 0.9 and the lot 556. At 12.5, K is 0.88 and the lot 568.
"""

import html
import re
from pathlib import Path

import pytest

from commands import Refusal
from tests.support import EXERCISES, PRICES, SHARES, TRADES, action, classes, lines, load, run

RIGHTS = "new_shares = 1; old_shares = 4; subscription_price = 5"
BOOK = f"""
    {TRADES}
    T1,2021-03-16,ANNA,KAP,2021-06,C,10,buy,3,0.6
    T2,2021-03-16,BRUNO,KAP,2021-06,P,11,sell,77,1.2
    T3,2021-03-16,CARLA,LAM,2021-06,C,10,buy,1,0.6

    {EXERCISES}
    E1,2021-03-18,ANNA,KAP,2021-06,C,10,exercise,1

    {PRICES}
    2021-03-18,KAP,2021-06,C,10,0.6
    2021-03-18,KAP,2021-06,P,11,1.2

    {SHARES}
    2021-03-18,KAP,10
"""
CALL_PRICE, PUT_PRICE = (
    f"{PRICES}\n2021-03-19,KAP,2021-06,C,10,0.6",
    f"{PRICES}\n2021-03-19,KAP,2021-06,P,11,1.2",
)
CLOSE = f"{SHARES}\n2021-03-19,KAP,10"


@pytest.fixture
def announced(sqlite_ledger):
    load(sqlite_ledger, classes(), classes(symbol="LAM"), BOOK, action("rights_issue", RIGHTS))
    return sqlite_ledger


@pytest.fixture
def book(announced):
    load(announced, CALL_PRICE, PUT_PRICE, CLOSE)
    return announced


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "advices"


def read(path):
    """As a person sees it."""
    body = Path(path).read_text(encoding="utf-8").partition("<body>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def test_a_final_advice_has_the_terms_the_positions_the_cash_and_what_stays_cum(book, folder):
    report = book.advices("A1", folder)
    assert lines(report, "account status change") == ["ANNA final first", "BRUNO final first"]
    assert sorted(path.name for path in folder.iterdir()) == ["A1_ANNA.html", "A1_BRUNO.html"]
    text = read(folder / "A1_ANNA.html")
    for words in (
        "Final Account ANNA",
        "Subscription price 5",
        "K = (4 × 10 + 1 × 5) / ((4 + 1) × 10) = 0.900000",
        "cannot be exercised early on 2021-03-19",
        "Before KAP call 2021-06-18 10.0000 500 2 0 After KAP1 call 2021-06-18 9.0000 556 2 0",
        # 2 × 0.6 × (500 − 556 × 0.9).
        "You pay 0.48 EUR on 2021-03-23",
        "Exercised KAP call 2021-06-18 10.0000 500 1 0 KAPA 2021-03-22",
    ):
        assert words in text
    source = (folder / "A1_ANNA.html").read_text(encoding="utf-8")
    assert not re.search("BRUNO|CARLA|11.0000|replaces|Provisional|href|src=", source)
    assert source == book.advice("A1", "ANNA")


def test_an_advice_is_provisional_until_the_last_cum_day_and_is_then_replaced(announced, folder):
    first = announced.advices("A1", folder).rows[0]
    assert "Provisional" in read(first["file"])
    assert "KAP is supposed to close at 10 on 2021-03-19" in read(first["file"])
    load(announced, CALL_PRICE, PUT_PRICE, f"{SHARES}\n2021-03-19,KAP,12.5")
    second = announced.advices("A1", folder).rows[0]
    assert (second["status"], second["replaces"]) == ("final", first["reference"])
    assert re.search(f"replaces advice {first['reference']}, .* gave K = 0.900000", read(second["file"]))
    assert len(list((folder / "replaced").iterdir())) == 2


@pytest.mark.parametrize("elsewhere", [False, True])
def test_only_the_advice_whose_figures_changed_is_replaced(book, folder, tmp_path, elsewhere):
    book.advices("A1", folder)
    annas = (folder / "A1_ANNA.html").read_bytes()
    load(book, f"{TRADES}\nT2,2021-03-16,BRUNO,KAP,2021-06,P,11,sell,7,1.2", amend=True, reason="A typo")
    report = (
        book.advices("A1", tmp_path / "again", replaces=folder) if elsewhere else book.advices("A1", folder)
    )
    assert lines(report, "account change") == ["ANNA unchanged", "BRUNO replaces"]
    assert Path(report.rows[0]["file"]).read_bytes() == annas


@pytest.mark.parametrize(
    ("correction", "words"),
    [
        (f"{SHARES}\n2021-03-19,KAP,12.5", "the close of KAP was corrected from 10 to 12.5"),
        (action("rights_issue", RIGHTS.replace("= 5", "= 4")), "(subscription price was 5)"),
    ],
)
def test_a_corrected_advice_says_so_without_the_earlier_folder(book, folder, correction, words):
    load(book, correction, amend=True, reason="BRUNO complained")
    text = read(book.advices("A1", folder).rows[0]["file"])
    assert (
        f"{words}. This advice replaces any earlier advice on action A1. Until then, K was 0.900000" in text
    )
    assert "BRUNO" not in text


def test_an_account_with_a_finding_is_named_and_keeps_no_advice_in_the_folder(announced, folder):
    provisional = announced.advices("A1", folder).rows[1]["reference"]
    load(announced, CALL_PRICE, CLOSE)
    done = run("advices", "A1", folder, "--db", announced.name, status=1)
    assert "No advice for BRUNO: No settlement price" in done.stderr
    assert [path.name for path in folder.glob("*.html")] == ["A1_ANNA.html"]
    load(announced, PUT_PRICE)
    assert announced.advices("A1", folder).rows[1]["replaces"] == provisional


def test_a_break_stops_only_its_own_accounts_advice(book, folder):
    too_many = f"{EXERCISES}\nE2,2021-03-18,BRUNO,KAP,2021-06,P,11,assignment,70"
    load(book, too_many)
    smaller = f"{TRADES}\nT2,2021-03-16,BRUNO,KAP,2021-06,P,11,sell,7,1.2"
    load(book, smaller, amend=True, reason="A typo", accept_breaks=True)
    report = book.advices("A1", folder)
    assert lines(report, "account") == ["ANNA"]
    assert report.findings[0].startswith("No advice for BRUNO: Break: exercise E2")


def test_a_doubt_on_the_action_stops_every_advice_until_it_is_accepted(book, folder):
    load(book, action("rights_issue", f"{RIGHTS}; ratio = 0.8"), amend=True, reason="As published")
    report = book.advices("A1", folder)
    (finding,) = report.findings
    assert (report.rows, finding[:41]) == ([], "No advice for ANNA, BRUNO: Action A1 has ")
    book.accept(re.search(r"doubt (\w+)", finding)[1], date="2021-03-22", reason="The notice says so")
    assert len(book.advices("A1", folder).rows) == 2


def test_an_account_that_is_no_longer_touched_is_named(book, folder):
    book.advices("A1", folder)
    book.cancel("trade", "T2", reason="Busted")
    assert book.advices("A1", folder, account="ANNA").findings == []
    assert "does not touch BRUNO" in book.advices("A1", folder).findings[0]
    assert not (folder / "A1_BRUNO.html").exists()


def test_names_stay_text_in_the_page_and_in_the_files_name(book, folder):
    names = ['<script>"&', "../up", "a/b", "a:b", "A/B", "anna", "CON", "{{ 7 }}", "é" * 120, "北京"]
    trade = {
        "date": "2021-03-16",
        "class": "KAP",
        "expiry": "2021-06",
        "side": "buy",
        "quantity": 1,
        "price": 9,
    }
    book.record({"trade": [{**trade, "id": f"N{n}", "account": name} for n, name in enumerate(names)]})
    load(book, f"{PRICES}\n2021-03-19,KAP,2021-06,,,10")
    paths = {row["account"]: Path(row["file"]) for row in book.advices("A1", folder)}
    assert len({path.name.casefold() for path in folder.iterdir()}) == len(names) + 2
    for name in names:
        assert (paths[name].parent, bool(re.fullmatch(r"[\w.-]+", paths[name].name))) == (folder, True)
        assert f"Account {name} " in read(paths[name])
        assert "<script" not in paths[name].read_text(encoding="utf-8")
    assert {row["change"] for row in book.advices("A1", folder)} == {"unchanged"}


def test_nothing_is_overwritten(book, folder):
    folder.mkdir()
    (folder / "A1_BRUNO.html").write_text("my notes")
    with pytest.raises(Refusal, match="no advice, and is in the way"):
        book.advices("A1", folder)
    assert [path.read_text() for path in folder.iterdir()] == ["my notes"]
    with pytest.raises(Refusal, match="Cannot write the advices"):
        book.advices("A1", folder / "A1_BRUNO.html")


def test_an_earlier_point_does_not_replace_a_later_advice(announced, folder):
    earlier = announced.point().sequence
    load(announced, CALL_PRICE, PUT_PRICE, CLOSE)
    announced.advices("A1", folder)
    with pytest.raises(Refusal, match="later than event"):
        announced.advices("A1", folder, known_at=earlier)


def test_a_write_that_fails_halfway_leaves_the_earlier_advices(announced, folder):
    announced.advices("A1", folder)
    load(announced, CALL_PRICE, PUT_PRICE, CLOSE)
    (folder / "replaced").write_text("a file, where a folder is needed")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(Refusal, match="Cannot write the advices"):
        announced.advices("A1", folder)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
