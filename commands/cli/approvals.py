"""Commands with which a second person decides on a proposal."""

from typing import Annotated

from typer import Argument, Option

from commands.cli.app import Actor, KeyOptions, LedgerOptions, OutputOptions, command
from commands.cli.progress import progress

PANEL = "Sign off"
Id = Annotated[str, Argument(metavar="ID", help="As `proposals` shows it.")]


@command(PANEL, "approve P1 --key ~/.ssh/id_ed25519", "approve P1 --dry-run")
def approve(
    id: Id,
    signed: KeyOptions,
    shown: OutputOptions,
    where: LedgerOptions,
    reason: Annotated[str | None, Option(metavar="TEXT", help="A remark, such as what you checked.")] = None,
    actor: Actor = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Write nothing, and show the impact as it is now.")
    ] = False,
    impact: Annotated[
        str | None, Option(metavar="HASH", help="Approve an impact that has changed, as --dry-run names it.")
    ] = None,
) -> None:
    """Book another person's proposal, if its impact is still the one that was shown."""
    with where.ledger() as ledger, progress("Approving"):
        receipt = ledger.approve(
            id, reason=reason, actor=actor, dry_run=dry_run, impact=impact, **signed.signing
        )
    shown.to.acknowledge(receipt)


@command(PANEL, 'reject P1 --reason "The notice says 6 for 35"')
def reject(
    id: Id,
    reason: Annotated[str, Option(metavar="TEXT", help="Why it is not to be booked.")],
    signed: KeyOptions,
    shown: OutputOptions,
    where: LedgerOptions,
    actor: Actor = None,
) -> None:
    """End a proposal without booking it. You can also withdraw your own proposal this way."""
    with where.ledger() as ledger:
        shown.to.acknowledge(ledger.reject(id, reason=reason, actor=actor, **signed.signing))
