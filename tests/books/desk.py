"""A small invented book for the tests of approvals, and the people who work on it."""

import subprocess

import pytest

from commands import Refusal
from tests.support import PRICES, TRADES, action, classes, load

BOOK = f"""
{classes()}

{classes(symbol="OTH")}

{TRADES}
T1,2021-03-01,A,KAP,2021-06,C,10,buy,4,0.5
T2,2021-03-01,B,KAP,2021-06,C,10,sell,4,0.5

{PRICES}
2021-03-02,KAP,2021-06,C,10,0.5
"""
# Two for one halves the strike of 10 and doubles the lot of 500.
SPLIT = action("split", "new_shares = 2; old_shares = 1")


def trade(id="T3", day="2021-03-02", symbol="KAP", quantity=1):
    return f"{TRADES}\n{id},{day},A,{symbol},2021-06,C,10,buy,{quantity},0.5"


def policy(*words):
    return f'[[policy]]\nid = "desk"\napprove = {list(words)}'


def proposed(ledger, *texts, **options):
    """The id of the proposal to import these files. Without a key, Maria proposes."""
    who = {} if "key_file" in options else {"actor": "maria"}
    return load(ledger, *texts, propose=True, **{**who, **options}).proposal


def refused(method, *arguments, **options):
    with pytest.raises(Refusal) as refusal:
        method(*arguments, **options)
    return str(refusal.value)


def new_key(path, *options, passphrase=""):
    """A key from the real ssh-keygen."""
    kind = options or ("-t", "ed25519")
    subprocess.run(["ssh-keygen", "-q", *kind, "-N", passphrase, "-f", path], check=True, timeout=60)
    return path


def public(key):
    return key.with_name(f"{key.name}.pub").read_text().strip()


def signers(**keys):
    return "\n".join(f'[[signer]]\nactor = "{name}"\nkey = "{public(key)}"' for name, key in keys.items())


def ssh_keygen_accepts(key, signature, message, namespace, folder):
    (folder / "allowed").write_text(f"someone {public(key)}\n")
    (folder / "message.sig").write_text(signature)
    verify = ["ssh-keygen", "-Y", "verify", "-f", "allowed", "-I", "someone", "-n", namespace]
    done = subprocess.run(
        [*verify, "-s", "message.sig"], input=message, cwd=folder, capture_output=True, timeout=60
    )
    return done.returncode == 0
