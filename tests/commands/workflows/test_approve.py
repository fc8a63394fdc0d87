"""A proposal changes nothing, and its approval books exactly what the checker was shown, once."""

import gzip
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from threading import Barrier

import pytest

from commands import Ledger, Refusal
from tests.books.desk import BOOK, SPLIT, policy, proposed, refused, trade
from tests.commands.cli.declared import COMMANDS
from tests.support import (
    CUM_PRICE_2017,
    EXERCISES,
    PRICES,
    RIGHTS_2017,
    SHARES,
    TRADES,
    UBI_CLASSES,
    files,
    lines,
    load,
    refusal,
    run,
)

STATEMENT = "account,class,expiry,put_call,strike,long,short\nA,KAP,2021-06,C,10,5,0\nB,KAP,2021-06,C,10,0,4"


@pytest.fixture
def book(tmp_path):
    with Ledger(tmp_path / "ledger.db") as ledger:
        load(ledger, BOOK, policy("action", "correction", "close"))
        yield ledger


def terms(book):
    return lines(book.positions("2021-03-22", account="A"), "strike lot long")


def test_a_proposal_changes_no_figure_until_another_person_approves_it(book):
    before = book.point().sequence
    assert proposed(book, SPLIT, reason="Notice 7") == "P1"
    assert (terms(book), book.actions().rows, book.diff(before=before).rows) == (["10.0000 500 4"], [], [])
    assert "proposal P1" in lines(book.status(), "topic id")
    for name in ("maria", " MARIA "):
        assert "cannot approve" in refused(book.approve, "P1", actor=name)
    assert book.approve("p1", actor="carl", reason="Checked").recorded == 1
    assert terms(book) == ["5.0000 1000 4"]
    assert lines(book.log(kind="action"), "proposed_by actor reason line") == ["maria carl Notice 7 1"]
    assert "P1 was proposed by maria and approved by carl: Record action A1" in book.status().notes
    assert book.proposals().rows == []
    assert lines(book.proposals(all=True), "status actor decided_by decision") == [
        "approved maria carl Checked"
    ]
    assert lines(book.proposals(known_at=before + 1), "id status") == ["P1 open"]
    assert "already decided" in refused(book.approve, "P1", actor="dora")
    assert "already decided" in refused(book.reject, "P1", reason="No", actor="dora")


def test_the_checker_sees_the_facts_files_and_impact(book, monkeypatch):
    amended = trade("T1", "2021-03-01", quantity=3)
    name = proposed(book, amended, amend=True, reason="Three")
    (fact,) = book.proposals(name, by="fact")
    assert (fact["change"], fact["key"], fact["line"]) == ("amend", "T1", 2)
    assert '"quantity":4' in fact["was"] and '"quantity":3' in fact["content"]
    (file,) = book.proposals(name, by="file")
    assert book.original(file["sha256"]).content == f"{amended}\n".encode()
    impact = {row["item"]: row["change"] for row in book.proposals(name, by="impact")}
    # One contract fewer, at 0.5 × 500.
    assert (impact["long"], impact["total"]) == (Decimal(-1), Decimal(250))
    monkeypatch.setenv("CLEARING_LEDGER_KEEP_MB", "0")
    name = proposed(book, SPLIT)
    assert lines(book.proposals(name, by="file"), "kept") == ["no"]
    assert book.approve(name, actor="carl").recorded == 1


def test_a_rejected_proposal_is_never_booked_and_can_be_made_again(book):
    proposed(book, SPLIT)
    assert "needs a reason" in refused(book.reject, "P1", reason=" ")
    book.reject("P1", reason="Wrong date", actor="maria")
    assert "rejected by maria" in refused(book.approve, "P1", actor="carl")
    assert lines(book.proposals("P1"), "status decision") == ["rejected Wrong date"]
    assert (proposed(book, SPLIT), terms(book)) == ("P2", ["10.0000 500 4"])
    assert "no proposal 'P3'" in refused(book.approve, "P3")


def test_proposing_the_same_write_again_adds_nothing(book, tmp_path):
    paths = files(tmp_path, SPLIT)
    first, again = (book.import_files(*paths, propose=True, actor="maria") for _ in range(2))
    assert (again.proposal, again.sequence) == (first.proposal, first.sequence)


def test_a_write_that_would_be_refused_cannot_be_proposed(book):
    assert "class NONE is unknown" in refusal(book, trade(symbol="NONE"), propose=True)
    assert book.proposals(all=True).rows == []


