"""Sends a command's result to the terminal or a file, and its remarks to standard error."""

import errno
import os
import shutil
import stat
import sys
from collections.abc import Generator, Iterable, Iterator
from contextlib import nullcontext, suppress
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

import typer

from commands.cli.progress import progress
from commands.writers import streamed
from ledger.basics import files
from ledger.basics.errors import Refusal
from ledger.basics.extras import arrow_module

if TYPE_CHECKING:
    from commands.recording.receipt import Receipt
    from projections.reports.table import Report

FINDINGS_SHOWN = 20


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    xlsx = "xlsx"
    parquet = "parquet"
    beancount = "beancount"


def tell(label: str, text: str, colour: str) -> None:
    """One remark. It is wrapped only for a terminal, so that a log keeps it on one line."""
    from commands.writers.terminal import printable, wrapped

    if sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        console = Console(stderr=True)
        lines = Text("\n".join(wrapped(printable(text), console.width, label)))
        lines.stylize(f"bold {colour}", 0, len(label))
        console.print(lines, soft_wrap=True)
    else:
        # With nowhere to say it, the exit status must still be the right one.
        try:
            print(label + printable(text), file=sys.stderr)
        except OSError:
            abandon(sys.stderr)


def abandon(stream: TextIO) -> None:
    """Drops what a stream could not take, which Python would try again, and complain of, on its way out."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), stream.fileno())


def _unwritable(error: OSError) -> Refusal:
    abandon(sys.stdout)
    return Refusal(
        f"Cannot write to standard output: {error.strerror}",
        "What it received is incomplete. Check where it leads, and the free space there",
    )


def check_destination(path: Path) -> None:
    try:
        if path.is_dir() or not files.is_writable(path if path.exists() else path.absolute().parent):
            raise Refusal(f"Cannot write to {path}", "Name a file in a folder that exists and is writable")
        if path.is_file():
            with path.open("rb") as file:
                if file.read(16) == b"SQLite format 3\0":
                    raise Refusal(f"{path} is a database, and would be lost", "Name another file")
    except OSError as error:
        raise Refusal(f"Cannot write to {path}: {error.strerror}", "Name another file") from None


def save(path: Path | None, parts: Iterable[bytes]) -> None:
    """To standard output; or to a file, which appears whole or not at all."""
    try:
        with progress("Writing") if _is_a_file(path) else nullcontext():
            if path is None:
                _print(parts)
            else:
                _write(path, parts)
    finally:
        # One that was cut short may hold a snapshot of a ledger that is about to be closed.
        if isinstance(parts, Generator):
            parts.close()


def _is_a_file(path: Path | None) -> bool:
    """Anything else may lead to the terminal, as a pipe into a pager does."""
    try:
        return stat.S_ISREG((path.stat() if path else os.fstat(sys.stdout.fileno())).st_mode)
    except (AttributeError, OSError, ValueError):  # A new file, or a stream with no descriptor.
        return path is not None


def _print(parts: Iterable[bytes]) -> None:
    out = sys.stdout.buffer
    try:
        for part in parts:
            # Unbuffered, it may take only some of a part.
            while part:
                part = part[out.write(part) or 0 :]
        out.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        if files.ON_WINDOWS and error.errno == errno.EINVAL:
            # That is how Windows reports a closed pipe.
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None
        raise _unwritable(error) from None


def _write(path: Path, parts: Iterable[bytes]) -> None:
    regular = path.is_file() or not path.exists()
    target = path.resolve() if regular else path
    draft = target.with_name(f".{target.name}.{os.getpid()}.new") if regular else target
    try:
        with draft.open("wb") as file:
            file.writelines(parts)
            if regular:
                file.flush()
                files.make_durable(file.fileno())
                if target.exists():
                    shutil.copymode(target, draft)
        if regular:
            draft.replace(target)
    except OSError as error:
        raise Refusal(
            f"Cannot write to {path}: {error.strerror}", "Check the folder and its free space"
        ) from None
    finally:
        if regular:
            draft.unlink(missing_ok=True)


class Output:
    def __init__(
        self, chosen: Format | None = None, path: Path | None = None, *, of_journal: bool = False
    ) -> None:
        ending = path.suffix.lower().lstrip(".") if path else ""
        self.format = chosen or (Format(ending) if ending in Format.__members__ else Format.table)
        self.path = path
        if self.format is Format.beancount and not of_journal:
            raise Refusal("Only `journal` can be written as beancount", "Choose another format")
        if self.format is Format.parquet:
            # Before a write, which must not be made and then fail to be shown.
            arrow_module("pyarrow")
        if path:
            check_destination(path)
        elif self.format is Format.xlsx and sys.stdout.isatty():
            raise Refusal("A workbook cannot be shown in a terminal", "Add --output FILE.xlsx")
        elif self.format is Format.parquet and sys.stdout.isatty():
            raise Refusal("Parquet cannot be shown in a terminal", "Add --output FILE.parquet")

    def _parts(self, report: "Report") -> Iterator[bytes]:
        if self.path:
            return streamed(report, self.format.value, as_file=self.path.is_file() or not self.path.exists())
        return streamed(report, self.format.value, shutil.get_terminal_size().columns, as_file=False)

    def show(self, report: "Report") -> None:
        """Ends the command with status 1 if the report has findings."""
        save(self.path, self._parts(report))
        _remark(report.notes, report.findings)
        if report.findings:
            raise typer.Exit(1)

    def acknowledge(self, receipt: "Receipt") -> None:
        report, changes = receipt.report(), receipt.changes
        if changes is None:
            parts = [*self._parts(report)]
        elif self.format is Format.json:
            from projections.reports.table import Column

            report.columns += (Column("changes"),)
            report.rows[0]["changes"] = changes.rows
            parts = [*self._parts(report)]
        elif self.format is Format.table:
            parts = [*self._parts(report), b"\n", *self._parts(replace(changes, name="impact"))]
        else:
            parts = [*self._parts(changes)]
        try:
            save(self.path, parts)
        except Refusal as refusal:
            # Status 2 would say that nothing was written.
            _remark([], [f"{refusal} The ledger is at event {receipt.sequence}"])
            raise typer.Exit(1) from None
        _remark([*report.notes, *(changes.findings if changes else ())], [])


def _remark(notes: list[str], findings: list[str]) -> None:
    for note in notes:
        tell("Note: ", note, "blue")
    for finding in findings[:FINDINGS_SHOWN]:
        tell("Finding: ", finding, "yellow")
    if findings[FINDINGS_SHOWN:]:
        tell("Finding: ", f"{len(findings) - FINDINGS_SHOWN} more", "yellow")
