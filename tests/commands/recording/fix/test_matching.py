"""A fill and a trade capture report are matched alike in one file and in several. The books are invented."""

import pytest

from commands import Ledger, Refusal
from tests.commands.recording.fix.test_identities import BUY, DEAL, STRATEGY, held, log
from tests.support import classes, load, refusal

SEPTEMBER = "55=KAP 200=202109 32=7 31=11 75=20210301"


def fill(ids="17=E1 37=O1", deal=DEAL, side=BUY, sender="X"):
    return f"35=8 49={sender} 56=US 150=F {ids} {deal} {side}"


def report(ids="571=R1 1003=T1", deal=DEAL, side=f"{BUY} 37=O1", sender="X"):
    return f"49={sender} 56=US {ids} {deal} {side}"


@pytest.fixture
def book(tmp_path):
    with Ledger(tmp_path / "ledger.db") as ledger:
        load(ledger, classes(), classes(symbol="LAM"))
        yield ledger


def tell(book, messages, cut, **options):
    if cut == "one file":
        load(book, log(*messages), **options)
    elif cut == "one command":
        load(book, *map(log, messages), **options)
    else:
        for message in messages:
            load(book, log(message), **options)


CUTS = pytest.mark.parametrize("cut", ["one file", "one command", "a command each"])
CUTS_AND_ORDERS = pytest.mark.parametrize(
    ("cut", "step"), [("one file", 1), ("one command", -1), ("a command each", 1)]
)
ONE, TWO = ["A 5 0"], ["A 10 0"]
PAIRS = {
    "one order": ([fill(), report()], ONE),
    "one execution": ([fill(), report("571=R1 1003=T1 17=E1")], ONE),
    "one TradeID": ([fill("17=E1 1003=T1"), report()], ONE),
    "one sender and equal terms": ([fill(), report(side=BUY)], ONE),
    "the report's account counts": ([fill(side="54=1 1=DESK"), report()], ONE),
    "the report closes": ([fill(), report(side=f"{BUY} 37=O1 77=F")], ONE),
    "the clearing house's report": ([fill(), report("571=R1 17=E1", side=BUY, sender="CCP")], ONE),
    "two fills and two reports": ([fill(), fill("17=E2 37=O1"), report(), report("571=R2 1003=T2")], TWO),
    "two fills and one report": ([fill(), fill("17=E2 37=O1"), report()], TWO),
    "one fill and two reports": ([fill(), report(), report("571=R2 1003=T2")], TWO),
    "a fill that is sent twice": ([fill(), fill("43=Y 17=E1 37=O1"), report()], ONE),
    "two orders": ([fill(), report(side=f"{BUY} 37=O2")], TWO),
    "two executions": ([fill(), report("571=R1 17=E2", side=BUY)], TWO),
    "two accounts": ([fill(), report(side="54=1 1=B")], ["A 5 0", "B 5 0"]),
    "two classes": ([fill(), report(deal=DEAL.replace("KAP", "LAM"), side=BUY)], ["A 5 0", "A 5 0"]),
    "two senders' ExecID": (
        [fill(), report("571=R1 17=E1", SEPTEMBER, "54=2 1=B", "Y")],
        ["A 5 0", "B 0 7"],
    ),
    "two senders' ExecID in one series": (
        [fill(), report("571=R1 17=E1", DEAL.replace("31=10", "31=11"), BUY, "Y")],
        TWO,
    ),
    "two senders' reports of one ExecID": (
        [report("571=R1 17=E1"), report("571=S1 17=E1", DEAL.replace("32=5", "32=2"), BUY, "Y")],
        ["A 7 0"],
    ),
    "a rejected report": ([fill(), report("571=R1 17=E1 939=1")], ONE),
}


@CUTS_AND_ORDERS
@pytest.mark.parametrize(("messages", "positions"), PAIRS.values(), ids=PAIRS)
@pytest.mark.slow
def test_the_positions_do_not_depend_on_the_files(book, cut, step, messages, positions):
    tell(book, messages[::step], cut)
    assert held(book) == positions
    for text in (log(*messages), *map(log, messages)):
        assert load(book, text + "\n.").recorded == 0


