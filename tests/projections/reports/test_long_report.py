"""A long report makes its rows as they are read, and is otherwise a report like any other."""

import pickle
from dataclasses import replace

from commands import Ledger
from tests.support import TRADES, classes, lines, load


def test_the_rows_are_the_same_however_they_are_read(tmp_path):
    with Ledger(tmp_path / "ledger.db") as ledger:
        dealt = "T1,2021-03-02,B,KAP,2021-06,C,10,buy,5,0.6\nT2,2021-03-03,A,KAP,2021-06,C,10,sell,2,0.6"
        load(ledger, classes(), f"{TRADES}\n{dealt}")
        report = ledger.rollforward("2021-03-03")
    streamed = list(report)
    assert lines(report, "account opening sold closing") == ["A 0 -2 -2", "B 5 0 5"]
    assert report.row_count == 2 and report.rows == streamed
    assert pickle.loads(pickle.dumps(report)) == report
    assert list(replace(report, rows=streamed[:1])) == streamed[:1]
    report.rows.pop()
    assert list(report) == streamed[:1] and report.row_count == 1
