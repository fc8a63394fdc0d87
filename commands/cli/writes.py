"""Commands that record facts."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from commands.cli.app import FileOptions, LedgerOptions, OutputOptions, WriteOptions, command
from commands.cli.progress import progress

PANEL = "Record"
Kind = Annotated[str, Argument(metavar="KIND", help="Such as trade, action or underlying_price.")]
Key = Annotated[str, Argument(metavar="KEY", help="As `log` shows it: T1, or 2017-06-09/UBI.")]


@command(
    PANEL,
    "import classes.csv trades.csv action.toml",
    'import shares.csv --amend --reason "digits swapped" --dry-run',
    name="import",
)
def import_files(
    files: Annotated[
        list[Path],
        Argument(
            metavar="PATH...",
            help="Files of CSV, TSV, xlsx, Parquet, "
            "TOML, CC&G XML, FIX or FIXML, and folders, .zip and .gz of them.",
            readable=False,
        ),
    ],
    signed: WriteOptions,
    reading: FileOptions,
    shown: OutputOptions,
    where: LedgerOptions,
    amend: Annotated[bool, Option("--amend", help="Let other content supersede a recorded fact.")] = False,
    date: Annotated[
        str | None,
        Option(
            metavar="YYYY-MM-DD", help="The day of a table that has no date column, or of a CC&G class file."
        ),
    ] = None,
) -> None:
    """Record the facts in files: all of them, or none."""
    with where.ledger() as ledger, progress("Importing") as advance:
        receipt = ledger.import_files(
            *files, amend=amend, options=reading.options(date), progress=advance, **signed.writing
        )
    shown.to.acknowledge(receipt)


class Method(StrEnum):
    fifo = "fifo"
    pro_rata = "pro-rata"
    random = "random"


@command(PANEL, "assign assigned.csv --method random --seed 20170612 --dry-run")
def assign(
    file: Annotated[
        Path,
        Argument(metavar="FILE", help="Assignments on parent accounts, as for `import`.", readable=False),
    ],
    method: Annotated[
        Method, Option(metavar="fifo|pro-rata|random", help="Oldest first, in proportion, or at random.")
    ],
    signed: WriteOptions,
    reading: FileOptions,
    shown: OutputOptions,
    where: LedgerOptions,
    seed: Annotated[
        int | None, Option(metavar="N", help="Decides the draw, and any tie. Default: one is chosen.")
    ] = None,
    amend: Annotated[
        bool, Option("--amend", help="Draw again where the row, the method or the positions have changed.")
    ] = False,
    date: Annotated[
        str | None, Option(metavar="YYYY-MM-DD", help="The day of a table that has no date column.")
    ] = None,
) -> None:
    """Share a clearing house's assignments among the short clients of an omnibus account."""
    with where.ledger() as ledger, progress("Assigning"):
        options = reading.options(date)
        receipt = ledger.assign(file, method.value, seed=seed, amend=amend, options=options, **signed.writing)
    shown.to.acknowledge(receipt)


@command(PANEL, "cancel trade T1 --reason duplicate")
def cancel(kind: Kind, key: Key, signed: WriteOptions, shown: OutputOptions, where: LedgerOptions) -> None:
    """Withdraw a fact. Earlier answers stay as they were."""
    with where.ledger() as ledger, progress("Cancelling"):
        receipt = ledger.cancel(kind, key, **signed.writing)
    shown.to.acknowledge(receipt)


@command(PANEL, 'reinstate trade T1 --reason "cancelled by mistake"')
def reinstate(kind: Kind, key: Key, signed: WriteOptions, shown: OutputOptions, where: LedgerOptions) -> None:
    """Bring back a cancelled fact."""
    with where.ledger() as ledger, progress("Reinstating"):
        receipt = ledger.reinstate(kind, key, **signed.writing)
    shown.to.acknowledge(receipt)
