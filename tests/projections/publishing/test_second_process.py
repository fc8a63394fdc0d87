"""A long write is published by two processes, to the same effect as by one."""

import pytest

from commands import Ledger
from ledger.basics import child_process
from projections.publishing import incremental_update
from tests.books.oro import CUM, EX, amend, closes, listed, prices, split, trades
from tests.published import check_all, sql
from tests.support import let_the_child_begin, load, tune

# The second process ends after it has opened a group's tables and sent some of their rows.
DIES_HALF_WAY = """
import itertools, pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
from ledger.basics import child_process
from projections.publishing import revised_rows
work = revised_rows.work
revised_rows.work = lambda task: itertools.islice(work(task), 7)
child_process.run()
"""


@pytest.fixture
def book(tmp_path):
    with Ledger(tmp_path / "source.db") as ledger:
        deals = (f"T1,{CUM},A,ORO,2022-06,C,20,buy,5,1", f"T2,{CUM},B,ARG,2022-06,,,buy,3,20")
        marks = prices(f"{CUM},ARG,2022-06,,,21", f"{EX},ARG,2022-06,,,22")
        load(
            ledger, listed("idem"), listed("euronext", symbol="ARG"), split("idem", 2), trades(*deals), marks
        )
        amend(ledger, prices(f"{CUM},ARG,2022-06,,,19"), closes(f"{CUM},ORO,21"))
        yield ledger


def contents(target):
    tables = ("positions", "parameters", "cash")
    return [sorted((row[:-1] for row in sql(target, f"SELECT * FROM {t}")), key=str) for t in tables]


@pytest.mark.parametrize("child", ["shares", "dies half way", "cannot start"])
def test_the_rows_and_their_count_are_the_same(book, tmp_path, monkeypatch, child):
    alone, shared = str(tmp_path / "alone.db"), str(tmp_path / "shared.db")
    counts, own, revised_rows = book.publish(alone).rows, [], incremental_update.revised_rows
    tune(monkeypatch, least_events_shared=1, least_events_published=1)

    def counted(before, after, group, revisions):
        own.append(group)
        return revised_rows(before, after, group, revisions)

    counted.__module__ = revised_rows.__module__
    monkeypatch.setattr(incremental_update, "revised_rows", counted)
    if child == "cannot start":
        monkeypatch.setattr(child_process, "_START", "raise SystemExit(1)")
    else:
        let_the_child_begin(monkeypatch)
    if child == "dies half way":
        monkeypatch.setattr(child_process, "_START", DIES_HALF_WAY)
    assert book.publish(shared).rows == counts
    assert contents(shared) == contents(alone)
    # There are two writes, each of which touches both groups.
    assert (len(own) < 4) == (child == "shares")
    check_all(book, shared, [CUM, EX], book.point().sequence)
