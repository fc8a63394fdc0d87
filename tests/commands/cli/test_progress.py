"""Work that lasts says on a terminal how far it has come, and says nothing elsewhere."""

import io
import sys

import pytest

from commands import Ledger
from commands.cli import output
from tests.support import TRADES, classes, load


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(("stream", "is_shown"), [(Terminal, True), (io.StringIO, False)])
def test_a_long_report_names_the_day_that_its_replay_has_reached(tmp_path, monkeypatch, stream, is_shown):
    with Ledger(tmp_path / "ledger.db") as ledger:
        load(ledger, classes(), f"{TRADES}\nT1,2023-03-14,A,KAP,2023-06,C,10,buy,1,0.6")
        monkeypatch.setenv("TERM", "xterm")
        monkeypatch.setattr(sys, "stderr", stream())
        monkeypatch.setattr(output, "PROGRESS_AFTER_SECONDS", -1)
        with output.replay_status():
            ledger.positions("2023-03-15")
        assert ("Replaying KAP: 2023-03-15" in sys.stderr.getvalue()) == is_shown
