"""Holds what rows say about their classes against the ledger, once the write's own facts are in.

A sender's other multiplier is the usual sign of an adjustment that was missed, and another currency would
make every amount wrong.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from commands.readers.source import Batch, Claim
from commands.readers.values.currencies import may_be
from commands.recording.stream_router import StreamRouter
from ledger.basics.errors import Problem, Remarks
from ledger.basics.formatting import format_number
from ledger.basics.numbers import ZERO, rounded, trimmed
from ledger.facts import DECODERS, TOPICS, Price, streams
from ledger.facts.models import MODELS
from ledger.rules.adjustment import described
from ledger.rules.deliverable import parts_of
from projections.market.unapplied import StrikePending, Unbookable
from projections.replay.view import AsOfView

_SERIES = ("class", "expiry", "put_call", "strike", "version", "original_strike", "isin", "code")
_MOST_NAMED = 20
_WORDS_FOR_PARTS = ("SHARES", "SHS", "AZIONI", "CASH")
_NUMBER = re.compile(r"(?<![\w.])[0-9]+(?:\.[0-9]+)?(?![\w.])")
_REMEDIES = {
    "multiplier": "Record the corporate action that changed it, or correct the class, the row or its version",
    "deliverable": "Give the class that deliverable, or record the corporate action that changed it",
    "currency": "Give prices in the class's currency, or correct the class",
}


class Specification(NamedTuple):
    """What the ledger has for a series on a day."""

    name: str
    multiplier: Decimal | None
    currency: str
    style: str | None
    settlement: str
    deliverable: str | None


class _Place(NamedTuple):
    file: str | None
    line: int
    labels: Mapping[str, str]


class Claims:
    def __init__(self) -> None:
        self._first: dict[tuple[object, ...], tuple[Claim, _Place]] = {}
        self._multipliers: dict[str | None, set[Decimal]] = defaultdict(set)

    def add(self, batch: Batch, file: str | None, router: StreamRouter) -> None:
        """One row stands for all that the ledger must answer alike."""
        groups = {
            symbol: router.view.groups.of_symbol(symbol or "") for symbol in {c.symbol for c in batch.claims}
        }
        by_strike = {s for s, group in groups.items() if group.actions or group.streams_of(streams.LISTINGS)}
        self._multipliers[file].update(claim.multiplier for claim in batch.claims if claim.multiplier)
        for claim, line in batch.claims.items():
            is_sized = claim.multiplier or claim.deliverable
            key = claim if is_sized and claim.symbol in by_strike else claim[:4] + claim[5:]
            if key not in self._first:
                self._first[key] = (claim, _Place(file, line, batch.labels))

    def __bool__(self) -> bool:
        return bool(self._first)

    def check(self, router: StreamRouter, remarks: Remarks) -> None:
        named: set[tuple[object, ...]] = set()
        for claim, place in self._first.values():
            row = {**claim._asdict(), "class": claim.symbol}
            router.expiries.fill_in("claim", [row])
            for field, name, ours in _contradictions(router, row, remarks):
                theirs = format_number(row[field]) if field == "multiplier" else row[field]
                # One row is enough to show each contradiction.
                if (place.file, name, theirs, ours) not in named and len(named) < _MOST_NAMED:
                    named.add((place.file, name, theirs, ours))
                    message = f"The row has the {field} {theirs}, but {name} has {ours} on {claim.date}"
                    label = place.labels.get(field, field)
                    remedy = _REMEDIES.get(field, "Correct the class or the row")
                    if field == "multiplier" and self._multipliers[place.file] == {1}:
                        remedy = (
                            "It is 1 on every row, so it may not be the lot. If the quantities are "
                            "contracts and the prices are per share, "
                            f'give ignore = ["{label}"] in a mapping (--map)'
                        )
                    remarks.problem(Problem(message, remedy, place.file, place.line, label, theirs))


def _contradictions(
    router: StreamRouter, row: dict[str, Any], remarks: Remarks
) -> Iterator[tuple[str, str, str]]:
    """Each field that the ledger has otherwise, with whose it is and the ledger's value."""
    if row["underlying"]:
        known = _currencies_of_share(router.view, row["underlying"])
        if known and not any(may_be(row["currency"], each) for each in known):
            yield "currency", row["underlying"], " or ".join(sorted(known))
    elif ours := specification(router, row):
        if row["multiplier"] and ours.multiplier is None:
            remarks.note(f"The lot of {ours.name} is not known yet, so the rows' multiplier is not checked")
        elif row["multiplier"] and ours.multiplier and not is_lot(row["multiplier"], ours.multiplier):
            yield "multiplier", ours.name, format_number(trimmed(ours.multiplier))
        if (
            row["deliverable"]
            and ours.deliverable
            and not _agrees(router.view, row["deliverable"], ours.deliverable)
        ):
            yield "deliverable", ours.name, ours.deliverable
        for field in ("currency", "style", "settlement"):
            if (
                row[field]
                and getattr(ours, field) is not None
                and not may_be(row[field], getattr(ours, field))
            ):
                yield field, ours.name, getattr(ours, field)


