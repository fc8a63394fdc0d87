"""A correction to one account reaches the facts that lean on it from elsewhere. The books are invented."""

import pytest

from commands import Refusal
from tests.support import EXERCISES, SHARES, TRADES, classes, lines, load, tune

BOUGHT = (
    f"{TRADES}\nT1,2021-03-01,HOUSE,KAP,2021-03,C,10,buy,5,1\nT2,2021-03-08,OTHER,KAP,2021-06,P,9,buy,1,1"
)


@pytest.fixture(autouse=True)
def often(monkeypatch):
    tune(monkeypatch, facts_per_checkpoint=1, entries_per_fact=1000)


def test_a_bust_takes_the_allocated_part_out_of_later_checkpoints(ledger):
    load(ledger, classes(), BOUGHT, "id,date,trade,quantity,to_account\nA1,2021-03-01,T1,2,CLIENT")
    ledger.cancel("trade", "T1", reason="Busted")
    assert lines(ledger.positions("2021-03-09"), "account long") == ["OTHER 1"]
    assert ledger.verify().findings == []


def test_an_exercise_cannot_be_cancelled_from_under_the_report_of_its_failure(ledger):
    exercised = f"{EXERCISES}\nE1,2021-03-02,HOUSE,KAP,2021-03,C,10,exercise,1"
    load(ledger, classes(), BOUGHT, exercised, "date,exercise,status\n2021-03-04,E1,failed")
    with pytest.raises(Refusal, match="This would break settlement"):
        ledger.cancel("exercise", "E1", reason="Not ours")


def test_a_new_accounts_delivery_at_expiry_can_fail_in_the_same_import(ledger):
    failed = "date,exercise,status\n2021-03-23,KAP/2021-03-19/C10/HOUSE/long,failed"
    load(ledger, classes(), BOUGHT, f"{SHARES}\n2021-03-18,KAP,11", failed)
    assert lines(ledger.deliveries("2021-03-25"), "account shares status") == ["HOUSE 2500 failed"]
