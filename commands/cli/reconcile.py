"""Commands that compare the ledger with another party's figures."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from commands.cli.app import (
    Actor,
    FileOptions,
    FilterOptions,
    LedgerOptions,
    OutputOptions,
    ProposeOptions,
    command,
)
from commands.cli.progress import progress
from ledger.basics.errors import Refusal

PANEL = "Reconcile"


class Covered(StrEnum):
    accounts = "accounts"
    classes = "classes"
    both = "both"


@command(
    PANEL,
    "reconcile positions.csv --date 2017-06-12 --record",
    "reconcile cash.xlsx --date 2017-06-12 --tolerance 0.05 --covered accounts",
)
def reconcile(
    files: Annotated[
        list[Path],
        Argument(
            metavar="FILE...",
            help="Positions, trades, cash, deliveries, parameters or adjusted series; or a folder of them.",
            readable=False,
        ),
    ],
    asked: FilterOptions,
    second: ProposeOptions,
    reading: FileOptions,
    shown: OutputOptions,
    where: LedgerOptions,
    date: Annotated[
        str | None,
        Option(
            metavar="YYYY-MM-DD", help="The close of this day. Default: the statement's, else the latest."
        ),
    ] = None,
    tolerance: Annotated[str, Option(metavar="AMOUNT", help="Amounts this close agree.")] = "0",
    net: Annotated[bool, Option("--net", help="Compare long less short.")] = False,
    without_fees: Annotated[
        bool, Option("--without-fees", help="For a statement of cash that has no fees: leave ours out.")
    ] = False,
    covered: Annotated[
        Covered | None, Option(help="Leave out the accounts or classes that the statement does not name.")
    ] = None,
    action: Annotated[
        str | None, Option(metavar="ID", help="The action of a table of adjusted series.")
    ] = None,
    record: Annotated[bool, Option("--record", help="Keep the statement and its differences.")] = False,
    party: Annotated[
        str | None,
        Option(metavar="NAME", help="Who issued it, if several parties report on the same accounts."),
    ] = None,
    actor: Actor = None,
) -> None:
    """Compare a statement with the ledger, and name the likely cause of each difference."""
    if not record and (actor or party):
        option = "--actor" if actor else "--party"
        raise Refusal(
            f"{option} is only for a reconciliation that is recorded", f"Add --record, or leave out {option}"
        )
    with where.ledger() as ledger, progress("Reconciling"):
        report = ledger.reconcile(
            files,
            date,
            tolerance=tolerance,
            net=net,
            without_fees=without_fees,
            covered=covered.value if covered else None,
            action=action,
            party=party,
            options=reading.options(date),
            record=record,
            actor=actor,
            **second.proposing,
            **asked.query,
        )
    shown.to.show(report)


@command(PANEL, 'explain D4KX7QM --reason "The give-up is booked tomorrow"')
def explain(
    ids: Annotated[list[str], Argument(metavar="ID...", help="As `differences` shows it.")],
    reason: Annotated[str, Option(metavar="TEXT", help="Why the two sides differ.")],
    second: ProposeOptions,
    shown: OutputOptions,
    where: LedgerOptions,
    date: Annotated[
        str | None, Option(metavar="YYYY-MM-DD", help="The gap as it was on this day. Default: as last seen.")
    ] = None,
    actor: Actor = None,
) -> None:
    """Explain recorded differences. An explanation holds for as long as the gap stays the same."""
    with where.ledger() as ledger, progress("Explaining"):
        receipt = ledger.explain(*ids, reason=reason, date=date, actor=actor, **second.proposing)
    shown.to.acknowledge(receipt)
