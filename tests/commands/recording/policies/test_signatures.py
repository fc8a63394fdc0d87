"""With signers, the key says who writes, and `verify` holds each write to the signers of its time."""

import json
from zipfile import ZipFile

import pytest

from commands import Ledger
from commands.recording import transaction
from commands.recording.policies.four_eyes import FourEyes
from commands.recording.policies.signatures import Signatures
from ledger.store.chain import GENESIS, link_hash
from tests.books.desk import (
    BOOK,
    SPLIT,
    new_key,
    policy,
    proposed,
    public,
    refused,
    signers,
    ssh_keygen_accepts,
    trade,
)
from tests.support import lines, load, refusal, run


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    return {name: new_key(folder / name) for name in ("maria", "carl", "dora", "spare")}


@pytest.fixture
def desk(book, keys):
    load(book, signers(maria=keys["maria"], carl=keys["carl"], dora=keys["dora"]), policy("action"))
    return book


def test_a_name_alone_neither_proposes_nor_decides_nor_closes(desk, keys):
    assert "Add --key" in refusal(desk, SPLIT, propose=True, actor="maria")
    assert "Add --key" in refused(desk.close_day, "2021-03-02", actor="maria")
    name = proposed(desk, SPLIT, key_file=keys["maria"])
    assert "Add --key" in refused(desk.approve, name, actor="carl")
    assert "Add --key" in refused(desk.reject, name, reason="No", actor="carl")
    assert load(desk, trade("X1", symbol="OTH"), actor="night job").recorded == 1


def test_the_actor_is_the_keys(ledger, keys, monkeypatch):
    load(ledger, BOOK, signers(maria=keys["maria"], carl=keys["carl"]), policy("action"))
    monkeypatch.setenv("CLEARING_LEDGER_ACTOR", "somebody")
    name = proposed(ledger, SPLIT, key_file=keys["maria"])
    assert "cannot approve" in refused(ledger.approve, name, key_file=keys["maria"])
    assert "key of maria, not of carl" in refused(ledger.approve, name, key_file=keys["maria"], actor="carl")
    assert "no signer's" in refused(ledger.approve, name, key_file=keys["spare"])
    monkeypatch.setenv("CLEARING_LEDGER_KEY", str(keys["carl"]))
    ledger.approve(name)
    assert lines(ledger.log(kind="action"), "proposed_by actor") == ["maria carl"]
    signed = ledger.close_day("2021-03-02")
    assert ledger.point("close:2021-03-02").sequence == signed.sequence
    verified = ledger.verify()
    assert verified.findings == [] and verified.notes[0].startswith("3 signatures checked")


def test_a_key_for_a_ledger_without_signers_is_refused_unless_it_is_only_the_default(book, keys, monkeypatch):
    assert "has no signers" in refusal(book, trade(), key_file=keys["maria"])
    monkeypatch.setenv("CLEARING_LEDGER_KEY", str(keys["maria"]))
    load(book, trade(), actor="me")
    assert lines(book.log(limit=1), "kind actor") == ["trade me"]
    load(book, signers(maria=keys["maria"], carl=keys["carl"]))
    assert lines(book.log(limit=1), "kind actor") == ["signature maria"]
    assert book.verify().findings == []


def test_there_are_never_fewer_than_two_signers_nor_two_who_are_one(book, keys):
    assert "leave 1 signer" in refusal(book, signers(maria=keys["maria"]))
    assert "line 4, column key: maria has the same key" in refusal(
        book, signers(maria=keys["maria"], carl=keys["maria"])
    )
    assert "signer maria already" in refusal(book, signers(maria=keys["maria"], Maria=keys["carl"]))
    load(book, signers(maria=keys["maria"], carl=keys["carl"]))
    assert "leave 1 signer" in refused(book.cancel, "signer", "carl", reason="Left", key_file=keys["maria"])


def test_only_a_signer_adds_a_signer_and_under_a_policy_only_two_do(book, keys):
    load(book, signers(maria=keys["maria"], carl=keys["carl"]))
    assert "Add --key" in refusal(book, signers(dora=keys["dora"]))
    assert "no signer's" in refusal(book, signers(dora=keys["dora"]), key_file=keys["dora"])
    load(book, signers(dora=keys["dora"]), policy("close"), key_file=keys["maria"])
    assert "Add --propose" in refusal(book, signers(eve=keys["spare"]), key_file=keys["maria"])


@pytest.mark.parametrize(
    ("key", "told"),
    [
        ("-----BEGIN OPENSSH PRIVATE KEY-----", "must stay secret"),
        ("ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAI", "cut short"),
        ("~/.ssh/id_ed25519.pub", "the line of a .pub file"),
    ],
)
def test_what_is_no_public_key_is_refused(book, key, told):
    message = refusal(book, f'[[signer]]\nactor = "maria"\nkey = "{key}"')
    assert told in message and "line 3, column key" in message


