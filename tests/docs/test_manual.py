"""Runs the manual's examples in an empty folder, and compares what they print.

A `sh` block must succeed. A `console` block shows commands and their output, with ... for lines left out.
A `python` block prints the `text` block after it. A `bash` block is set-up, which `.ci/run` exercises.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import commands
from tests.commands.cli.declared import COMMANDS
from tests.support import ROOT

RUN = [
    "README.md",
    "docs/tutorial/FIRST-STEPS.md",
    "docs/reference/CASH.md",
    "docs/reference/DOUBTS.md",
    "docs/reference/ACCOUNTING.md",
    "docs/reference/ASSIGNMENT.md",
    "docs/reference/ACTIONS.md",
    "docs/reference/APPROVALS.md",
    "docs/reference/PYTHON.md",
    "docs/reference/OCC.md",
]
RUN += [
    f"docs/howto/{name}.md"
    for name in ("GOING-LIVE", "DAILY", "BUSTS-AND-GIVE-UPS", "BROKERS", "MONTH-END", "CORPORATE-ACTION")
]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
PROMPT = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
FIRST_CELL = re.compile(r"^\| (.*?) \|", re.MULTILINE)
VOLATILE = re.compile(r"\b[0-9a-f]{64}\b|\b[0-9a-f]{12}\b|\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?")


def shell(script, folder, *options):
    env = {name: value for name, value in os.environ.items() if not name.startswith("CLEARING_LEDGER")}
    env |= {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{env['PATH']}",
        "COLUMNS": "100",
        "CLEARING_LEDGER_ACTOR": "back-office",
    }
    return subprocess.run(
        ["bash", *options, "-c", script],
        cwd=folder,
        env=env,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        timeout=120,
    )


def printed(page, folder):
    """Each command of a page, with the output that the page shows and the output that it gave."""
    script = None
    for language, body in BLOCK.findall(page):
        if language == "sh":
            done = shell(body, folder, "-e")
            assert done.returncode == 0, done.stdout
        elif language == "console":
            for command, shown in PROMPT.findall(body):
                yield command, shown, shell(command, folder).stdout
        elif script:
            yield script, body, shell(f"python - <<'EOF'\n{script}EOF", folder).stdout
        script = body if language == "python" else None


def fits(shown, output):
    pattern = re.escape(VOLATILE.sub("#", shown)).replace(re.escape("...\n"), r"(?:.*\n)*?")
    return re.fullmatch(pattern, VOLATILE.sub("#", output))


@pytest.mark.parametrize("name", RUN)
@pytest.mark.slow
def test_the_examples_print_what_the_page_shows(name, tmp_path):
    results = list(printed((ROOT / name).read_text(encoding="utf-8"), tmp_path))
    assert results
    for command, shown, output in results:
        assert fits(shown, output), f"$ {command}\n{output}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)[^)]*\)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_reference_names_every_command_and_the_whole_python_api():
    page = (ROOT / "docs/reference/COMMANDS.md").read_text(encoding="utf-8")
    commands_part, _, python_part = page.partition("\n## Python\n")
    in_a_table = {name for cell in FIRST_CELL.findall(commands_part) for name in named_in(cell)}
    assert COMMANDS.keys() - in_a_table == set()
    # Every method is inherited, so `vars` would find none. `close` is not the command of that name.
    methods = {name for name in dir(commands.Ledger) if not name.startswith("_")}
    assert {"positions", "import_files"} <= methods
    assert {*(methods - COMMANDS.keys()), "close", *commands.__all__} - named_in(python_part) == set()
    # The page promises a method for each other command.
    assert COMMANDS.keys() - methods - named_in(python_part) == set()


@pytest.mark.parametrize("name", ["Report", "Receipt", "Point", "Original", "Problem", "ReadOptions"])
def test_the_page_on_python_names_every_field_of_a_public_type(name):
    page = (ROOT / "docs/reference/PYTHON.md").read_text(encoding="utf-8")
    (row,) = [line for line in page.splitlines() if line.startswith("| `") and f"`{name}`" in line]
    assert getattr(commands, name).__annotations__.keys() - named_in(row) == set()


def test_the_manual_names_every_option():
    manual = " ".join(page.read_text(encoding="utf-8") for page in PAGES)
    options = {p.opts[0] for command in COMMANDS.values() for p in command.params if p.opts[0][0] == "-"}
    # Those of `ratio` are the keys of an action, and `ratio --help` lists them.
    options -= {p.opts[0] for p in COMMANDS["ratio"].params} - {
        p.opts[0] for p in COMMANDS["positions"].params
    }
    assert options - set(re.findall(r"--[a-z-]+", manual)) == set()


def named_in(text):
    return set(re.findall(r"`(\w+)", text))
