"""Applies the recipes of EXTENDING.md to a copy of the source, and tries what they add."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.support import CLASSES, ROOT, TRADES, classes, files

PAGE = (ROOT / "docs/howto/EXTENDING.md").read_text(encoding="utf-8")
# A block belongs to the last file that the text before it names.
FILE_OR_BLOCK = re.compile(r"`(\w+/[\w/]+\.(?:py|toml))`|^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
SHORT_CALLS = f"{TRADES}\nT1,2021-03-01,A,KAP,2021-06,C,10,sell,3,0.5"
PLEDGE = "id,date,account,class,shares,custodian\nP1,2021-03-01,A,KAP,1200,BANK"


def patched(text, diff):
    for hunk in diff.split("...\n"):
        old, new = ("".join(line[1:] for line in hunk.splitlines(True) if line[0] != sign) for sign in "+-")
        assert text.count(f"\n{old}") == 1, f"The source does not have these lines once:\n{old}"
        text = text.replace(f"\n{old}", f"\n{new}")
    return text


def extended_source(folder, leaving_out=None):
    for package in ("ledger", "projections", "commands"):
        shutil.copytree(ROOT / package, folder / package)
    path = None
    for named, language, block in FILE_OR_BLOCK.findall(PAGE):
        if named:
            path = folder / named
        elif language == "diff":
            if path.name != leaving_out:
                path.write_text(patched(path.read_text(encoding="utf-8"), block), encoding="utf-8")
        else:
            assert not path.exists(), path
            path.write_text(block, encoding="utf-8")
    return folder


def command_of(source, folder):
    def command(*arguments, status=0, crashes=False):
        env = {name: value for name, value in os.environ.items() if not name.startswith("CLEARING_LEDGER")}
        done = subprocess.run(
            [sys.executable, "-c", "from commands.cli import main; main()", *map(str, arguments)],
            cwd=folder,
            env={**env, "PYTHONPATH": str(source)},
            capture_output=True,
            encoding="utf-8",
            timeout=120,
        )
        assert (done.returncode, "Traceback" in done.stderr) == (status, crashes), done.stderr
        return done

    return command


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return extended_source(tmp_path_factory.mktemp("source"))


@pytest.fixture
def command(source, tmp_path):
    """The extended command, on a ledger in which A is short three calls on 500 shares."""
    command = command_of(source, tmp_path)
    command("import", *files(tmp_path, classes(), SHORT_CALLS))
    return command


def rows(command, *arguments, columns, status=0):
    found = json.loads(command(*arguments, "--format", "json", status=status).stdout)
    return [" ".join(str(row[name]) for name in columns.split()) for row in found]


def test_every_file_that_the_page_names_exists(source):
    named = [name for name, _, _ in FILE_OR_BLOCK.findall(PAGE) if name and not name.startswith("tests")]
    assert [name for name in named if not (source / name).exists()] == []


def test_a_new_kind_of_fact_is_counted_until_it_is_cancelled(command, tmp_path):
    command("import", *files(tmp_path, PLEDGE))
    # 1,200 shares cover two of the three calls, which need 1,500.
    for asked in ((), ("--account", "A")):
        assert rows(command, "cover", *asked, columns="shares covered shortfall") == ["1200 2 300"]
    command("verify")
    command("cancel", "pledge", "P1", "--reason", "Released")
    assert rows(command, "cover", columns="shares") == []
    assert "700,BANK" in command("template", "pledge").stdout


def test_a_kind_without_a_step_is_never_stored(tmp_path):
    command = command_of(extended_source(tmp_path / "source", leaving_out="business_day.py"), tmp_path)
    failed = command("import", *files(tmp_path, classes(), PLEDGE), status=1, crashes=True)
    assert "No step of the business day applies pledge" in failed.stderr
    assert not (tmp_path / "ledger.db").exists()


def test_a_new_report_is_a_command_and_is_in_the_pack(command, tmp_path):
    assert rows(command, "contracts", columns="account contracts") == ["A 3"]
    assert rows(command, "contracts", "--date", "2021-02-26", columns="account") == []
    command("evidence", "pack.zip")
    with zipfile.ZipFile(tmp_path / "pack.zip") as pack:
        assert "reports/contracts.xlsx" in pack.namelist()


def test_a_new_doubt_reaches_positions_until_it_is_accepted(command, tmp_path):
    listed = f"{CLASSES}\n2021-01-04,BIG,future,idem,BIG,500000,,"
    command("import", *files(tmp_path, listed, f"{TRADES}\nT2,2021-03-01,B,BIG,2021-06,,,buy,1,10"))
    doubt = re.search(r"check the lot \(doubt (\w+)\)", command("positions", status=1).stderr)[1]
    command("positions", "--account", "A")
    command("accept", doubt, "--reason", "The share costs a cent")
    command("positions")


def test_a_new_rule_refuses_a_write(command, tmp_path):
    (large,) = files(tmp_path, f"{TRADES}\nT2,2021-03-01,A,KAP,2021-06,,,buy,10001,10")
    assert re.search(r"line 2.*Trade T2 is very large", command("import", large, status=2).stderr)
    assert rows(command, "import", large, "--reason", "A block", columns="recorded") == ["1"]


def test_a_new_subject_is_compared_and_its_differences_are_kept(command, tmp_path):
    pledge, statement = files(tmp_path, PLEDGE, "account,class,shares\nA,KAP,1000")
    command("import", pledge)
    command("reconcile", statement, "--kind", "cover", "--record", status=1)
    assert rows(command, "differences", columns="subject ours theirs", status=1) == ["cover 1200 1000"]


def test_a_new_brokers_export_is_recognised(command, tmp_path):
    (export,) = files(tmp_path, "Dealt,Class,Expiry,Side,Lots,Price\n2021-03-02,KAP,2021-06,buy,4,10")
    command("template", "map", export, "--output", "acme.toml")
    command("import", export, "--map", "acme.toml")
    assert rows(command, "positions", "--account", "ACME", columns="long") == ["4"]
