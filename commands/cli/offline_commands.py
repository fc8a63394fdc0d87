"""Commands that need no ledger."""

import os
from contextlib import nullcontext
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from commands.api.core import DEFAULT_LOCATION, LOCATION_VARIABLE
from commands.cli.app import FileOptions, LedgerOptions, OutputOptions, command, refuse_a_ledger
from commands.cli.output import check_destination, save
from commands.cli.parser import refuse_two_values
from ledger.basics.errors import Refusal

PANEL = "Without a ledger"


class ContractType(StrEnum):
    option = "option"
    future = "future"
    dividend_future = "dividend_future"


def _term(text: str, *names: str) -> Any:
    return Option(*names, metavar="NUMBER", help=text, rich_help_panel="Terms")


def _has_default_ledger() -> bool:
    return bool(os.environ.get(LOCATION_VARIABLE)) or Path(DEFAULT_LOCATION).exists()


def _pairs(option: str, given: list[str] | None) -> dict[str, Any] | None:
    pairs = [pair.partition("=") for pair in given or ()]
    if not all(value for _, _, value in pairs):
        raise Refusal(f"{option} takes NAME=NUMBER", "Write it so, once for each name")
    for name, _, value in pairs:
        refuse_two_values(f"{option} {name}", value, *(other for key, _, other in pairs if key == name))
    return {name: int(value) if value.isdecimal() else value for name, _, value in pairs} or None


@command(
    PANEL,
    "ratio rights_issue --new-shares 6 --old-shares 35 --subscription-price 2.395 --cum-price 3.524 "
    "--lot 500 --strike 3.4",
)
def ratio(
    shown: OutputOptions,
    where: LedgerOptions,
    kind: Annotated[
        str | None,
        Argument(
            metavar="KIND",
            help="rights_issue, bonus_issue, split, special_dividend, capital_return, "
            "takeover, demerger, rename or other.",
        ),
    ] = None,
    kind_option: Annotated[str | None, Option("--kind", hidden=True)] = None,
    venue: Annotated[
        str, Option(metavar="NAME", help="idem, euronext, eurex, occ, or one that the ledger has recorded.")
    ] = "idem",
    ex_date: Annotated[
        str | None,
        Option("--ex-date", "--date", metavar="YYYY-MM-DD", help="Picks the rules. Default: today."),
    ] = None,
    contract_type: Annotated[
        ContractType,
        Option("--type", metavar="TYPE", help="option, future or dividend_future. It picks the decimals."),
    ] = ContractType.option,
    lot: Annotated[list[str] | None, Option(metavar="NUMBER", help="A lot to adjust. Repeatable.")] = None,
    strike: Annotated[
        list[str] | None, Option(metavar="NUMBER", help="A strike to adjust. Repeatable.")
    ] = None,
    price: Annotated[
        list[str] | None, Option(metavar="NUMBER", help="A futures price to adjust. Repeatable.")
    ] = None,
    rounding: Annotated[
        list[str] | None, Option(metavar="WHAT=DECIMALS", help="Such as ratio=5. Repeatable.")
    ] = None,
    ticks: Annotated[
        list[str] | None, Option(metavar="WHAT=TICK", help="Such as strike=0.05. Repeatable.")
    ] = None,
    method: Annotated[
        str | None,
        Option(
            "--method",
            metavar="METHOD",
            help="ratio, contracts, subtract or deliverable. Default: the venue's.",
        ),
    ] = None,
    cum_price: Annotated[str | None, _term("The share's price on the last cum day.")] = None,
    new_shares: Annotated[str | None, _term("N new shares...")] = None,
    old_shares: Annotated[str | None, _term("...for V old ones.")] = None,
    subscription_price: Annotated[str | None, _term("The price of a new share.")] = None,
    dividend_not_entitled: Annotated[str | None, _term("A dividend that new shares miss.")] = None,
    amount: Annotated[str | None, _term("The special dividend.")] = None,
    ordinary_dividend: Annotated[str | None, _term("One that goes ex the same day.")] = None,
    cash: Annotated[str | None, _term("Cash per old share.")] = None,
    acquirer_price: Annotated[str | None, _term("The acquirer's price on the last cum day.")] = None,
    published: Annotated[str | None, _term("K as published.", "--ratio")] = None,
    contracts: Annotated[
        int | None, Option(metavar="N", help="What one contract becomes.", rich_help_panel="Terms")
    ] = None,
    cash_in_lieu: Annotated[
        list[str] | None,
        Option(
            metavar="SHARE=PRICE",
            help="The price of a fraction of OLD, NEW or a component. Repeatable.",
            rich_help_panel="Terms",
        ),
    ] = None,
    components: Annotated[
        list[str] | None,
        Option(metavar="SHARE=NUMBER", help="Shares per V old ones. Repeatable.", rich_help_panel="Terms"),
    ] = None,
) -> None:
    """Work out K and the new lots, strikes and prices from an action's terms."""
    from commands.api import calculator
    from ledger.rules.venues import shipped_venues

    refuse_two_values("The kind", kind, kind_option)
    terms = {
        "cum_price": cum_price,
        "new_shares": new_shares,
        "old_shares": old_shares,
        "subscription_price": subscription_price,
        "dividend_not_entitled": dividend_not_entitled,
        "amount": amount,
        "ordinary_dividend": ordinary_dividend,
        "cash": cash,
        "acquirer_price": acquirer_price,
        "ratio": published,
        "components": _pairs("--components", components),
        "method": method,
        "contracts": contracts,
        "cash_in_lieu": _pairs("--cash-in-lieu", cash_in_lieu),
        "ticks": _pairs("--ticks", ticks),
        "rounding": _pairs("--rounding", rounding),
    }
    # A ledger may have its own rules for a shipped venue too, so one that is named is always read.
    consulted = where.named or (venue.strip().lower() not in shipped_venues() and _has_default_ledger())
    if where.lock_timeout is not None and not consulted:
        raise Refusal("No ledger is read, so there is no lock to wait for", "Leave out --lock-timeout")
    with where.ledger() if consulted else nullcontext() as ledger:
        report = calculator.ratio(
            kind or kind_option or ("other" if published else ""),
            {name: value for name, value in terms.items() if value is not None},
            venue=venue,
            ex_date=ex_date,
            contract_type=contract_type.value,
            lots=lot or (),
            strikes=strike or (),
            prices=price or (),
            ledger=ledger,
        )
    shown.to.show(report)


