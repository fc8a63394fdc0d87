"""The `clearing-ledger` command. Its modules import nothing heavy until a command runs."""

import os
import sys

from commands.cli import auditing, helping, reports, writing  # noqa: F401 (they register their commands)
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
