"""The command line where the shell expands nothing and a closed pipe has another error. It is simulated."""

import errno
import ntpath
import sys
from types import SimpleNamespace

import pytest
import typer.core

from commands import Ledger, cli
from commands.cli import output
from ledger.basics import files as systems
from tests.support import TRADES, UBI_CLASSES, files, lines


@pytest.fixture(autouse=True)
def on_windows(monkeypatch):
    monkeypatch.setattr(systems, "ON_WINDOWS", True)


def test_wildcards_find_files_and_other_text_stays_as_typed(tmp_path, monkeypatch):
    files(tmp_path, UBI_CLASSES, f"{TRADES}\nT1,2017-06-05,A,UBI,2017-09,C,3.4,buy,10,0.28")
    monkeypatch.chdir(tmp_path)
    # Typer asks these two, and would expand every argument.
    monkeypatch.setattr(typer.core, "os", SimpleNamespace(**{**vars(typer.core.os), "name": "nt"}))
    monkeypatch.setattr("os.path.expandvars", ntpath.expandvars)
    monkeypatch.setattr(cli.app, "registered_commands", cli.app.registered_commands)
    typed = ["import", "file*.csv", "--reason", "$$ 5%%", "--actor", "*", "--db", "ledger.db"]
    monkeypatch.setattr(sys, "argv", ["clearing-ledger", *typed])
    with pytest.raises(SystemExit, match="0"):
        cli._run()
    with Ledger("ledger.db") as ledger:
        assert lines(ledger.log(kind="trade"), "actor reason") == ["* $$ 5%%"]


def test_an_invalid_argument_on_standard_output_is_a_closed_pipe(monkeypatch):
    def write(_):
        raise OSError(errno.EINVAL, "Invalid argument")

    with monkeypatch.context() as patch, pytest.raises(BrokenPipeError):
        patch.setattr(sys, "stdout", SimpleNamespace(buffer=SimpleNamespace(write=write)))
        output.save(None, [b"a row"])