BY_TERMS_ALONE = {
    "two senders and equal terms": ([fill(), report(side=BUY, sender="Y")], "A 10 0"),
    "a larger report": ([fill(deal=DEAL.replace("32=5", "32=2")), report(side=BUY)], "A 7 0"),
}
DOUBTS = {
    **BY_TERMS_ALONE,
    "two senders' ExecID for two accounts": (
        [fill(), report("571=R1 17=E1", side="54=1 1=B", sender="Y")],
        None,
    ),
    "a report of several fills": ([fill(deal=DEAL.replace("32=5", "32=2")), report()], "A 7 0"),
}


@pytest.mark.parametrize("cut", ["one command", "a command each"])
@pytest.mark.parametrize(("messages", "as_two"), BY_TERMS_ALONE.values(), ids=BY_TERMS_ALONE)
def test_a_pair_from_two_files_with_no_id_in_common_is_booked_with_a_doubt(book, cut, messages, as_two):
    tell(book, messages, cut)
    assert (held(book), [row["code"] for row in book.doubts()]) == ([as_two], ["repeated_trade"])


@pytest.mark.parametrize(
    ("cut", "name"),
    [
        *(("one file", name) for name in DOUBTS),
        *(("a command each", name) for name in DOUBTS if name not in BY_TERMS_ALONE),
    ],
)
def test_a_pair_in_doubt_is_refused_until_the_user_says_it_is_two(book, mapped, cut, name):
    messages, as_two = DOUBTS[name]
    with pytest.raises(Refusal, match=r'ignore = \["lookalikes"\]'):
        tell(book, messages, cut)
    tell(book, messages, cut, options=mapped('ignore = ["lookalikes"]'))
    assert (as_two or "B 5 0") in held(book)


@CUTS
def test_the_user_can_say_that_two_senders_are_one(book, mapped, cut):
    tell(book, [fill(), report(side=BUY, sender="Y")], cut, options=mapped('ignore = ["49"]'))
    assert held(book) == ONE


@CUTS_AND_ORDERS
@pytest.mark.parametrize("ids", ["571=R1 1003=T1", "571=R1 1003=T1 17=E1"])
@pytest.mark.parametrize(
    "cancellation", ["35=8 49=X 17=E9 19=E1 150=H", "49=X 571=R9 1003=T1 487=1", "49=X 571=R9 572=R1 487=1"]
)
def test_the_ids_of_either_message_cancel_the_trade(book, cut, step, ids, cancellation):
    messages = [*[fill(), report(ids)][::step], cancellation]
    tell(book, messages, cut)
    assert held(book) == []
    assert load(book, log(*messages) + "\n.").recorded == 0


def test_a_report_does_not_undo_the_correction_of_its_fill(book):
    load(book, log(fill(), fill("17=E2 19=E1", DEAL.replace("32=5", "32=4")).replace("150=F", "150=G")))
    load(book, log(report()))
    assert held(book) == ["A 4 0"]


def test_a_report_does_not_bring_back_a_busted_fill(book):
    load(book, log(fill(), "35=8 49=X 17=E2 19=E1 150=H"))
    assert "recorded as trade E1" in refusal(book, log(report()))
    load(book, log(report(), "49=X 571=R2 572=R1 487=1"))
    assert held(book) == []


def test_a_longer_copy_of_a_log_adds_the_report_and_no_trade(book):
    load(book, log(fill()))
    load(book, log(fill(), report()))
    assert held(book) == ONE


@CUTS
def test_a_correction_means_its_own_senders_trade(book, cut):
    theirs = report("571=R1 1003=T9 17=E1", SEPTEMBER, "54=2 1=B", "Y")
    tell(book, [fill(), theirs, "35=8 49=X 17=E2 19=E1 150=H"], cut)
    assert held(book) == ["B 0 7"]
    assert "another sender" in refusal(book, log("49=Z 571=R2 572=R1 487=1"))


