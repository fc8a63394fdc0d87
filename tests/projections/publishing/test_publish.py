import re
import shutil
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmark.servers import until
from commands import Ledger, Refusal
from tests.books.oro import exercises, listed, split, trades
from tests.books.rights_issue import BEFORE_THE_EX_DATE, FROM_THE_EX_DATE
from tests.published import check_all, sql
from tests.support import COMMAND, RIGHTS_2017, ROOT, SHARES, TRADES, UBI_CLASSES, database, lines, load

DAYS = ("2017-06-05", "2017-06-09", "2017-06-11", "2017-06-12", "2017-06-20", "2017-09-15", "2018-01-02")


@pytest.fixture
def book(tmp_path):
    """In these tests `location` is the target."""
    with Ledger(tmp_path / "source.db") as ledger:
        load(ledger, UBI_CLASSES, RIGHTS_2017, BEFORE_THE_EX_DATE)
        load(ledger, FROM_THE_EX_DATE)
        yield ledger


def trade(number, account="B"):
    return f"{TRADES}\nL{number},2017-06-07,{account},UBI,2017-09,C,3.4,buy,1,0.28"


def test_a_correction_closes_the_old_rows_and_the_manuals_queries_show_it(book, location):
    book.publish(location)
    load(book, f"{SHARES}\n2017-06-09,UBI,3.524", amend=True, reason="Two digits were swapped")
    assert lines(book.publish(location), "writes sequence") == ["1 14"]
    assert lines(book.publish(location), "writes added closed sequence") == ["0 0 0 14"]
    queries = re.findall(
        r"```sql\n(.*?)```", (ROOT / "docs/reference/FOLLOWING.md").read_text("utf-8"), re.DOTALL
    )
    now, then, changed, cash = (sql(location, query) for query in queries)
    # 3.4 × 0.953116 and 500 / 0.953116; before the correction, with 0.961368.
    assert ("A", "UBI1", "3.2406", "525", "7", "0") in [row[:6] for row in now]
    assert ("A", "UBI1", "3.2687", "520", "7", "0") in [row[:6] for row in then]
    assert {row[:3] for row in changed} >= {("closed", "A", "3.2687"), ("added", "A", "3.2406")}
    total = sum(
        row["amount"]
        for row in book.cash("2017-06-30", since="2017-06-01")
        if row["amount"] and row["date"].day <= 12
    )
    assert [(row[0], float(row[2])) for row in cash] == [("A", float(total))]
    for known_at in (10, 13, 14):
        check_all(book, location, DAYS, known_at)


def test_a_late_trade_touches_only_its_own_rows(book, location):
    book.publish(location)
    load(book, trade(1))
    book.publish(location)
    for table in ("positions", "cash"):
        assert sql(
            location, f"SELECT DISTINCT account FROM {table} WHERE 14 IN (known_from, known_until)"
        ) == [("B",)]
    assert sql(location, "SELECT 1 FROM parameters WHERE 14 IN (known_from, known_until)") == []


def test_the_rows_of_an_account_with_a_break_are_marked(book, location):
    load(book, trade(1))
    book.cancel("trade", "T1", reason="Not ours", accept_breaks=True)
    book.publish(location)
    on_the_day = "known_until IS NULL AND valid_from <= '2017-06-12' AND valid_to > '2017-06-12'"
    marked = sql(
        location, f"SELECT DISTINCT account, finding FROM positions WHERE unreliable AND {on_the_day}"
    )
    assert [account for account, _ in marked] == ["A"]
    assert "exercise E1" in marked[0][1]


def test_a_write_that_fails_half_way_is_published_once_on_the_next_run(book, location, monkeypatch):
    from projections.publishing import publisher

    whole = publisher.publish_write

    def dying(tables, before, after, *others, **options):
        counts = whole(tables, before, after, *others, **options)
        if after.known_at == 13:
            raise MemoryError
        return counts

    with monkeypatch.context() as patch, pytest.raises(MemoryError):
        patch.setattr(publisher, "publish_write", dying)
        book.publish(location)
    assert sql(location, "SELECT max(known_from) FROM positions") == [("10",)]
    assert lines(book.publish(location), "writes sequence") == ["1 13"]
    check_all(book, location, DAYS, 13)


