"""An action's documents are kept under their hash, and go wherever the action goes."""

import shutil
from hashlib import sha256
from zipfile import ZipFile

import pytest

from commands import Ledger, Refusal
from tests.support import action, classes, lines, load

NOTICE = b"%PDF-1.4\n\x00\xff an invented notice"
DIGEST = sha256(NOTICE).hexdigest()


@pytest.fixture
def book(sqlite_ledger):
    load(sqlite_ledger, classes())
    return sqlite_ledger


def split(folder, documents='["notices/notice 7.pdf"]', notice=NOTICE):
    (folder / "desk/notices").mkdir(parents=True, exist_ok=True)
    (folder / "desk/notices/notice 7.pdf").write_bytes(notice)
    path = folder / "desk/split.toml"
    path.write_text(action("split", f"new_shares = 2; old_shares = 1; documents = {documents}"))
    return path


def test_a_document_comes_back_byte_for_byte_also_after_a_restore(ledger, tmp_path):
    load(ledger, classes())
    ledger.import_files(split(tmp_path))
    assert lines(ledger.actions(), "documents") == [f"notices/notice 7.pdf {DIGEST}"]
    (tmp_path / "backup.jsonl").write_bytes(b"".join(ledger.export()))
    with Ledger(tmp_path / "restored.db") as restored:
        restored.restore(tmp_path / "backup.jsonl")
        assert restored.original(DIGEST).content == ledger.original(DIGEST).content == NOTICE
        assert restored.verify().findings == []


def test_the_same_files_again_record_nothing_and_another_notice_is_an_amendment(book, tmp_path):
    book.import_files(split(tmp_path))
    assert book.import_files(split(tmp_path)).recorded == 0
    with pytest.raises(Refusal, match="--amend"):
        book.import_files(split(tmp_path, notice=b"second"))
    book.import_files(split(tmp_path, notice=b"second"), amend=True, reason="The venue reissued it")
    assert lines(book.action_documents("A1"), "sha256 kept current") == [
        f"{DIGEST} yes no",
        f"{sha256(b'second').hexdigest()} yes yes",
    ]


def test_the_checker_reads_the_document_and_the_approval_needs_no_file(book, tmp_path):
    proposal = book.import_files(split(tmp_path), propose=True, actor="maria").proposal
    shutil.rmtree(tmp_path / "desk")
    assert f"{DIGEST} yes" in lines(book.proposals(proposal, by="file"), "sha256 kept")
    assert book.original(DIGEST).content == NOTICE
    book.approve(proposal, actor="carl")
    assert lines(book.action_documents("A1"), "sha256 kept") == [f"{DIGEST} yes"]
    assert book.verify().findings == []


@pytest.mark.parametrize("subject", [{"action": "A1"}, {"since": "2021-03-01", "date": "2021-03-31"}])
def test_the_pack_holds_the_document_and_its_summary_links_to_it(book, tmp_path, subject):
    book.import_files(split(tmp_path))
    book.evidence(tmp_path / "pack.zip", **subject)
    with ZipFile(tmp_path / "pack.zip") as pack:
        (member,) = [name for name in pack.namelist() if pack.read(name) == NOTICE]
        assert f'<a href="{member}">notices/notice 7.pdf</a>' in pack.read("summary.html").decode()
        assert DIGEST in pack.read("manifest.json").decode()


@pytest.mark.parametrize("packed", [None, "zip", "gztar"])
def test_a_folder_or_an_archive_can_hold_the_action_with_its_document(book, tmp_path, packed):
    folder = split(tmp_path).parent
    book.import_files(shutil.make_archive(str(tmp_path / "sent"), packed, folder) if packed else folder)
    assert book.original(DIGEST).content == NOTICE


def test_a_document_in_the_folder_that_holds_facts_is_imported_too(book, tmp_path):
    folder = split(tmp_path, '["notices/notice 7.pdf", "closes.csv"]').parent
    (folder / "closes.csv").write_text("date,underlying,price\n2021-03-19,KAP,10\n")
    assert book.import_files(folder).recorded == 2


def test_an_archive_cannot_name_a_file_outside_itself(book, tmp_path):
    (tmp_path / "private.txt").write_text("not for the ledger")
    with ZipFile(tmp_path / "sent.zip", "w") as archive:
        archive.write(split(tmp_path, '["../private.txt"]'), "split.toml")
    with pytest.raises(Refusal, match="The archive has no such file"):
        book.import_files(tmp_path / "sent.zip")


def test_rows_from_python_name_their_documents_by_path(book, tmp_path):
    (tmp_path / "notice.pdf").write_bytes(NOTICE)
    terms = {"id": "A1", "venue": "idem", "underlying": "KAP", "kind": "other", "ratio": "0.5"}
    book.record({"action": [terms | {"ex_date": "2021-03-22", "documents": [tmp_path / "notice.pdf"]}]})
    assert book.original(DIGEST).content == NOTICE


@pytest.mark.parametrize(
    ("documents", "notice", "message"),
    [
        ('["absent.pdf"]', NOTICE, "value 'absent.pdf': There is no such file"),
        ('["notices"]', NOTICE, "This is a directory"),
        ('["/notice.pdf"]', NOTICE, "Give a relative path"),
        ('["notices/notice 7.pdf"]', b"", "The document is empty"),
        ("[7]", NOTICE, "This is no list of files"),
        (f'{{ "notice.pdf" = "{DIGEST}" }}', NOTICE, "This is no list of files"),
    ],
)
def test_a_document_that_cannot_be_kept_stops_the_import(book, tmp_path, documents, notice, message):
    with pytest.raises(Refusal, match=rf"split\.toml, line 9, column documents.*{message}"):
        book.import_files(split(tmp_path, documents, notice))
    assert not book.actions().rows
