"""Shows the demo in a terminal."""

import shlex
import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from rich.console import Console

from commands import demo
from commands.api import Ledger
from commands.writers.terminal import table, wrapped


def tour(keep: Path | None) -> None:
    width = shutil.get_terminal_size().columns
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    with TemporaryDirectory() as scratch:
        folder = keep or Path(scratch)
        demo.lay_out(folder)
        console.print("The corporate actions are real. The book and most prices are invented.")
        with chdir(folder), Ledger("ledger.db") as ledger:
            for heading, typed, report in demo.story(ledger):
                console.print(f"\n{heading}", style="bold")
                console.print(f"$ clearing-ledger {typed}", style="cyan")
                console.print(table(report, width), end="")
                for note in (*report.notes, *report.findings):
                    console.print("\n".join(wrapped(note, width, "Note: ")), style="dim")
    if keep:
        console.print(f"\nThe ledger and its files are in {keep}. Try:")
        console.print(f"  clearing-ledger serve --db {shlex.quote(str(keep / 'ledger.db'))}")
    else:
        console.print("\nTo query this ledger and copy its files: clearing-ledger demo --keep ubi")
