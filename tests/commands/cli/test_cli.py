"""The installed command, as a user meets it."""

import json
import os
import re
import shlex
import subprocess
from decimal import Decimal

import openpyxl
import pytest

from tests.commands.cli.declared import COMMANDS
from tests.support import COMMAND, run

DAY = ("--date", "2017-06-12")
HEAVY = {"ledger.facts.models", "psycopg", "structlog", "fastapi", "xlsxwriter", "python_calamine", "pandas"}


def imported_by(*arguments, cwd=None):
    done = run(*arguments, cwd=cwd, env={"PYTHONPROFILEIMPORTTIME": "1"})
    return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_an_example_that_its_own_parser_takes(name):
    examples = re.findall(r"Example: clearing-ledger (.*)", COMMANDS[name].epilog)
    assert examples
    for example in examples:
        typed, *arguments = shlex.split(example)
        assert typed == name
        assert COMMANDS[name].make_context(name, arguments).args == []


def test_help_shows_the_example_and_imports_nothing_heavy():
    assert "Example: clearing-ledger positions" in run("positions", "--help").stdout
    modules = imported_by("--help")
    assert "typer" in modules
    assert not modules & {*HEAVY, "pydantic", "eventsourcing", "msgspec", "sqlite3"}


def test_a_query_imports_only_what_it_needs(demo_folder):
    modules = imported_by("positions", cwd=demo_folder)
    assert "sqlite3" in modules
    assert not modules & {*HEAVY, "eventsourcing"}


def test_the_demo_shows_the_notices_figures_and_leaves_nothing(tmp_path):
    shown = run("demo", cwd=tmp_path).stdout
    for figure in ("0.938522", "0.953116", "3.2406", "UBIA", "3.5672", "0.491671", "1017", "10492", "0.1448"):
        assert figure in shown
    assert list(tmp_path.iterdir()) == []


def test_the_demo_can_be_kept_but_overwrites_nothing(tmp_path):
    run("demo", "--keep", "ubi", cwd=tmp_path)
    again = run("import", "classes.csv", "--format", "json", cwd=tmp_path / "ubi")
    assert json.loads(again.stdout)[0]["recorded"] == 0
    assert "not empty" in run("demo", "--keep", "ubi", cwd=tmp_path, status=2).stderr


def test_the_ledger_is_the_option_else_the_variable_else_ledger_db(demo_folder, tmp_path):
    path = str(demo_folder / "ledger.db")
    assert "There is no ledger at ledger.db" in run("positions", cwd=tmp_path, status=2).stderr
    assert "UBI1" in run("positions", *DAY, cwd=tmp_path, env={"CLEARING_LEDGER_DB": path}).stdout
    assert "UBI1" in run("--db", path, "positions", *DAY, env={"CLEARING_LEDGER_DB": "none.db"}).stdout
    assert not (tmp_path / "ledger.db").exists()


def test_an_unknown_figure_is_a_finding_with_status_1(demo_folder):
    done = run("cash", "--date", "2017-06-20", "--format", "json", cwd=demo_folder, status=1)
    assert {row["amount"] for row in json.loads(done.stdout)} == {None}
    assert "Finding: No settlement price" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("positions --date 12/06/2017", "YYYY-MM-DD"),
        ("positions --known-at 9999", "9999"),
        ("adjustments NOTHING", "There is no action NOTHING"),
        ("positions --output ledger.db", "is a database"),
        ("positions --output nowhere/out.csv", "Cannot write"),
        ("cash --date 2017-06-12 --from 2017-06-01", "one or the other"),
        ("import missing.csv", "missing.csv"),
        ("template nothing", "Use one of share, class,"),
        ("template trade --output classes.csv", "may have been filled in"),
        ("ratio rights_issue --new-shares 6 --old-shares 35 --subscription-price 2.395", "Give --cum-price"),
        ("ratio split --new-shares 1 --old-shares 2000 --lot 500", "rounds to zero"),
        ("ratio split --new-shares 2 --old-shares 1 --strike nan", "not a positive number"),
    ],
)
def test_a_refusal_has_status_2_and_says_what_to_do(demo_folder, arguments, words):
    done = run(*arguments.split(), cwd=demo_folder, status=2)
    assert (done.stdout, words in done.stderr) == ("", True)