def test_business_that_it_does_not_touch_leaves_a_proposal_good(book):
    action, bust = (
        proposed(book, SPLIT),
        book.cancel("trade", "T2", reason="Bust", propose=True, actor="maria"),
    )
    load(book, trade("X1", "2021-03-05", "OTH"))
    book.approve(bust.proposal, actor="carl")
    # That approval has taken B out of the action's impact.
    assert "no longer the one that was shown" in refused(book.approve, action, actor="carl")


def test_a_changed_impact_is_approved_only_by_quoting_it(book):
    proposed(book, SPLIT)
    load(book, trade().replace(",A,", ",C,"))
    assert "in A, B, C" in refused(book.approve, "P1", actor="carl")
    tried = book.approve("P1", actor="carl", dry_run=True)
    assert "C" in lines(tried.changes, "account")
    shown = next(note for note in tried.notes if "--impact" in note).rstrip("`").split()[-1]
    assert "does not name an impact" in refused(book.approve, "P1", actor="carl", impact="")
    assert "no longer" in refused(book.approve, "P1", actor="carl", impact="0" * 12)
    book.approve("P1", actor="carl", impact=shown)
    assert terms(book) == ["5.0000 1000 4"]
    assert "approved with a later impact" in book.proposals("P1").rows[0]["impact"]


def test_another_cum_price_changes_the_impact_even_where_only_futures_are_held(tmp_path):
    with Ledger(tmp_path / "ledger.db") as ledger:
        load(ledger, UBI_CLASSES, CUM_PRICE_2017, f"{TRADES}\nT1,2017-06-05,A,UBI,2017-09,,,buy,6,3.4")
        name = proposed(ledger, RIGHTS_2017)
        shown = lines(ledger.proposals(name, by="impact"), "item before after")
        assert {"ratio - 0.953116", "lot 500 525"} <= set(shown)
        load(ledger, f"{SHARES}\n2017-06-09,UBI,3.525", amend=True, reason="The official price")
        assert "no longer the one that was shown" in refused(ledger.approve, name, actor="carl")


def test_an_approval_is_validated_again(book):
    name = book.cancel("trade", "T1", reason="Bust", propose=True, actor="maria").proposal
    load(book, f"{EXERCISES}\nE1,2021-03-02,A,KAP,2021-06,C,10,exercise,2")
    assert "would break exercise E1" in refused(book.approve, name, actor="carl")


def test_of_two_proposals_on_one_fact_only_the_first_approved_is_booked(book):
    names = [proposed(book, trade("T1", quantity=number), amend=True, reason="Count") for number in (2, 3)]
    book.approve(names[1], actor="carl")
    assert "has written trade T1" in refused(book.approve, names[0], actor="carl")
    assert terms(book) == ["10.0000 500 3"]


def test_a_close_in_the_meantime_is_a_change_of_impact(book):
    name = proposed(book, trade(), reason="Late")
    book.approve(book.close_day("2021-03-02", propose=True, actor="maria").proposal, actor="carl")
    assert "restates the close of 2021-03-02" in refused(book.approve, name, actor="carl")


def test_an_approved_close_is_the_point_of_its_day(book):
    name = book.close_day("2021-03-02", propose=True, actor="maria").proposal
    assert book.closes().rows == []
    load(book, trade("T4", "2021-03-03"))
    receipt = book.approve(name, actor="carl")
    point = book.point("close:2021-03-02")
    assert point.sequence == receipt.sequence and point.hash in receipt.notes[-1]
    assert lines(book.closes(), "status proposed_by actor hash") == [f"standing maria carl {point.hash}"]


@pytest.mark.parametrize("meanwhile", ["a late trade", "a difference"])
def test_a_close_is_not_approved_once_its_days_have_changed(book, meanwhile, tmp_path):
    name = book.close_day("2021-03-02", propose=True, actor="maria").proposal
    if meanwhile == "a late trade":
        load(book, trade())
    else:
        assert book.reconcile(files(tmp_path, STATEMENT), "2021-03-02", record=True).rows
    assert "out of date" in refused(book.approve, name, actor="carl")


def test_a_reconciliation_and_an_explanation_can_be_proposed(book, tmp_path):
    (statement,) = files(tmp_path, STATEMENT)
    assert "Add --record" in refused(book.reconcile, statement, propose=True)
    book.reconcile(statement, "2021-03-02", record=True, propose=True, actor="maria")
    assert book.differences().rows == []
    book.approve("P1", actor="carl")
    (difference,) = book.differences()
    book.explain(difference["id"], reason="A give-up", propose=True, actor="maria")
    assert lines(book.differences(), "status") == ["open"]
    book.approve("P2", actor="carl")
    assert lines(book.differences(), "status") == ["explained"]