def test_a_lost_key_is_replaced_by_two_others_without_spoiling_the_past(desk, keys):
    desk.approve(proposed(desk, SPLIT, key_file=keys["maria"]), key_file=keys["carl"])
    left_open = proposed(desk, trade("X1", symbol="OTH"), key_file=keys["maria"])
    replacing = proposed(desk, signers(maria=keys["spare"]), amend=True, reason="Lost", key_file=keys["carl"])
    assert "no signer's" in refused(desk.approve, replacing, key_file=keys["spare"])
    desk.approve(replacing, key_file=keys["dora"])
    assert "has been withdrawn" in refused(desk.close_day, "2021-03-02", key_file=keys["maria"])
    assert "maria signed it has been withdrawn" in refused(desk.approve, left_open, key_file=keys["carl"])
    desk.close_day("2021-03-02", key_file=keys["spare"])
    assert lines(desk.closes(), "actor") == ["maria"]
    assert desk.verify().findings == []


def test_a_proposal_from_before_the_signers_is_not_approved(book, keys):
    name = proposed(book, SPLIT)
    load(book, signers(maria=keys["maria"], carl=keys["carl"]))
    assert "is not signed" in refused(book.approve, name, key_file=keys["carl"])


def links_of(ledger):
    return [json.loads(line) for line in ledger.export()]


def test_ssh_keygen_checks_the_signature_of_a_write(desk, keys, tmp_path):
    desk.close_day("2021-03-02", reason="March", key_file=keys["maria"])
    *_, before, close, signature, _ = links_of(desk)
    message = {
        "head": before["hash"],
        "events": close["hash"],
        "actor": "maria",
        "reason": "March",
        "files": [],
    }
    text = json.loads(signature["state"])["signature"]
    assert ssh_keygen_accepts(
        keys["maria"], text, json.dumps(message).encode(), "clearing-ledger-write", tmp_path
    )


def findings_after_editing(ledger, old, new, folder):
    """What `verify` finds in a copy whose export was edited, and whose hashes were then made to fit."""
    header, *rest = (line.decode() for line in ledger.export())
    assert old in "".join(rest)
    links, head = [json.loads(line.replace(old, new)) for line in rest], GENESIS
    for link in links:
        head = link_hash(head, link["link"], [v for name, v in link.items() if name not in ("link", "hash")])
        link |= {"hash": head} if "hash" in link else {}
    edited_lines = [header.replace(ledger.point().hash, head), *(f"{json.dumps(link)}\n" for link in links)]
    (folder / "edited.jsonl").write_text("".join(edited_lines))
    with Ledger(folder / "edited.db") as edited:
        restored = edited.restore(folder / "edited.jsonl").findings
        assert edited.verify().findings == restored
        return "\n".join(restored)


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("Notice 7", "Notice 8", "does not match its signature"),
        ('"actor":"carl"', '"actor":"dora"', "a key that was not dora's"),
        (r"\"new_shares\":\"2\"", r"\"new_shares\":\"3\"", "does not hold the facts that were proposed"),
        # An unsigned fact from long before: the signatures cover the head.
        (r"\"quantity\":4", r"\"quantity\":5", "does not match its signature"),
    ],
)
def test_a_log_that_was_edited_and_hashed_again_fails_its_signatures(desk, keys, old, new, told, tmp_path):
    desk.approve(proposed(desk, SPLIT, reason="Notice 7", key_file=keys["maria"]), key_file=keys["carl"])
    assert told in findings_after_editing(desk, old, new, tmp_path)


def test_verify_finds_writes_by_software_that_knows_no_policy(desk, monkeypatch):
    lax = [rule for rule in transaction.POLICIES if not isinstance(rule, FourEyes | Signatures)]
    monkeypatch.setattr(transaction, "POLICIES", lax)
    load(desk, SPLIT, actor="maria")
    desk.close_day("2021-03-02", actor="maria")
    unapproved, unsigned = desk.verify().findings
    assert "needed one for its action" in unapproved and "needed to be for its close" in unsigned


def test_a_signed_pack_is_checked_by_ssh_keygen_and_names_both_people(desk, keys, tmp_path):
    desk.approve(proposed(desk, SPLIT, key_file=keys["maria"]), key_file=keys["carl"])
    assert "no signer's" in refused(desk.evidence, tmp_path / "pack.zip", key_file=keys["spare"])
    assert not (tmp_path / "pack.zip").exists()
    environment = {"CLEARING_LEDGER_KEY": str(keys["dora"])}
    run("evidence", "pack.zip", "--action", "A1", cwd=tmp_path, env=environment)
    with ZipFile(tmp_path / "pack.zip") as pack:
        manifest, signature = pack.read("manifest.json"), pack.read("manifest.json.sig").decode()
        summary = pack.read("summary.html").decode()
    assert ssh_keygen_accepts(keys["dora"], signature, manifest, "clearing-ledger", tmp_path)
    assert not ssh_keygen_accepts(keys["dora"], signature, manifest + b" ", "clearing-ledger", tmp_path)
    assert not ssh_keygen_accepts(keys["carl"], signature, manifest, "clearing-ledger", tmp_path)
    assert (
        json.loads(manifest)["signed_by"] == "dora"
        and "reports/proposals.xlsx" in json.loads(manifest)["files"]
    )
    assert "maria" in summary and "carl" in summary


def test_the_comment_of_a_public_key_is_no_part_of_it(desk, keys):
    other_comment = " ".join([*public(keys["maria"]).split()[:2], "maria@laptop"])
    assert load(desk, f'[[signer]]\nactor = "maria"\nkey = "{other_comment}"').recorded == 0