def test_the_ending_of_the_output_file_chooses_the_format(demo_folder):
    run("positions", *DAY, "--class", "UBIA", "--output", "out.xlsx", cwd=demo_folder)
    header, row = openpyxl.load_workbook(demo_folder / "out.xlsx").active.values
    assert dict(zip(header, row, strict=True))["lot"] == 500


def test_logs_are_off_until_asked_for_and_go_to_standard_error(demo_folder):
    asked = ("positions", *DAY, "--format", "json")
    quiet, logged = run(*asked, cwd=demo_folder), run(*asked, "--log-json", cwd=demo_folder)
    assert (quiet.stderr, quiet.stdout) == ("", logged.stdout)
    assert json.loads(logged.stderr)["event"] == "answered"
    assert "report=positions" in run(*asked, "-v", cwd=demo_folder).stderr


def test_ratio_shows_its_working_without_a_ledger(tmp_path):
    terms = (
        "--new-shares 6 --old-shares 35 --subscription-price 2.395 --cum-price 3.524 --lot 500 --strike 3.4"
    )
    shown = run("ratio", "rights_issue", *terms.split(), cwd=tmp_path).stdout
    assert "500 ÷ 0.953116 = 525" in shown
    assert "3.4000 × 0.953116 = 3.2406" in shown
    assert list(tmp_path.iterdir()) == []


def test_a_reader_that_stops_early_is_no_error(demo_folder):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run(
        [*COMMAND, "log"], cwd=demo_folder, stdout=writing, stderr=subprocess.PIPE, timeout=60
    )
    os.close(writing)
    assert done.stderr == b""


def ex_terms(*arguments, cwd):
    rows = json.loads(run("ratio", *arguments, "--format", "json", cwd=cwd).stdout)
    return {row["item"]: row["ex"] for row in rows}


def test_ratio_takes_a_venue_of_your_own_from_the_ledger(tmp_path):
    (tmp_path / "venue.toml").write_text(
        '[[venue]]\nname = "own"\ndate = 2020-01-01\nlike = "euronext"\nticks = { strike = 0.05 }\n'
    )
    asked = shlex.split("split --new-shares 3 --old-shares 1 --strike 10 --venue own")
    assert "--db" in run("ratio", *asked, cwd=tmp_path, status=2).stderr
    run("import", "venue.toml", cwd=tmp_path)
    # 10 ÷ 3 lies between the ticks 3.30 and 3.35, and nearer the second.
    assert Decimal(ex_terms(*asked, cwd=tmp_path)["strike"]) == Decimal("3.35")
    (tmp_path / "ledger.db").rename(tmp_path / "other.db")
    assert Decimal(ex_terms(*asked, "--db", "other.db", cwd=tmp_path)["strike"]) == Decimal("3.35")


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ("split --venue occ --new-shares 5 --old-shares 1", {"contracts": 5, "lot": 100, "strike": 56}),
        ("split --new-shares 4 --old-shares 1 --contracts 4", {"contracts": 4, "lot": 100, "strike": 70}),
        ("special_dividend --amount 7 --method subtract", {"lot": 100, "strike": 273}),
        ("split --new-shares 3 --old-shares 1 --ticks strike=0.5", {"lot": 300, "strike": "93.5"}),
    ],
)
def test_ratio_takes_each_method(tmp_path, terms, expected):
    found = ex_terms(*terms.split(), "--lot", "100", "--strike", "280", cwd=tmp_path)
    assert {item: Decimal(found[item]) for item in expected} == {k: Decimal(v) for k, v in expected.items()}


def test_ratio_prices_a_fraction_of_a_share(tmp_path):
    # 100 shares become 12.5, and half a share at 30 is 15.
    terms = "split --venue occ --new-shares 1 --old-shares 8 --cash-in-lieu OLD=30 --lot 100"
    assert re.search(
        r"12 OLD \+ 15(\.00)? ", run("ratio", *terms.split(), cwd=tmp_path).stdout.replace("\n", " ")
    )