def test_a_draw_among_clients_is_booked_as_it_was_proposed(book, tmp_path):
    load(
        book,
        "account,netting,parent\nB,net,OMNI\nC,net,OMNI",
        f"{TRADES}\nT3,2021-03-01,C,KAP,2021-06,C,10,sell,4,0.5",
    )
    notice = f"{EXERCISES}\nN1,2021-03-02,OMNI,KAP,2021-06,C,10,assignment,6\n".encode()
    (path := tmp_path / "notice.csv.gz").write_bytes(gzip.compress(notice))
    name = book.assign(path, "pro-rata", propose=True, actor="maria").proposal
    path.unlink()
    book.approve(name, actor="carl")
    assigned = [row for row in lines(book.positions(), "status account short") if row.startswith("assigned")]
    assert assigned == ["assigned B 3", "assigned C 3"]
    assert book.original(book.proposals(name, by="file").rows[0]["sha256"]).content == notice
    assert book.verify().findings == []


def test_approved_writes_give_the_same_ledger_as_direct_ones(tmp_path):
    on_adjusted = f"{TRADES}\nT2,2017-06-13,NEW,UBI1,2017-09,C,3.2406,buy,{{}},0.2"
    writes = [
        ([UBI_CLASSES, f"{TRADES}\nT1,2017-06-05,A,UBI,2017-09,C,3.4,buy,6,0.3"], {}),
        ([RIGHTS_2017, CUM_PRICE_2017], {}),
        ([on_adjusted.format(2)], {}),
        ([f"{SHARES}\n2017-06-09,UBI,3.254"], {"amend": True, "reason": "Digits"}),
        # It still has the strike of the first K, and keeps the series that it named then.
        ([on_adjusted.format(5)], {"amend": True, "reason": "Five"}),
    ]
    with Ledger(tmp_path / "direct.db") as direct, Ledger(tmp_path / "approved.db") as approved:
        for texts, options in writes:
            load(direct, *texts, **options)
            approved.approve(proposed(approved, *texts, **options), actor="carl")
        assert lines(approved.positions(), "account strike long") == ["A 3.2687 6", "NEW 3.2687 5"]
        assert approved.positions().rows == direct.positions().rows
        assert (approved.accounts(), approved.point().latest_date) == (
            direct.accounts(),
            direct.point().latest_date,
        )
        assert approved.verify().findings == []


def test_two_approvals_that_race_book_once(ledger, location):
    load(ledger, BOOK)
    name, start = proposed(ledger, trade()), Barrier(4)

    def approves(actor):
        with Ledger(location) as own:
            start.wait()
            try:
                return own.approve(name, actor=actor).recorded
            except Refusal as refusal:
                assert "already decided" in str(refusal)
                return 0

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(approves, "wxyz")) == [0, 0, 0, 1]
    assert terms(ledger) == ["10.0000 500 5"]
    assert ledger.verify().findings == []


def test_the_command_line_gives_the_id_and_takes_the_decision(book, tmp_path):
    (split,) = files(tmp_path, SPLIT)
    assert "--propose" in run("import", split, cwd=tmp_path, status=2).stderr
    done = run("import", split, "--propose", "--actor", "maria", "--format", "csv", cwd=tmp_path)
    assert done.stdout.splitlines()[1].startswith("P1,0,")
    run("approve", "P1", "--actor", "carl", cwd=tmp_path)
    assert terms(book) == ["5.0000 1000 4"]


def test_every_command_that_names_an_actor_can_be_signed_and_every_write_proposed():
    for name, command in COMMANDS.items():
        options = {flag for parameter in command.params for flag in parameter.opts}
        if "--actor" in options:
            assert "--key" in options, name
            assert ("--propose" in options) == (name not in ("approve", "reject")), name


def test_the_checker_sees_the_values_that_a_corrected_price_changes(book):
    name = proposed(book, f"{PRICES}\n2021-03-02,KAP,2021-06,C,10,5", amend=True, reason="Slipped")
    # Four contracts of 500 go from 0.5 to 5.
    shown = ["A value 1000.00 10000.00", "B value -1000.00 -10000.00"]
    assert lines(book.proposals(name, by="impact"), "account item before after") == shown
    assert lines(book.approve(name, actor="carl", dry_run=True).changes, "account item before after") == shown
    load(book, trade(day="2021-03-03"))
    assert book.approve(name, actor="carl").recorded == 1


def test_the_checker_sees_that_an_account_changes_its_owner(book):
    name = proposed(book, "account,netting,owner\nA,net,client")
    assert lines(book.proposals(name, by="impact"), "account item before after") == ["A owner house client"]
