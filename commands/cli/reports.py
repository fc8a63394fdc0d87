"""Commands that report on the book."""

from enum import StrEnum
from typing import Annotated

from typer import Argument, Option

from commands.cli.app import Asked, Date, Shown, Where, command
from ledger.errors import Refusal

PANEL = "Report"
ByExDate = Annotated[
    str | None, Option("--date", metavar="YYYY-MM-DD", help="Only actions gone ex by this day.")
]


class ByClass(StrEnum):
    symbol = "class"


class ByAccount(StrEnum):
    account = "account"


@command(PANEL, "positions --date 2017-06-12 --by class", "positions --account HOUSE --known-at 30")
def positions(
    asked: Asked,
    shown: Shown,
    where: Where,
    date: Date = None,
    by: Annotated[ByClass | None, Option(help="Sum them.")] = None,
) -> None:
    """Open, exercised and assigned contracts, by account and series."""
    with where.ledger() as ledger:
        shown.to.show(ledger.positions(date, by_class=bool(by), **asked.query))


@command(PANEL, "parameters --date 2017-06-12")
def parameters(asked: Asked, shown: Shown, where: Where, date: Date = None) -> None:
    """Each class's multiplier, underlying value and margin parameters."""
    with where.ledger() as ledger:
        shown.to.show(ledger.parameters(date, **asked.query))


@command(PANEL, "actions --underlying UBI")
def actions(asked: Asked, shown: Shown, where: Where, date: ByExDate = None) -> None:
    """Corporate actions: terms, status, K and the classes created."""
    with where.ledger() as ledger:
        shown.to.show(ledger.actions(date, **asked.query))


@command(PANEL, "adjustments UBI-2017")
def adjustments(
    asked: Asked,
    shown: Shown,
    where: Where,
    action: Annotated[str | None, Argument(metavar="[ACTION]", help="Its id. Default: every action.")] = None,
    date: ByExDate = None,
) -> None:
    """Each adjusted series' cum and ex terms."""
    with where.ledger() as ledger:
        shown.to.show(ledger.adjustments(action, date, **asked.query))


@command(PANEL, "deliveries --date 2017-06-12")
def deliveries(asked: Asked, shown: Shown, where: Where, date: Date = None) -> None:
    """Shares against cash, due or failed. Positive is received."""
    with where.ledger() as ledger:
        shown.to.show(ledger.deliveries(date, **asked.query))


@command(PANEL, "cash --date 2017-06-12 --by account", "cash --from 2017-06-08 --to 2017-06-13")
def cash(
    asked: Asked,
    shown: Shown,
    where: Where,
    date: Date = None,
    first: Annotated[
        str | None, Option("--from", metavar="YYYY-MM-DD", help="The first day of a range.")
    ] = None,
    last: Annotated[str | None, Option("--to", metavar="YYYY-MM-DD", help="Its last day.")] = None,
    by: Annotated[ByAccount | None, Option(help="Totals per value date and currency.")] = None,
) -> None:
    """Premiums, variation margin, differentials and final settlements."""
    if date and (first or last):
        raise Refusal("--date is one day, and --from and --to are a range", "Give one or the other")
    with where.ledger() as ledger:
        since = first or (last and "2000-01-01")
        shown.to.show(ledger.cash(date or last, since=since, by_account=bool(by), **asked.query))


@command(PANEL, "cover --date 2017-06-12")
def cover(asked: Asked, shown: Shown, where: Where, date: Date = None) -> None:
    """Shares deposited against short calls and futures, and any shortfall."""
    with where.ledger() as ledger:
        shown.to.show(ledger.cover(date, **asked.query))


@command(PANEL, "margin --date 2017-06-12 --account HOUSE")
def margin(
    asked: Asked,
    shown: Shown,
    where: Where,
    date: Date = None,
    by: Annotated[ByAccount | None, Option(help="Each account's total, floored at zero.")] = None,
) -> None:
    """Initial margin by CC&G's MARS method. Positive is owed."""
    with where.ledger() as ledger:
        shown.to.show(ledger.margin(date, by_account=bool(by), **asked.query))