def _agrees(view: AsOfView, theirs: str, ours: str) -> bool:
    """A sender's own wording, such as `100 shares`, is compared by its numbers alone."""
    own = parts_of(ours)
    try:
        parts = [part._replace(name=view.reference.ticker(part.name)) for part in parts_of(theirs)]
    except ValueError:
        parts = []
    if parts and not any(part.name in _WORDS_FOR_PARTS for part in parts):
        return sorted(parts) == own
    numbers = [Decimal(number) for number in _NUMBER.findall(theirs)]
    return not numbers or sorted(numbers) == sorted(part.amount for part in own)


def is_lot(stated: Decimal, lot: Decimal) -> bool:
    """A sender may show fewer decimals of a lot, as long as it shows some."""
    places = -int(trimmed(stated).as_tuple().exponent)
    return stated == lot or (places > 0 and rounded(lot, places) == stated)


def _currencies_of_share(view: AsOfView, underlying: str) -> set[str]:
    """A price is stored without its currency, and would be taken to be in one of these."""
    reference = view.reference
    ticker = reference.ticker(underlying)
    if (share := reference.shares.get(ticker)) and share.currency:
        return {share.currency}
    group = view.groups.of_share(ticker)
    classes = group.classes if group else ()
    # A share that has no class of its own, such as one from a demerger, values those of its group.
    return {c.currency for c in classes if c.underlying == ticker} or {c.currency for c in classes}


def specification(router: StreamRouter, row: Mapping[str, Any]) -> Specification | None:
    """None for a series that the ledger cannot find, which is refused elsewhere and in its own words."""
    try:
        fact = naming(row)
        view = router.view
        market = view.market(view.groups.of_stream(router.stream_of("price", fact)))
        deliverable = None
        try:
            series = market.resolver.series_of(fact, fact.date)
            listed, lot = market.class_of(series, fact.date), series.size.lot
            deliverable = series.size.deliverable(listed.currency) or described(series.size.shares())
        except StrikePending:
            listed, lot = market.resolver.class_for(market.class_master(fact.date), fact, fact.date), None
    except (Unbookable, ValueError):
        return None
    name = listed.symbol + (f" version {fact.version}" if fact.version else "")
    return Specification(name, lot, listed.currency, listed.style, listed.settlement, deliverable)


def naming(row: Mapping[str, Any]) -> Price:
    """Any fact on the row's series and day, with which to ask the market. Raises ValueError."""
    terms = {name: row[name] for name in _SERIES if row.get(name)}
    fact = MODELS["price"].model_validate({**terms, "date": row.get("date"), "price": ZERO})
    found: Price = DECODERS[TOPICS["price"]](fact.model_dump_json(exclude_none=True))
    return found
