"""Keys and signatures are OpenSSH's own, as the real ssh-keygen confirms."""

import subprocess

import pytest

from ledger.basics import openssh
from ledger.basics.signing_key import signing_key
from tests.books.desk import new_key, public, refused, ssh_keygen_accepts

TYPES = ["-t ed25519", "-t ecdsa -b 256", "-t ecdsa -b 384", "-t ecdsa -b 521", "-t rsa -b 2048"]


@pytest.mark.parametrize("options", [*TYPES, "-t rsa -b 2048 -m PEM"])
def test_ssh_keygen_accepts_our_signature_of_that_message_alone(options, tmp_path):
    path = new_key(tmp_path / "key", *options.split())
    key = signing_key(path)
    # An ECDSA signature's numbers need a leading zero about every other time.
    for number in range(4):
        message = f"message {number}".encode()
        signature = key.sign("here", message)
        assert ssh_keygen_accepts(path, signature, message, "here", tmp_path)
    assert not ssh_keygen_accepts(path, signature, b"another", "here", tmp_path)
    assert not ssh_keygen_accepts(path, signature, message, "elsewhere", tmp_path)
    assert key.fingerprint in subprocess.check_output(["ssh-keygen", "-l", "-f", path], text=True).split()


@pytest.mark.parametrize("options", TYPES)
def test_we_accept_the_signature_of_ssh_keygen_for_that_key_and_message_alone(options, tmp_path):
    path, other = (new_key(tmp_path / name, *options.split()) for name in ("key", "other"))
    sign = ["ssh-keygen", "-q", "-Y", "sign", "-n", "here", "-f", path]
    signature, line = (
        subprocess.check_output(sign, input="message", text=True),
        openssh.public_key(public(path)),
    )
    assert openssh.is_signed_by(line, signature, "here", b"message")
    assert not openssh.is_signed_by(line, signature, "here", b"another")
    assert not openssh.is_signed_by(line, signature, "elsewhere", b"message")
    assert not openssh.is_signed_by(openssh.public_key(public(other)), signature, "here", b"message")
    for length in range(0, len(signature) - 40, 17):
        assert not openssh.is_signed_by(line, signature[:length], "here", b"message")


def test_a_passphrase_is_given_or_found_or_asked_for(tmp_path, monkeypatch):
    path = new_key(tmp_path / "key", "-t", "ed25519", "-a", "1", passphrase="sésame ouvre")
    assert "has a passphrase" in refused(signing_key, path)
    assert "does not unlock" in refused(signing_key, path, "wrong")
    assert public(path).startswith(signing_key(path, "sésame ouvre").public)
    assert signing_key(path, lambda _: "sésame ouvre")
    monkeypatch.setenv("CLEARING_LEDGER_PASSPHRASE", "sésame ouvre")
    assert signing_key(path, lambda _: pytest.fail("It asked"))


def test_a_file_that_cannot_sign_is_named_with_a_remedy(tmp_path):
    path = new_key(tmp_path / "key")
    assert "without .pub" in refused(signing_key, tmp_path / "key.pub")
    assert "cannot be read" in refused(signing_key, tmp_path / "absent")
    assert "cannot be read" in refused(signing_key, tmp_path)
    assert "is empty" in refused(signing_key, "")
    assert "2048 bits" in refused(signing_key, new_key(tmp_path / "short", "-t", "rsa", "-b", "1024"))
    lines = path.read_text().splitlines()
    for damaged in ("", "text", "\n".join(lines[:3]), "\n".join([*lines[:2], *lines[3:]])):
        path.write_text(damaged)
        assert "ssh-keygen -t ed25519" in refused(signing_key, path)