@command(PANEL, "template trade --output trades.csv", "template map fills.csv --output fills.toml")
def template(
    reading: FileOptions,
    what: Annotated[
        str | None,
        Argument(
            metavar="KIND", help="Such as class, trade, price, action, venue, map, or a broker: schwab."
        ),
    ] = None,
    file: Annotated[
        Path | None,
        Argument(metavar="FILE", help="With map: your own file, to draft a mapping for.", readable=False),
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Write to this new file.")
    ] = None,
) -> None:
    """Print an input file to fill in, or draft a mapping for a file of your own."""
    from commands.readers import templates

    refuse_a_ledger("template")
    if reading.mapping:
        raise Refusal("`template map FILE` drafts a mapping, and reads none", "Leave out --map")
    if file and what == "map":
        text = templates.mapping_template(file, reading.options())
    elif file or reading != FileOptions():
        raise Refusal(
            "Only `template map FILE` reads a file", "Leave out the file and its options, or ask for that"
        )
    else:
        text = templates.template(what or "")
    if output:
        check_destination(output)
        if output.is_file():
            raise Refusal(f"{output} exists, and may have been filled in", "Name a new file")
    save(output, [text.encode()])


@command(PANEL, "demo", "demo --keep ubi")
def demo(
    keep: Annotated[
        Path | None, Option(metavar="DIR", help="Leave the ledger and its files in this new folder.")
    ] = None,
) -> None:
    """Run UBI Banca's corporate actions of 2011, 2017 and 2020 on an invented book."""
    from commands.cli.tour import tour

    refuse_a_ledger("demo")
    tour(keep)
