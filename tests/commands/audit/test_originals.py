import base64
import hashlib
import json
import zlib

import pytest

from commands import Ledger, Refusal
from ledger.store import originals
from tests.support import TRADES, UBI_CLASSES, database, files, lines, load, run

# As a Windows program wrote it: only the very bytes will compare equal.
CONTENT = f"\ufeff{TRADES}\r\nT9,2017-06-08,Società,UBI,2017-09,C,3.4,buy,5,0.280\r\n\r\n".encode()
DIGEST = hashlib.sha256(CONTENT).hexdigest()


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(originals, "PART_BYTES", 64)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "trades.csv").write_bytes(CONTENT)
    return tmp_path / "trades.csv"


def test_the_file_behind_an_event_comes_back_and_survives_a_restore(book, path, tmp_path):
    event = book.import_files(path).sequence
    path.unlink()
    (tmp_path / "backup.jsonl").write_bytes(b"".join(book.export()))
    with Ledger(tmp_path / "copy.db") as copy:
        copy.restore(tmp_path / "backup.jsonl")
        for ledger in (book, copy):
            found = ledger.original(event)
            assert (found.name, found.sha256, found.line, found.content) == (str(path), DIGEST, 2, CONTENT)
            assert ledger.original(DIGEST.upper()).content == CONTENT
            assert lines(ledger.verify(), "status originals") == ["ok 9"]
    assert DIGEST.encode() not in b"".join(book.export(known_at=13))
    run("original", event, "-o", path, "--db", tmp_path / "copy.db")
    assert path.read_bytes() == CONTENT


def test_a_recorded_statement_is_kept(book, tmp_path):
    (statement,) = files(tmp_path, "class,net\nUBI1,15")
    book.reconcile(statement, record=True)
    assert book.original(book.point().sequence).content == statement.read_bytes()


@pytest.mark.parametrize(("limit", "noted"), [("0", False), ("0.0001", True)])
def test_a_file_that_was_not_kept_is_added_by_importing_it_again(book, path, monkeypatch, limit, noted):
    with monkeypatch.context() as patch:
        patch.setenv("CLEARING_LEDGER_KEEP_MB", limit)
        assert any("not kept" in note for note in book.import_files(path).notes) == noted
    head = book.point()
    assert book.import_files(path, dry_run=True).recorded == 0
    with pytest.raises(Refusal, match=r"trades\.csv .* was not kept\. Import it again"):
        book.original(14)
    assert book.import_files(path).recorded == 0
    assert (book.original(14).content, book.point(), book.verify().findings) == (CONTENT, head, [])


def test_a_file_that_records_nothing_or_is_refused_is_not_kept(book, path):
    load(book, UBI_CLASSES.replace("500", "500.0"))
    with pytest.raises(Refusal):
        load(book, f"{TRADES}\nT9,2017-06-08,A,UBI,2017-09,C,3.4,buy,none,0.28")
    assert lines(book.verify(), "status originals") == ["ok 8"]


def test_what_has_no_original_is_refused_with_the_reason(book):
    book.cancel("trade", "T2", reason="Bust")
    for wanted, reason in {
        14: "came from no file",
        15: "no event 15",
        "T2": "names no",
        "0" * 64: "no file",
    }.items():
        with pytest.raises(Refusal, match=reason):
            book.original(wanted)


@pytest.mark.parametrize(
    ("statement", "finding"),
    [
        ("UPDATE originals SET content = {forged} WHERE part = 2 AND {ours}", "does not match its hash"),
        ("UPDATE originals SET content = substr(content, 1, 9) WHERE {ours}", "does not match its hash"),
        ("DELETE FROM originals WHERE part = 2 AND {ours}", "does not match its hash"),
        ("DELETE FROM originals WHERE {ours}", "is missing"),
    ],
)
def test_verify_finds_a_changed_or_missing_original(book, location, path, tmp_path, statement, finding):
    book.import_files(path)
    on_postgres, forged = location.startswith("postgres"), zlib.compress(b"forged").hex()
    statement = statement.format(
        forged=f"decode('{forged}', 'hex')" if on_postgres else f"x'{forged}'", ours=f"sha256 = '{DIGEST}'"
    )
    with database(location) as connection:
        with pytest.raises(Exception, match="append-only"):
            connection.execute(statement)
        if on_postgres:
            connection.execute("DROP TRIGGER append_only ON originals")
        else:
            connection.executescript("DROP TRIGGER originals_no_update; DROP TRIGGER originals_no_delete")
        connection.execute(statement)
    (found,) = book.verify().findings
    assert "trades.csv" in found and finding in found
    with pytest.raises(Refusal, match=finding):
        book.original(14)
    if finding == "is missing":
        (tmp_path / "backup.jsonl").write_bytes(b"".join(book.export()))
        with Ledger(tmp_path / "copy.db") as copy:
            assert copy.restore(tmp_path / "backup.jsonl").findings == [found]
    else:
        with pytest.raises(Refusal, match=finding):
            next(book.export())
        with database(location) as connection:
            connection.execute(f"DELETE FROM originals WHERE sha256 = '{DIGEST}'")
    book.import_files(path)
    assert book.verify().findings == []


def test_an_export_with_a_changed_file_restores_nothing(book, tmp_path):
    whole = b"".join(book.export())
    content = json.loads(whole.partition(b"\n")[0])["parts"][-1]["content"].encode()
    (tmp_path / "backup.jsonl").write_bytes(
        whole.replace(content, base64.b64encode(zlib.compress(b"forged")))
    )
    with Ledger(tmp_path / "copy.db") as copy, pytest.raises(Refusal, match="does not match its hash"):
        copy.restore(tmp_path / "backup.jsonl")


def test_an_export_that_lacks_one_of_its_files_restores_nothing(book, tmp_path):
    pieces = list(book.export(in_pieces=True))
    last = [piece for piece in pieces if b'{"original"' in piece][-1].partition(b'"part"')[0][2:]
    (tmp_path / "backup.jsonl").write_bytes(b"".join(piece for piece in pieces if last not in piece))
    with Ledger(tmp_path / "copy.db") as copy, pytest.raises(Refusal, match="7 kept files, not the 8"):
        copy.restore(tmp_path / "backup.jsonl")
