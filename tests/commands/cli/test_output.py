"""Repeated options, and output that goes somewhere awkward."""

import json
import os
import re
import subprocess
from pathlib import Path

import pytest
import typer.main
from typer.testing import CliRunner

from commands import Ledger, Refusal
from commands.cli import app
from tests.support import COMMAND, run

DAY = ("--date", "2017-06-12")


def process(arguments, cwd, stdout=subprocess.PIPE, **env):
    command = [*COMMAND, *arguments.split()]
    return subprocess.run(
        command, cwd=cwd, stdout=stdout, stderr=subprocess.PIPE, env={**os.environ, **env}, timeout=120
    )


def test_a_repeated_filter_gives_each_of_its_values(demo_folder):
    asked = ("positions", *DAY, "--format", "json", "--class", "UBIA", "--class", "ubi1")
    assert {row["class"] for row in json.loads(run(*asked, cwd=demo_folder).stdout)} == {"UBIA", "UBI1"}


@pytest.mark.parametrize(
    "name", ["positions", "cash", "margin", "deliveries", "cover", "history", "trades", "rollforward"]
)
def test_several_accounts_give_the_rows_of_each(demo_original, name):
    with Ledger(demo_original / "ledger.db") as ledger:
        report = getattr(ledger, name)
        accounts = sorted({row["account"] for row in ledger.positions("2017-06-12")})[-2:]
        together = report("2017-06-12", account=iter(accounts))
        whole = [row["account"] for row in report("2017-06-12") if row["account"] in accounts]
        assert len(accounts) == 2
        assert [row["account"] for row in together] == whole
        with pytest.raises(Refusal, match="empty list"):
            report(account=[])


@pytest.mark.parametrize(
    "arguments",
    [
        "positions --date 2017-06-12 --date=2017-06-13",
        "positions -o a.csv --output b.csv",
        "--db ledger.db positions --db other.db",
        "--db ledger.db --db other.db positions",
        "cancel trade T1 --reason a --reason b",
        "ratio split --kind other",
        "ratio split --rounding lot=1 --rounding lot=2",
    ],
)
def test_any_other_option_with_two_values_is_refused(demo_folder, arguments):
    done = run(*arguments.split(), cwd=demo_folder, status=2)
    assert (done.stdout, "more than once" in done.stderr) == ("", True)


def test_an_option_repeated_with_one_value_is_taken(demo_folder):
    assert "UBI1" in run("positions", *DAY, *DAY, cwd=demo_folder).stdout


@pytest.mark.parametrize("name", ["", *typer.main.get_command(app).commands])
@pytest.mark.slow
def test_help_shows_no_programmers_type_and_no_huge_bound(name):
    shown = CliRunner().invoke(app, [*name.split(), "--help"]).output
    assert "--help" in shown
    assert not re.search(r"<(bool|str|int|path)|\d{12}", shown)


def test_csv_has_a_byte_order_mark_in_a_file_and_never_on_standard_output(demo_folder):
    printed = process("actions --format csv", demo_folder).stdout
    process("actions -o out.csv", demo_folder)
    assert "×".encode() in printed
    assert printed.startswith(b"action,")
    assert (demo_folder / "out.csv").read_bytes() == b"\xef\xbb\xbf" + printed


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("arguments", ["export", "export /dev/full", "log --format xlsx", "--help", "demo"])
def test_a_full_disk_is_a_refusal(demo_folder, arguments):
    with Path("/dev/full").open("wb") as full:
        done = process(arguments, demo_folder, full)
    (line,) = done.stderr.decode().splitlines()
    assert (done.returncode, "No space left on device" in line) == (2, True)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_write_whose_receipt_is_lost_does_not_say_that_nothing_was_written(demo_folder):
    (demo_folder / "new.csv").write_text("account,netting\nNEW,gross\n")
    with Path("/dev/full").open("wb") as full:
        done = process("import new.csv", demo_folder, full)
    assert (done.returncode, b"The ledger is at event" in done.stderr) == (1, True)


@pytest.mark.parametrize("arguments", ["export", "demo", "--help"])
def test_a_closed_pipe_ends_the_command_quietly(demo_folder, arguments):
    reading, writing = os.pipe()
    os.close(reading)
    done = process(arguments, demo_folder, writing)
    os.close(writing)
    assert done.stderr == b""


@pytest.mark.parametrize("arguments", ["demo", "actions"])
def test_redirected_output_is_utf_8_under_a_legacy_code_page(demo_folder, arguments):
    done = process(arguments, demo_folder, PYTHONIOENCODING="cp1252")
    assert (done.returncode, "─" in done.stdout.decode()) == (0, True)
