"""What the reports of value and profit share: their extent, one currency for all rows, and accounts' sums."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from functools import cache

from ledger.basics.errors import Refusal
from ledger.basics.numbers import ZERO, money
from ledger.facts.values import CURRENCY_PATTERN
from ledger.rules.calendars import DAY
from ledger.store import replay_queries
from projections.accounting.days import Extent
from projections.accounting.exchange import Conversion, ExchangeRates
from projections.accounts.book import Book
from projections.market.finding import Figures
from projections.market.market import Market
from projections.replay.view import AsOfView
from projections.reports.cash import plus
from projections.reports.context import ReportContext
from projections.reports.selection import Selection
from projections.reports.table import Row, ordered


@contextmanager
def checked_extent(context: ReportContext) -> Iterator[Extent]:
    """What the report is asked about. The context takes the findings of each group that is replayed."""
    context.note_children()
    groups = context.groups()
    unseen, finished = dict.fromkeys(groups), list[Market]()

    def check(book: Book) -> None:
        # The group before this one is done with, and its series and prices are much of the memory.
        for market in finished:
            context.view.forget(market.group)
            market.close()
        finished[:] = [book.market]
        del unseen[book.market.group]
        list(context.checked([book.market.group], [book], Figures.AMOUNTS))

    yield Extent(context.view, groups, context.selection.accounts, context.first, context.day, check)
    list(context.checked(list(unseen), [], Figures.AMOUNTS))


def currency_named(given: str | None) -> str | None:
    if given is not None and not re.fullmatch(CURRENCY_PATTERN, given.strip()):
        raise Refusal(f"{given!r} is not a currency", "Give its three letters, such as EUR")
    return given and ("GBX" if given.strip() == "GBp" else given.strip().upper())


def converted(
    context: ReportContext, rows: Iterable[Row], currency: str | None, parts: tuple[str, ...], total: str
) -> Iterator[Row]:
    """At the rates of the report's last day. `total` is the sum of `parts`, and stays so after rounding."""
    if currency is None:
        yield from rows
        return
    rates = ExchangeRates(context.view, context.day)

    @cache
    def conversion_of(own: str) -> Conversion | str:
        found = rates.conversion(own, currency)
        if isinstance(found, str):
            context.findings.append(found)
        elif found.rates:
            context.notes.append(f"{own} is converted at {found.working}")
        return found

    for row in rows:
        own = row["currency"]
        conversion = conversion_of(own)
        row["currency"], row["own_currency"] = currency, own
        if isinstance(conversion, str):
            row |= {**dict.fromkeys((*parts, total)), "note": conversion}
        elif own != currency:
            row["rate"] = conversion.rate
            row |= {name: conversion.convert(row[name]) for name in (*parts, total) if row[name] is not None}
            if all(row[name] is not None for name in parts):
                row[total] = sum(row[name] for name in parts)
        yield row


def by_account(rows: Iterable[Row], figures: tuple[str, ...]) -> list[Row]:
    """A sum with an unknown part is unknown, and has the note of the first such part."""
    sums: dict[tuple[str, str], Row] = {}
    for row in rows:
        account, currency = row["account"], row["currency"]
        found = sums.get((account, currency))
        if found is None:
            zeros = dict.fromkeys(figures, money(ZERO, currency))
            found = sums[account, currency] = {
                "account": account,
                "owner": row["owner"],
                "currency": currency,
                **zeros,
            }
        for name in figures:
            amount = row.get(name, ZERO)
            found[name] = plus(found[name], amount)
            if amount is None:
                found.setdefault("note", row["note"])
    return ordered(list(sums.values()), "account", "currency")


def changes_of_owner(
    view: AsOfView, first: date, last: date, selection: Selection
) -> Iterator[tuple[str, str, date]]:
    """Each account that was already in use when it got another owner, with that owner and the day."""
    tree = view.reference.accounts
    for day in (day for day in tree.change_days if first <= day <= last):
        for account in sorted(selection.accounts or view.accounts):
            owner = tree.owner(account, day)
            if owner != tree.owner(account, day - DAY):
                used = replay_queries.first_day_of(view.session, [account], view.known_at)
                if used and used < str(day):
                    yield account, owner, day
