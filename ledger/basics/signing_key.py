"""Reads the private key with which a person signs a write or a pack."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from ledger.basics.errors import Problem, Refusal

if TYPE_CHECKING:
    from ledger.basics.openssh import PrivateKey

KEY_VARIABLE = "CLEARING_LEDGER_KEY"
PASSPHRASE_VARIABLE = "CLEARING_LEDGER_PASSPHRASE"
GIVE_A_KEY = f"Add --key FILE with your OpenSSH private key, or set {KEY_VARIABLE}"
_LONGEST_FILE = 1 << 16
# A function is called only if the key has a passphrase, and is given the key's path.
Passphrase = str | Callable[[str], str | None] | None


@dataclass(frozen=True)
class SigningKey:
    path: str
    # The line of its .pub file, without the comment.
    public: str
    fingerprint: str
    # The environment may name one key for several ledgers, some of which have no signers.
    is_default: bool
    _private: "PrivateKey" = field(repr=False)

    def sign(self, namespace: str, message: bytes) -> str:
        from ledger.basics import openssh

        return openssh.sign(self._private, namespace, message)


def signing_key(given: str | os.PathLike[str] | None, passphrase: Passphrase = None) -> SigningKey | None:
    """The key in the given file, else in the file that the environment names, else None."""
    if given is None and not os.environ.get(KEY_VARIABLE):
        return None
    from ledger.basics import openssh  # cryptography is slow to import, and most writes are not signed.

    path = os.environ[KEY_VARIABLE] if given is None else os.fspath(given)
    private = _unlocked(path, _content(path), passphrase)
    if not isinstance(private, openssh.PrivateKey):
        raise _unusable(path, "This type of key cannot sign here")
    try:
        public = openssh.public_key(openssh.line_of(private.public_key()))
    except ValueError as error:
        raise _unusable(path, f"This key cannot sign here: {error}") from None
    return SigningKey(path, public, openssh.fingerprint(public), given is None, private)


def _content(path: str) -> bytes:
    if not path:
        raise Refusal("--key is empty", "Give the file of your OpenSSH private key")
    try:
        with Path(os.path.expanduser(path)).open("rb") as file:  # noqa: PTH111 - it leaves ~nobody as it is.
            content = file.read(_LONGEST_FILE)
    except OSError as error:
        remedy = f"Check the path in --key or {KEY_VARIABLE}"
        raise Refusal([Problem(f"The key cannot be read: {error.strerror}", remedy, path)]) from None
    if content.lstrip().startswith((b"ssh-", b"ecdsa-", b"sk-")):
        remedy = "Give the private key, whose file has the same name without .pub"
        raise Refusal([Problem("This is a public key, which cannot sign", remedy, path)])
    return content


def _unlocked(path: str, content: bytes, passphrase: Passphrase) -> object:
    from cryptography.exceptions import InvalidTag, UnsupportedAlgorithm
    from cryptography.hazmat.primitives import serialization

    is_openssh = b"BEGIN OPENSSH PRIVATE KEY" in content
    load = serialization.load_ssh_private_key if is_openssh else serialization.load_pem_private_key
    try:
        try:
            return load(content, None)
        except TypeError:
            secret = _passphrase_of(path, passphrase)
        try:
            return load(content, secret.encode(errors="surrogateescape"))
        except (ValueError, InvalidTag):
            raise Refusal([Problem("The passphrase does not unlock this key", "Try again", path)]) from None
    except UnsupportedAlgorithm as error:
        raise _unusable(path, f"This key cannot sign here ({error})") from None
    except ValueError:
        raise _unusable(path, "This is not an OpenSSH private key, or it is damaged") from None


def _passphrase_of(path: str, given: Passphrase) -> str:
    secret = given if isinstance(given, str) else os.environ.get(PASSPHRASE_VARIABLE)
    if not secret and callable(given):
        secret = given(path)
    if not secret:
        remedy = f"Run the command in a terminal and type it, or set {PASSPHRASE_VARIABLE}"
        raise Refusal([Problem("The key has a passphrase", remedy, path)])
    return secret


def _unusable(path: str, message: str) -> Refusal:
    return Refusal([Problem(message, "Make a key with `ssh-keygen -t ed25519`", path)])
