"""A doubt stops a close until someone accepts it. The book is invented."""

import sqlite3
import zipfile
from contextlib import closing

import pytest

from commands import Refusal
from tests.books.oro import CUM, EX, action, amend, closes, found, listed, prices, shown, sure, trades
from tests.support import load, run

RIGHTS = "new_shares = 1; old_shares = 4; subscription_price = 5"
CALLS = trades(f"T1,{CUM},A,ORO,2022-06,C,10,buy,2,1")


@pytest.fixture
def doubt(ledger):
    """The terms give K = 0.896154."""
    load(
        ledger,
        listed("idem"),
        CALLS,
        closes(f"{CUM},ORO,10.40"),
        action("idem", "rights_issue", f"{RIGHTS}; ratio = 0.869154"),
    )
    (row,) = (row for row in ledger.status(EX) if row["topic"] == "unreliable")
    assert row["underlying"] == "ORO"
    return row["id"]


def test_an_acceptance_lifts_the_finding_from_then_on(ledger, doubt):
    before = ledger.point().sequence
    assert doubt in found(ledger.positions(EX))
    ledger.accept(doubt.lower(), reason="The notice omits a dividend", actor="checker")
    report = ledger.positions(EX)
    assert sure(report, "strike") == ["8.6915"]
    assert doubt in " ".join(report.notes)
    assert sure(ledger.doubts(EX), "id status accepted_by reason") == [
        f"{doubt} accepted checker The notice omits a dividend"
    ]
    assert doubt in found(ledger.positions(EX, known_at=before))
    assert ledger.accept(doubt, reason="Again").recorded == 0
    assert ledger.verify().findings == []


def test_it_lapses_when_a_figure_behind_it_changes(ledger, doubt):
    ledger.accept(doubt, reason="Checked")
    load(ledger, trades(f"T2,{CUM},B,ORO,2022-06,C,10,buy,2,1"))
    assert ledger.positions(EX).findings == []
    amend(ledger, closes(f"{CUM},ORO,10.50"))
    assert "its terms give 0.895238" in found(ledger.positions(EX))


def test_it_can_be_cancelled(ledger, doubt):
    ledger.accept(doubt, reason="Checked")
    (event,) = ledger.log(kind="acceptance")
    ledger.cancel("acceptance", event["key"], reason="Accepted in error")
    assert doubt in found(ledger.positions(EX))


def test_a_close_waits_for_the_acceptance_and_the_pack_shows_it(ledger, doubt, tmp_path):
    assert ledger.close_day(CUM).recorded == 1
    with pytest.raises(Refusal, match=doubt):
        ledger.close_day("2022-04-29")
    ledger.accept(doubt, reason="The notice omits a dividend")
    assert "No settlement price of ORO1" in " ".join(ledger.close_day("2022-04-29").notes)
    ledger.evidence(tmp_path / "april.zip", "2022-04-29", since=EX)
    assert (
        "The notice omits a dividend" in zipfile.ZipFile(tmp_path / "april.zip").read("summary.html").decode()
    )


def test_a_close_over_an_open_doubt_records_the_doubt(ledger, doubt):
    ledger.close_day(EX, accept_breaks=True, reason="Queried with the venue")
    assert doubt in shown(ledger.closes(), "accepted")[0]


def test_unknown_terms_stop_a_close_and_cannot_be_accepted(ledger):
    load(ledger, listed("idem"), CALLS, action("idem", "rights_issue", RIGHTS))
    assert set(shown(ledger.status(EX), "id", topic="unreliable")) == {"-"}
    with pytest.raises(Refusal, match="needs the price of ORO"):
        ledger.close_day(EX)
    with pytest.raises(Refusal, match="There is no doubt"):
        ledger.accept("QAAAAAAA", reason="Checked")


def test_a_price_that_was_doubtful_in_the_middle_of_the_period_stops_its_close(ledger):
    settled = prices(f"{CUM},ORO,2022-06,,,101", f"{EX},ORO,2022-06,,,10")
    dealt = trades(f"T1,{CUM},A,ORO,2022-06,,,buy,2,10", f"T2,{EX},A,ORO,2022-06,,,sell,2,10")
    load(ledger, listed("idem"), dealt, settled, closes(f"{CUM},ORO,10"))
    with pytest.raises(Refusal, match="settled at 101"):
        ledger.close_day("2022-04-29")


def test_published_rows_carry_the_doubt_until_it_is_accepted(ledger, doubt, tmp_path):
    def findings():
        ledger.publish(tmp_path / "tables.db")
        with closing(sqlite3.connect(tmp_path / "tables.db")) as tables:
            sql = (
                "SELECT class, finding FROM positions WHERE known_until IS NULL AND status = 'open' "
                "ORDER BY class"
            )
            return [(symbol, doubt in (finding or "")) for symbol, finding in tables.execute(sql)]

    assert findings() == [("ORO", False), ("ORO1", True)]
    ledger.accept(doubt, reason="Checked")
    assert findings() == [("ORO", False), ("ORO1", False)]


def test_the_commands(ledger, location, doubt):
    assert doubt in run("doubts", "--to", EX, "--db", location, status=1).stdout
    assert "--reason" in run("accept", doubt, "--db", location, status=2).stderr
    run("accept", doubt, "--reason", "Checked", "--db", location)
    run("positions", "--date", EX, "--db", location)
