"""A message that puts a trade in doubt stops the import. The books are invented."""

import pytest

from tests.commands.recording.fix.test_identities import BUY, DEAL, TUESDAY, held, keys, log
from tests.support import classes, load, refusal

REPORT = f"571=R1 1003=T 17=X {DEAL} {BUY}"
FILL = f"35=8 17=X 150=F {DEAL} {BUY}"


@pytest.fixture
def book(ledger):
    load(ledger, classes())
    return ledger


DOUBTS = {
    "two senders": (f"49=ONE {REPORT}", f"49=TWO {REPORT}", "49"),
    "two senders' fills": (f"{FILL} 49=ONE", f"{FILL} 49=TWO", "49"),
    "two behind a hub": (f"49=HUB 115=ONE {REPORT}", f"49=HUB 115=TWO {REPORT}", "49"),
    "don't know": (FILL, "35=Q 37=O 17=X 127=D 55=KAP 54=1", "35=Q"),
    "don't know, a day later": (REPORT, "35=Q 52=20210302-08:00:00 17=X", "35=Q"),
    "a rejection": (REPORT, "35=AR 571=R1 939=1", "35=AR"),
    "a rejection by TradeID": (REPORT, "35=AR 571=K 1003=T 150=8", "35=AR"),
    "a bust": (FILL, "35=UCC 17=Y 19=X 20=1", "35=UCC"),
}


@pytest.mark.parametrize(("first", "second", "ignored"), DOUBTS.values(), ids=DOUBTS)
def test_a_doubt_is_refused_until_a_mapping_settles_it(book, mapped, first, second, ignored):
    remedy = f'ignore = ["{ignored}"]'
    assert remedy in refusal(book, log(first, second))
    load(book, log(first))
    assert remedy in refusal(book, log(second))
    assert load(book, log(first, second), options=mapped(remedy)).recorded == 0
    assert held(book) == ["A 5 0"]


def test_senders_can_be_kept_apart(book, mapped):
    options = mapped('[columns]\nid = ["Sender"]')
    load(book, log(f"{FILL} 49=ONE", f"{FILL} 49=TWO"), options=options)
    assert (keys(book), held(book)) == (["ONE-X", "TWO-X"], ["A 10 0"])
    load(book, log("35=8 49=TWO 17=Y 19=X 150=H"), options=options)
    assert held(book) == ["A 5 0"]


def test_a_sender_cannot_cancel_the_trade_of_another(book):
    load(book, log(f"49=ONE {REPORT}"))
    assert "another sender" in refusal(book, log("49=TWO 571=R2 1003=T 487=1"))


def test_the_sender_of_a_fixml_batch_counts(book):
    batch = (
        '<FIXML><Batch><Hdr SID="{}"/>\n<TrdCaptRpt TrdID="T" TrdDt="2021-03-01" LastQty="5" LastPx="10">'
        '<Instrmt Sym="KAP" MMY="202106"/><RptSide Side="1" Acct="A"/></TrdCaptRpt></Batch></FIXML>'
    )
    load(book, batch.format("ONE"))
    assert "another sender" in refusal(book, batch.format("TWO"))


def test_answers_and_disputes_of_nothing_that_stands_pass(book):
    load(book, log(f"49=US 56=CCP {REPORT}"))
    harmless = ("35=AR 571=R1 939=0", "35=Q 17=Z", "35=AR 571=R1 939=1 75=20210302")
    load(book, log(f"49=CCP 56=US {REPORT}", *harmless))
    assert held(book) == ["A 5 0"]
    load(book, log("35=Q 17=X", "571=R2 572=R1 487=1"))
    assert held(book) == []


def test_a_rejected_cancellation_is_not_applied(book):
    load(book, log(REPORT))
    assert "the cancellation of trade T" in refusal(book, log("571=R2 572=R1 487=1", "35=AR 571=R2 939=1"))
    assert held(book) == ["A 5 0"]


@pytest.mark.parametrize("deal", [DEAL, TUESDAY])
def test_a_new_report_does_not_stand_beside_its_original(book, mapped, deal):
    successor = f"571=R2 1003=U 1126=T {deal} {BUY}"
    assert "OrigTradeID (1126) of trade T" in refusal(book, log(REPORT, successor))
    load(book, log(f"1126=T {REPORT}"))
    assert "OrigTradeID (1126) of trade T" in refusal(book, log(successor))
    load(book, log(successor, "571=R3 1003=T 487=1"))
    load(book, log(f"571=R4 1003=V 1126=U {deal} {BUY}"), options=mapped('ignore = ["1126"]'))
    assert held(book) == ["A 10 0" if deal == DEAL else "A 14 0"]