def test_an_execution_that_is_shared_out_among_accounts_is_booked_once(book):
    parts = [
        report(f"571=R{n} 1003=T{n} 17=E1", DEAL.replace("32=5", f"32={n}"), f"54=1 1=C{n}") for n in (2, 3)
    ]
    load(book, log(fill(), *parts))
    assert held(book) == ["C2 2 0", "C3 3 0"]


def test_a_strategy_beside_the_fills_of_its_legs_is_booked_once(book):
    second = DEAL.replace("202106 32=5 31=10", "202109 32=10 31=11")
    legs = [fill("17=E1 442=2"), fill("17=E1 442=2", second, "54=2 1=A")]
    load(book, log(report("571=R1 17=E1", STRATEGY), *legs))
    assert held(book) == ["A 0 10", "A 5 0"]


def test_a_fill_that_cannot_be_read_is_no_obstacle_beside_its_report(book):
    unreadable = fill(deal="32=5 31=10 75=20210301")
    assert "does not name one series" in refusal(book, log(unreadable, report("571=R1 17=E1", sender="Y")))
    load(book, log(unreadable, report("571=R1 17=E1")))
    assert held(book) == ONE


NAMELESS = [f"35=8 17=E1 150=F {DEAL} {BUY}", f"571=R1 {DEAL} {BUY}"]
LOOKALIKES = {
    "a resend under a new id": [report("571=R1"), report("571=R2 97=Y")],
    "a leg from another sender": [report("571=R1", STRATEGY), report("571=L1 442=2", sender="Y")],
}


def test_nameless_files_of_one_command_are_both_booked_with_a_note(book):
    assert any("R1 like E1" in note for note in load(book, *map(log, NAMELESS)).notes)
    assert held(book) == TWO


def test_a_later_nameless_file_is_booked_with_a_doubt_that_ends_with_either_trade(book):
    tell(book, NAMELESS, "a command each")
    assert held(book) == TWO
    assert "R1 may repeat trade E1" in book.positions(date="2021-03-01").findings[0]
    book.cancel("trade", "E1", reason="The report is of this fill")
    assert (held(book), book.positions(date="2021-03-01").findings) == (ONE, [])


@CUTS
@pytest.mark.parametrize("messages", LOOKALIKES.values(), ids=LOOKALIKES)
def test_a_lookalike_is_booked_with_a_doubt_that_can_be_accepted(book, cut, messages):
    tell(book, messages, cut)
    assert "A 10 0" in held(book)
    (doubt,) = book.doubts().rows
    assert doubt["code"] == "repeated_trade"
    assert book.positions(date="2021-03-01").findings
    book.accept(doubt["id"], reason="The broker confirms two trades")
    assert not book.positions(date="2021-03-01").findings
    assert load(book, log(*messages) + "\n.").recorded == 0


@pytest.mark.parametrize("messages", LOOKALIKES.values(), ids=LOOKALIKES)
def test_a_mapping_can_say_that_lookalikes_are_two_trades(book, mapped, messages):
    tell(book, messages, "one command", options=mapped('ignore = ["lookalikes"]'))
    assert "A 10 0" in held(book)
    assert book.doubts().rows == []


def test_a_doubt_is_approved_with_its_trade(book):
    first, resent = LOOKALIKES["a resend under a new id"]
    load(book, log(first))
    proposal = load(book, log(resent), propose=True, actor="ann").proposal
    assert book.doubts().rows == []
    book.approve(proposal, actor="bob")
    assert [row["code"] for row in book.doubts().rows] == ["repeated_trade"]


def test_equal_trades_in_the_answer_to_a_request_are_all_booked(book):
    load(book, log(report("571=R1 570=Y"), report("571=R2 570=Y")))
    load(book, log(report("571=R3 1003=T3")), log(report("571=R4 1003=T4 570=Y", side=f"{BUY} 37=O2")))
    assert held(book) == ["A 20 0"]
