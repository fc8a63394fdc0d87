"""Doubts that follow from a class and its venue."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise

from ledger.rules.calendars import DAY
from ledger.rules.venues import Row
from projections.findings.check_context import CheckContext
from projections.market.finding import Figures, Finding, FindingScope, doubt


def euro_classes(context: CheckContext) -> Iterator[Finding]:
    """A class that was recorded with no currency was once stored in euros, whatever its venue."""
    market = context.market
    for listed in market.group.classes:
        venue = market.reference.venues.get(listed.venue)
        currency = venue.rules(listed.date).currency if venue else "EUR"
        if listed.currency == "EUR" and currency != "EUR":
            yield doubt(
                "euro_class",
                f"Class {listed.symbol} is in EUR, and {listed.venue} clears in {currency}: "
                "amend the class's currency",
                FindingScope(venue=listed.venue, symbol=listed.symbol, type=listed.type),
                listed.date,
                rests_on=(listed.key, listed.venue),
                events=(listed.sequence,),
            )


def changed_currencies(context: CheckContext) -> Iterator[Finding]:
    """A class's currency is that of its open contracts too, whose strikes and prices are not converted."""
    market = context.market
    for row in market.group.classes:
        was, now = (
            market.class_master(day).classes.get(row.symbol, {}).get(row.type)
            for day in (row.date - DAY, row.date)
        )
        if was and now and was.currency != now.currency:
            yield doubt(
                "changed_currency",
                f"Class {row.symbol} changes from {was.currency} to {now.currency} on {row.date}, and so do "
                "its open contracts: check the currency of both rows",
                FindingScope(venue=row.venue, symbol=row.symbol, type=row.type),
                row.date,
                rests_on=(row.key, was.currency, now.currency),
                events=(row.sequence,),
            )


def replaced_margin_methods(context: CheckContext) -> Iterator[Finding]:
    """`margin` replicates MARS, which no clearing house has called since IDEM's replaced it."""
    venues = context.market.reference.venues
    replaced = _last_replaced(venues["idem"].rows)
    for name in sorted({spec.venue for spec in context.market.specs}):
        rules = venues[name].rules(context.last)
        since = _last_replaced(venues[name].rows) or replaced
        if since and rules.margin and not rules.mars:
            yield doubt(
                "margin_method",
                f"MARS was replaced on {since}, so this margin is not what the clearing house of "
                f"{name} calls",
                FindingScope(venue=name),
                since,
                rests_on=(name, since),
                bears_on=Figures.MARGIN,
            )


def _last_replaced(rows: list[Row]) -> date | None:
    """The day on which a venue that had MARS gave it up."""
    stated = [row for row in rows if "mars" in row]
    ends = [new["date"] for old, new in pairwise(stated) if old["mars"] and not new["mars"]]
    return date.fromisoformat(str(ends[-1])) if ends else None
