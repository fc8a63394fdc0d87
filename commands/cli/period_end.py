"""Commands for the end of a period."""

import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from commands.cli.app import Actor, KeyOptions, KnownAt, LedgerOptions, OutputOptions, ProposeOptions, command
from commands.cli.output import Format, Output, check_destination
from commands.cli.progress import progress
from ledger.basics.errors import Refusal

PANEL = "Sign off"


@command(PANEL, 'accept Q4KX7QMA --reason "The notice omits an ordinary dividend"')
def accept(
    ids: Annotated[list[str], Argument(metavar="ID...", help="As `status` or `doubts` shows it.")],
    reason: Annotated[str, Option(metavar="TEXT", help="Why the figures are right.")],
    second: ProposeOptions,
    shown: OutputOptions,
    where: LedgerOptions,
    date: Annotated[
        str | None, Option(metavar="YYYY-MM-DD", help="A day on which the doubt shows. Default: the latest.")
    ] = None,
    actor: Actor = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Write nothing, and say what would be accepted.")
    ] = False,
) -> None:
    """Record that a doubt was looked at. The acceptance holds for as long as the figures stay the same."""
    with where.ledger() as ledger, progress("Accepting"):
        receipt = ledger.accept(
            *ids, date=date, reason=reason, actor=actor, dry_run=dry_run, **second.proposing
        )
    shown.to.acknowledge(receipt)


@command(
    PANEL,
    "close --date 2017-06-30",
    'close --date 2017-06-30 --accept-breaks --reason "Queried with the clearing house"',
)
def close(
    date: Annotated[str, Option(metavar="YYYY-MM-DD", help="The last day that is signed off.")],
    second: ProposeOptions,
    shown: OutputOptions,
    where: LedgerOptions,
    accept_breaks: Annotated[
        bool,
        Option(
            "--accept-breaks",
            "--accept",
            help="Close over breaks, open doubts or open differences. It needs a reason.",
        ),
    ] = False,
    reason: Annotated[str | None, Option(metavar="TEXT", help="Why, or a remark.")] = None,
    actor: Actor = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Write nothing, and say whether it would close.")
    ] = False,
) -> None:
    """Sign off every day up to a date. From then on, a write that bears on one needs a reason."""
    with where.ledger() as ledger, progress("Closing"):
        receipt = ledger.close_day(
            date, accept_breaks=accept_breaks, reason=reason, actor=actor, dry_run=dry_run, **second.proposing
        )
    shown.to.acknowledge(receipt)


@command(PANEL, "evidence june.zip --from 2017-06-01 --to 2017-06-30", "evidence ubi.zip --action UBI-2017")
def evidence(
    signed: KeyOptions,
    where: LedgerOptions,
    file: Annotated[
        Path | None, Argument(metavar="FILE", help="The zip to write. Default: one named for its subject.")
    ] = None,
    since: Annotated[
        str | None, Option("--from", metavar="YYYY-MM-DD", help="Default: the day after the previous close.")
    ] = None,
    date: Annotated[
        str | None, Option("--to", "--date", metavar="YYYY-MM-DD", help="Default: the ledger's latest day.")
    ] = None,
    action: Annotated[str | None, Option(metavar="ID", help="An action, in place of a period.")] = None,
    known_at: KnownAt = None,
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="The same as FILE.")] = None,
    format: Annotated[
        Format | None, Option(help="Of the list of what the zip holds. Default: table.")
    ] = None,
) -> None:
    """Write an auditor's pack: reports, a summary, the source files and a manifest, in one zip."""
    if file and output:
        raise Refusal("The zip is named twice", "Give FILE or --output")
    name = re.sub(r"[^\w.-]+", "_", "-".join(filter(None, ["evidence", action, since, date])))
    path, listing = file or output or Path(f"{name}.zip"), Output(format)
    check_destination(path)
    with where.ledger() as ledger, progress("Gathering the evidence"):
        report = ledger.evidence(path, date, since=since, action=action, known_at=known_at, **signed.signing)
    listing.show(report)