def test_two_publishers_share_the_work(book, location):
    for number in range(12):
        load(book, trade(number))
    with ThreadPoolExecutor(2) as threads:
        reports = list(threads.map(book.publish, [location] * 2))
    assert sum(report.rows[0]["writes"] for report in reports) == 14
    check_all(book, location, DAYS, 25)


def test_a_follower_keeps_up_survives_a_kill_and_stops_when_told(book, location):
    def has_reached(sequence):
        return sql(location, f"SELECT 1 FROM published_writes WHERE sequence >= {sequence}")

    book.publish(location)
    command = [*COMMAND, "publish", "--to", location, "--follow", "--db", book.name]
    for ending, status in ((signal.SIGKILL, -signal.SIGKILL), (signal.SIGTERM, 0)):
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as follower:
            try:
                first = load(book, trade(f"{ending}-first")).sequence
                until(lambda first=first: has_reached(first))
                last = [load(book, trade(f"{ending}-{n}")).sequence for n in range(10)][-1]
                until(lambda wanted=first + 1 if status else last: has_reached(wanted))
                follower.send_signal(ending)
                assert follower.wait(60) == status
            finally:
                follower.kill()
    for known_at in (15, 20, 24, 35):
        check_all(book, location, DAYS[1:4], known_at)


def test_another_ledger_or_another_history_is_refused(book, location, tmp_path):
    book.publish(location)
    before = sql(location, "SELECT * FROM positions")
    (tmp_path / "backup.jsonl").write_bytes(b"".join(book.export(known_at=10)))
    with Ledger(tmp_path / "other.db") as other, Ledger(tmp_path / "restored.db") as restored:
        load(other, UBI_CLASSES, RIGHTS_2017, BEFORE_THE_EX_DATE, FROM_THE_EX_DATE)
        with pytest.raises(Refusal, match="follows another ledger"):
            other.publish(location)
        restored.restore(tmp_path / "backup.jsonl")
        for number in range(5):
            with pytest.raises(Refusal, match="The history differs"):
                restored.publish(location)
            load(restored, trade(number))
    assert sql(location, "SELECT * FROM positions") == before


def test_a_ledger_or_somebodys_own_table_is_left_untouched(book, ledger, location):
    load(ledger, UBI_CLASSES)
    with pytest.raises(Refusal, match="is a ledger, and was left untouched"):
        book.publish(location)
    with database(location) as connection:
        connection.execute("ALTER TABLE ledger_format RENAME TO cash")
    with pytest.raises(Refusal, match="has a table cash of its own"):
        book.publish(location)


def test_a_target_that_cannot_be_used_is_refused(book, tmp_path):
    (tmp_path / "notes.txt").write_text("Not a database\n" * 100)
    for target in (tmp_path / "notes.txt", tmp_path / "no-folder" / "tables.db", tmp_path):
        with pytest.raises(Refusal, match="Cannot publish to"):
            book.publish(target)
    with Ledger(tmp_path / "none.db") as absent, pytest.raises(Refusal, match="There is no ledger"):
        absent.publish(tmp_path / "tables.db")
    assert not (tmp_path / "tables.db").exists()


def test_a_ledger_of_format_1_is_published_as_it_is(location, tmp_path):
    sample = ROOT / "tests/ledger/formats/1/ledger.sqlite"
    path = shutil.copyfile(sample, tmp_path / "old.db")
    with Ledger(path) as ledger:
        ledger.publish(location)
        for known_at in (50, 91):
            check_all(ledger, location, ("2011-06-06", "2017-06-12", "2017-06-15", "2020-08-03"), known_at)
    assert path.read_bytes() == sample.read_bytes()


def test_a_delivery_that_awaits_cash_in_lieu_stops_being_a_position(location, tmp_path):
    with Ledger(tmp_path / "source.db") as ledger:
        load(ledger, listed("occ"), trades("T1,2022-03-01,A,ORO,2022-06,C,45,buy,2,1"))
        load(ledger, split("occ", 1, 7, on="2022-03-07"))
        load(ledger, exercises("E1,2022-03-08,A,ORO1,2022-06,C,45,exercise,2"))
        ledger.publish(location)
        assert lines(ledger.deliveries("2030-01-02"), "shares cash") == ["28 -"]
        days = ("2022-03-08", "2022-03-10", "2022-03-11", "2030-01-02")
        check_all(ledger, location, days, ledger.point().sequence)
    assert sql(location, "SELECT 1 FROM positions WHERE valid_to IS NULL AND known_until IS NULL") == []
