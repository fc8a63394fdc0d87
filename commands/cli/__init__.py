"""The `clearing-ledger` command. Its modules import nothing heavy until a command runs."""

import os  # noqa: I001
import sys

# Each registers its commands; `--help` lists them in this order.
from commands.cli import writing, reports, auditing, reconciling, serving, helping  # noqa: F401
from commands.cli.app import app
from ledger.errors import Refusal


def main() -> None:
    try:
        app(prog_name="clearing-ledger")
    except Refusal as refusal:
        from commands.cli.output import tell

        count = len(refusal.problems)
        for problem in refusal.problems:
            tell("Refused: " if count == 1 else "- ", str(problem), "red")
        if count > 1:
            tell("Refused: ", f"{count} problems, and nothing was written.", "red")
        sys.exit(2)
    except BrokenPipeError:
        # The reader has gone, as after `| head`. Python must not complain again when it flushes.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
