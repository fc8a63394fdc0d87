"""Format 1 recorded how many differences a comparison had, and not which."""

import pytest

from commands import Refusal
from commands.recording.control_facts import append_controls
from commands.recording.transaction import Request, write
from tests.support import lines

CUM = "account,class,net\nA,UBI,19\nG,UBI,-6"


def counted(book, day, differences):
    fact = {
        "date": day,
        "subject": "positions",
        "statement": "old.csv",
        "statement_sha256": "0" * 64,
        "known_at": book.point().sequence,
        "differences": differences,
        "findings": 0,
        "tolerance": 0,
        "scope": {"columns": ["account", "class", "net"]},
    }
    write(book._store, Request(), lambda work: append_controls(work, "reconciliation", [fact]))


def test_counted_differences_need_attention_until_they_are_kept(book, compare):
    counted(book, "2017-06-09", 1)
    assert lines(book.reconciliations(), "status") == ["differences"]
    assert "reconcile old.csv again" in book.differences().findings[0]
    assert "reconciliation" in lines(book.status("2017-06-09"), "topic")
    with pytest.raises(Refusal, match="counted and not kept"):
        book.close_day("2017-06-09")
    compare(CUM, "2017-06-09", record=True)
    assert book.differences().findings == ["1 difference is open"]


def test_only_a_count_of_none_closes_a_difference(book, compare):
    compare(CUM, "2017-06-08", record=True)
    counted(book, "2017-06-09", 1)
    assert lines(book.differences(), "gap") == ["1"]
    counted(book, "2017-06-09", 0)
    assert (book.differences().rows, book.differences().findings) == ([], [])
