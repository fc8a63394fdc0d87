"""The `clearing-ledger` command. Its modules import nothing heavy until a command runs."""

import errno  # noqa: I001
import gc
import io
import os
import sys

# Each registers its commands; `--help` lists them in this order.
from commands.cli import writes, reports, advices, audit, reconcile, approvals, period_end  # noqa: F401
from commands.cli import serve, offline_commands  # noqa: F401
from commands.cli.app import app
from commands.cli.output import abandon, tell
from ledger.basics.errors import Refusal


def _prepare_streams() -> None:
    """Redirected output is UTF-8 whatever the locale, and no character can stop a terminal's."""
    if sys.stderr is None:
        sys.stderr = open(os.devnull, "w")  # noqa: PTH123, SIM115
    if sys.stdout is None:
        raise Refusal("Standard output is closed", "Redirect it to a file, or to the null device")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")


def _run() -> None:
    _prepare_streams()
    # Typer would first build the options of every command, which is a tenth of a small query's time.
    named = [found for found in app.registered_commands if [found.name] == sys.argv[1:2]]
    app.registered_commands = named or app.registered_commands
    try:
        # On Windows, Typer would take the $, % and * of any text for variables and wildcards.
        app(prog_name="clearing-ledger", windows_expand_args=False)
    except BrokenPipeError:
        # The reader has gone, as after `| head`.
        abandon(sys.stdout)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        abandon(sys.stdout)
        place = error.filename or "the output"
        raise Refusal(f"Cannot write {place}: {error.strerror}", "Free some space, and try again") from None


def main() -> None:
    try:
        _run()
    except Refusal as refusal:
        count = len(refusal.problems)
        for problem in refusal.problems:
            tell("Refused: " if count == 1 else "- ", str(problem), "red")
        if count > 1:
            tell("Refused: ", f"{count} problems, and nothing was written.", "red")
        sys.exit(2)
    finally:
        gc.freeze()  # Python would otherwise look through every object on its way out.
