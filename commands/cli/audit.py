"""Commands that check the log, copy it and follow it."""

import re
import signal
import sys
from pathlib import Path
from threading import Event
from typing import Annotated

from typer import Argument, Option

from commands.cli.app import KnownAt, LedgerOptions, OutputOptions, command
from commands.cli.output import check_destination, save, tell
from commands.cli.progress import progress
from ledger.basics.errors import Refusal

PANEL = "Audit"


@command(PANEL, "verify", "verify --head HASH")
def verify(
    shown: OutputOptions,
    where: LedgerOptions,
    head: Annotated[
        str | None, Option(metavar="HASH", help="A head kept elsewhere, which the chain must hold.")
    ] = None,
) -> None:
    """Check the sequence, the chain, the indexes, the kept files and the checkpoints, and print the head."""
    with where.ledger() as ledger, progress("Verifying") as advance:
        report = ledger.verify(head, progress=advance)
    shown.to.show(report)


@command(PANEL, "rebuild")
def rebuild(shown: OutputOptions, where: LedgerOptions) -> None:
    """Replay the whole log, and make every checkpoint and any damaged index anew."""
    with where.ledger() as ledger, progress("Rebuilding") as advance:
        report = ledger.rebuild(progress=advance)
    shown.to.show(report)


@command(PANEL, "original 37 --output trades.csv")
def original(
    event: Annotated[str, Argument(metavar="EVENT", help="A sequence number, or a file's SHA-256.")],
    where: LedgerOptions,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Default: standard output.")
    ] = None,
) -> None:
    """Give back the file that an event came from, byte for byte."""
    if output:
        check_destination(output)
    with where.ledger() as ledger:
        found = ledger.original(event)
    if not output and sys.stdout.isatty() and re.search(rb"[\x00-\x08\x0e-\x1f]", found.content):
        raise Refusal(f"{found.name} cannot be shown in a terminal", "Add --output FILE")
    save(output, [found.content])
    line = f"; the event is from line {found.line}" if found.line else ""
    tell("Note: ", f"This is {found.name}, SHA-256 {found.sha256}{line}", "blue")


@command(PANEL, "export --output backup.jsonl")
def export(
    where: LedgerOptions,
    file: Annotated[Path | None, Argument(metavar="FILE", help="Default: standard output.")] = None,
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="The same as FILE.")] = None,
    known_at: KnownAt = None,
) -> None:
    """Write the log as JSON Lines: a backup that plain Python can verify."""
    if file and output:
        raise Refusal("Two files are named", "Give FILE or --output")
    if path := file or output:
        check_destination(path)
    with where.ledger() as ledger:
        save(path, ledger.export(known_at=known_at, in_pieces=True))


@command(PANEL, "restore backup.jsonl --db restored.db")
def restore(
    file: Annotated[Path, Argument(metavar="FILE", help="What `export` wrote.")],
    shown: OutputOptions,
    where: LedgerOptions,
) -> None:
    """Load an export into an empty ledger, with the same hashes."""
    with where.ledger() as ledger, progress("Restoring") as advance:
        report = ledger.restore(file, progress=advance)
    shown.to.show(report)


@command(PANEL, "publish --to tables.db", "publish --to postgresql:///risk?schema=books --follow")
def publish(
    to: Annotated[str, Option("--to", metavar="PATH|URL", help="A SQLite file or a PostgreSQL schema.")],
    shown: OutputOptions,
    where: LedgerOptions,
    follow: Annotated[bool, Option("--follow", help="Keep up with the ledger until stopped.")] = False,
) -> None:
    """Keep positions, parameters and cash in SQL tables, for any date as known at any time."""
    stop = Event()

    def finish_the_write(number: int, _: object) -> None:
        stop.set()
        signal.signal(number, signal.SIG_DFL)  # A second one does not wait.

    if follow:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, finish_the_write)
    with where.ledger() as ledger, progress("Publishing") as advance:
        report = ledger.publish(
            to, follow=follow, stop=stop, warn=lambda text: tell("Note: ", text, "yellow"), progress=advance
        )
    shown.to.show(report)
