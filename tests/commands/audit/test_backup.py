import json
import re
import subprocess
import sys

import pytest

from commands import Ledger, Refusal
from tests.support import ROOT, SHARES, load, run

TRICKY = 'Quote " backslash \\ accent è'


@pytest.fixture
def export(book, tmp_path):
    load(book, f"{SHARES}\n2017-06-09,UBI,3.524", amend=True, reason=TRICKY)
    (tmp_path / "backup.jsonl").write_bytes(b"".join(book.export()))
    return tmp_path / "backup.jsonl"


@pytest.mark.parametrize("target", ["sqlite", "postgres"])
def test_a_restored_ledger_has_the_same_hashes_and_answers(book, export, target, postgres_url, tmp_path):
    place = tmp_path / "copy.db" if target == "sqlite" else f"{postgres_url}&schema={tmp_path.name}"
    with Ledger(place) as copy:
        copy.restore(export)
        assert b"".join(copy.export()) == export.read_bytes()
        assert copy.verify(book.point().hash).findings == []
        for known_at in (10, 13, 14):
            assert copy.history(known_at=known_at).rows == book.history(known_at=known_at).rows
        with pytest.raises(Refusal, match="already holds events"):
            copy.restore(export)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text.replace("3.254", "3.255"), "line 7: Event 6"),
        (lambda text: "".join(text.splitlines(True)[:21])[:-40], "line 21"),
        (lambda text: "".join(text.splitlines(True)[:12]), "ends at event 10"),
        (lambda text: text.replace('"clearing_ledger":2', '"clearing_ledger":99'), "of format 99"),
        (lambda text: text.replace('"day-shift"', "7"), "line 12"),
        (lambda _: "", "not an export"),
    ],
)
def test_a_spoilt_export_restores_nothing(export, tmp_path, spoil, message):
    export.write_text(spoil(export.read_text(encoding="utf-8")), encoding="utf-8")
    assert message in run("restore", export, "--db", tmp_path / "copy.db", status=2).stderr
    assert not list(tmp_path.glob("*copy*"))


def test_the_manuals_plain_python_verifies_an_export(book, export):
    (script,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/reference/AUDIT.md").read_text("utf-8"), re.DOTALL
    )

    def check():
        command = [sys.executable, "-I", "-S", "-c", script]
        return subprocess.run(command, cwd=export.parent, capture_output=True, text=True, timeout=60)

    assert check().stdout.strip() == book.point().hash
    whole = export.read_bytes()
    for spoilt in (whole.replace(b"day-shift", b"nobody"), b"".join(whole.splitlines(True)[:12])):
        export.write_bytes(spoilt)
        assert "AssertionError" in check().stderr


@pytest.mark.parametrize("command", ["restore", "original"])
def test_a_missing_argument_is_named(command, tmp_path):
    # Some versions of typer pass None on instead, which is why its lowest is what it is.
    assert "Missing argument" in run(command, cwd=tmp_path, status=2).stderr


def test_every_line_after_the_header_is_a_link_as_in_format_1(book):
    header, *links = map(json.loads, book.export())
    assert len(header["parts"]) == header["originals"] > 0
    assert {link["link"] for link in links} == {"event", "match", "write"}
