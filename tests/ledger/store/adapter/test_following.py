import gc
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from threading import Timer

import pytest
from eventsourcing.popo import POPOTrackingRecorder
from eventsourcing.projection import Projection, ProjectionRunner
from eventsourcing.system import Follower

from commands import Ledger, Refusal
from ledger.store.adapter.application import LedgerApplication, Revision
from tests.support import ROOT, TRADES, UBI_CLASSES, load

T4 = f"{TRADES}\nT4,2017-06-08,B,UBI,2017-09,C,3.4,buy,5,0.28"


def test_the_notification_log_is_the_log(book):
    log = book.application.notification_log
    found = log.select(start=1, limit=100)
    assert [(n.id, n.originator_id) for n in found] == [
        (row["sequence"], f"{row['kind']}:{row['key']}") for row in book.log()
    ]
    assert [n.id for n in found] == list(range(1, 14))
    assert [n.id for n in log.select(7, 2, inclusive_of_start=False)] == [8, 9]
    assert [n.id for n in log.select(None, 9, stop=10, topics=["trade.v1"])] == [7, 8]
    assert (log["12,20"].id, book.application.recorder.max_notification_id()) == ("12,13", 13)


def test_a_write_is_invisible_until_it_is_whole(book, tmp_path):
    recorder, seen = book.application.recorder, set()

    def look(_):
        seen.add((recorder.max_notification_id(), len(recorder.select_notifications(1, 100))))

    load(book, T4, progress=look)
    assert (seen, recorder.max_notification_id()) == ({(13, 13)}, 14)


def test_a_facts_versions_are_its_corrections(book):
    book.cancel("trade", "T2", reason="Bust")
    book.reinstate("trade", "T2", reason="It stands")
    events = book.application.events
    assert [r.fact and r.fact.price for r in events.get("trade:T2")] == [
        Decimal("3.46"),
        None,
        Decimal("3.46"),
    ]
    assert [r.originator_version for r in events.get("trade:T2", gt=1, desc=True, limit=1)] == [3]
    with pytest.raises(Refusal, match=r"Ledger\.record"):
        events.put([Revision("trade:T2", 4, None)])


def test_a_stock_follower_receives_each_fact_once(book):
    received = []

    class Listener(Follower):
        def policy(self, revision, _):
            received.append((revision.kind, revision.key, revision.fact))

    follower = Listener()
    follower.follow("ledger", book.application.notification_log)
    follower.pull_and_process("ledger")
    book.cancel("trade", "T2", reason="Bust")
    follower.pull_and_process("ledger")
    ours = map(book.application.mapper.to_domain_event, book.application.notification_log.select(1, 100))
    assert received == [(revision.kind, revision.key, revision.fact) for revision in ours]
    assert (len(received), received[4][2].kind, received[-1]) == (14, "rights_issue", ("trade", "T2", None))


def test_a_stock_projection_runs_from_before_the_first_write(ledger, location):
    received = []

    class Trades(Projection):
        topics = ("trade.v1",)

        def process_event(self, revision, tracking):
            received.append(revision.fact.quantity)
            self.view.insert_tracking(tracking)

    with ProjectionRunner(
        application_class=LedgerApplication,
        projection_class=Trades,
        view_class=POPOTrackingRecorder,
        env={"CLEARING_LEDGER_DB": location},
    ) as runner:
        runner.wait(load(ledger, UBI_CLASSES, T4).sequence, timeout=30)
    assert received == [5]


@pytest.mark.parametrize("location", ["postgres"], indirect=True)
def test_on_postgres_the_commit_itself_wakes_a_subscription(book, monkeypatch):
    monkeypatch.setattr("ledger.store.adapter.notifications._LOOK_SECONDS", 3600)
    with book.application.backend.listening() as wait:
        assert not wait(0.05)
        book.cancel("trade", "T2", reason="Bust")
        assert wait(30)
    with ThreadPoolExecutor(1) as thread, book.application.recorder.subscribe(gt=14) as subscription:
        heard = thread.submit(next, subscription)
        load(book, T4)
        assert heard.result(30).id == 15


def test_the_manuals_example(book, location):
    (script,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/reference/FOLLOWING.md").read_text("utf-8"), re.DOTALL
    )
    env = {**os.environ, "CLEARING_LEDGER_DB": location}
    with subprocess.Popen(
        [sys.executable, "-c", script], env=env, stdout=subprocess.PIPE, text=True
    ) as follower:
        deadline = Timer(60, follower.kill)
        deadline.start()
        try:
            printed = [follower.stdout.readline() for _ in range(3)]
            load(book, T4)
            book.cancel("trade", "T2", reason="Bust")
            printed += [follower.stdout.readline() for _ in range(2)]
        finally:
            deadline.cancel()
            follower.kill()
    assert "".join(printed).splitlines() == [
        "7 {'A': 12}",
        "8 {'A': 20}",
        "11 {'A': 24}",
        "14 {'A': 24, 'B': 5}",
        "15 {'A': 16, 'B': 5}",
    ]


def test_a_part_of_the_application_keeps_its_ledger_open_until_it_is_closed(book, location):
    log = Ledger(location).application.notification_log
    gc.collect()
    assert len(log.select(1, 100)) == 13
    with Ledger(location) as closed:
        log = closed.application.notification_log
    with pytest.raises(Refusal, match="has been closed"):
        log.select(1, 100)
