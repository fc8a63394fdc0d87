"""The command that writes the clients' advices."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from commands.cli.app import KnownAt, LedgerOptions, OutputOptions, command
from commands.cli.progress import progress


@command("Adjustments", "advices UBI-2017 advices", "advices UBI-2017 advices --cum-price 3.5")
def advices(
    action: Annotated[str, Argument(metavar="ACTION", help="The action's id.")],
    folder: Annotated[
        Path, Argument(metavar="FOLDER", help="Where the documents go. It is made if need be.")
    ],
    shown: OutputOptions,
    where: LedgerOptions,
    cum_price: Annotated[
        str | None, Option(metavar="PRICE", help="The share's supposed close, as in `preview`.")
    ] = None,
    acquirer_price: Annotated[
        str | None, Option(metavar="PRICE", help="In a takeover, the same for the acquirer's share.")
    ] = None,
    replaces: Annotated[
        Path | None,
        Option(metavar="FOLDER", help="Where the earlier advices are, if not in the same folder."),
    ] = None,
    account: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only this account. Repeatable.")
    ] = None,
    known_at: KnownAt = None,
) -> None:
    """Write a printable HTML advice for each account that an action touches."""
    with where.ledger() as ledger, progress("Writing the advices"):
        report = ledger.advices(
            action,
            folder,
            cum_price=cum_price,
            acquirer_price=acquirer_price,
            replaces=replaces,
            account=account or None,
            known_at=known_at,
        )
    shown.to.show(report)
