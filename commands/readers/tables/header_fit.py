"""Tells what each of a row of headings would hold in one kind of table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import chain

from commands.readers.layouts import Layout
from commands.readers.mapping import FirmMapping
from commands.readers.tables.flex import is_flex
from commands.readers.values.currencies import unit_of, without_unit
from commands.readers.values.qualifiers import (
    BARE_PARTS,
    HEADING_PATTERNS,
    OSI_HEADING,
    PAIRS,
    QUALIFIER_HEADINGS,
    is_fee,
)
from commands.readers.values.regions import REGION_HEADINGS, are_regions
from commands.readers.values.vocabulary import CHOICES, HEADINGS, LAST_RESORTS, folded

CORRECTIONS = ("status", "transaction_type", "clearing_status", "cancelled", "reversal", "corrected")
_OF_A_SERIES = (
    *("expiry_year", "expiry_month", "expiry_day", "expiry_week", "expiry_date", "osi", "type"),
    *("strike_multiplier", "strike_divisor", "strike_decimals", "level_of_detail"),
)
_DATES = ("date", "expiry")
# These describe what exists, and their status, such as a closed account, withdraws nothing.
REFERENCE_KINDS = ("class", "share", "account", "series", "parameters", "action", "settlement")
# Optional fields for which a last resort among the headings is as sure as a usual name.
_SURE_RESORTS = ("account", "put_call", "open_close", "long", "short", "parent", "trade", "version")
_OF_FLEX_TRADES = ("tradeprice", "price", "buysell", "transactiontype", "tradeid", "transactionid")
_SIGNED = re.compile(r"\s*(?:[-+\u2212(] ?[0-9][0-9.,]*\)?|[0-9][0-9.,]*-)\s*")


@cache
def _qualifiers(kind: str, columns: frozenset[str], of_facts: bool) -> tuple[str, ...]:
    names = [] if kind in REFERENCE_KINDS or "status" in columns else [*CORRECTIONS]
    if names and of_facts and "id" in columns:
        names += ["replaces", "cancels", "original_id"]
    if "expiry" in columns:
        names += _OF_A_SERIES
    if "expiry" in columns and of_facts:
        names += [
            "currency",
            "style",
            "settlement",
            "deliverable",
            *([] if "lot" in columns else ["multiplier"]),
        ]
    names += {
        "positions": ["currency", "style", "settlement"],
        **{signed: ["sign"] for signed in ("fee", "deposit")},
        "cash": ["sign", "debit", "credit"],
        "trade": ["codes", "fee", "fee_currency", "bought", "sold"],
        "opening": ["net", "side", "delivery_date"],
        "underlying_price": ["currency"],
        "dividend": ["currency"],
    }.get(kind, [])
    return tuple(name for name in names if name not in columns)


def qualifiers_of(layout: Layout, mapping: FirmMapping | None = None) -> tuple[str, ...]:
    """With a mapping, they include the types of fee that it names."""
    names = _qualifiers(layout.name, frozenset(layout.columns), layout.of_facts)
    return (*names, *mapping.typed_fees) if mapping and "fee" in names else names


@dataclass(frozen=True)
class Fit:
    """How a row of headings suits one layout."""

    layout: Layout
    # For each field, the position of its column; several where a mapping joins them.
    places: dict[str, tuple[int, ...]]
    # The same for the columns that qualify a row.
    qualifiers: dict[str, tuple[int, ...]]
    # Fields that follow from other columns, such as an expiry from a year and a month.
    derived: frozenset[str]
    unused: list[int]
    missing: list[str]
    # Fields that were found only under a last resort.
    resorted: frozenset[str] = field(default_factory=frozenset)

    @property
    def known(self) -> int:
        # A statement of series must not be taken for one of classes, which has the type as a field.
        of_series = () if self.layout.of_facts else self.qualifiers.keys() & {"type", "expiry_year"}
        # A side that is only the quantity's sign is no evidence of a trade.
        return len(self.places) + len(self.derived - {"side"}) + len(of_series)

    @property
    def rank(self) -> tuple[int, int]:
        # Known columns count first, so that a trade with a misspelt side is not taken for a price.
        return self.known, -len(self.missing)


def _column(rows: Sequence[Sequence[object]], place: int) -> list[object]:
    return [row[place] for row in rows if len(row) > place]


def _words(rows: Sequence[Sequence[object]], place: int) -> set[str]:
    return {folded(str(cell)[:40]) for cell in _column(rows, place)} - {""}


def _are_sides(rows: Sequence[Sequence[object]], place: int) -> bool:
    return _words(rows, place) <= CHOICES["side"].keys()


class Fitting:
    """Hands out the headings: to the mapping, to fields by their names, and then to the qualifiers."""

    def __init__(self, headings: Sequence[str], layout: Layout, mapping: FirmMapping) -> None:
        self._headings, self._layout, self._mapping = headings, layout, mapping
        self._qualifiers = qualifiers_of(layout, mapping)
        positions: dict[str, int] = {}
        for place, heading in enumerate(headings):
            positions.setdefault(folded(heading), place)
        self._flex = is_flex(positions)
        self._found = {
            name: tuple(positions[folded(heading)] for heading in given)
            for name, given in mapping.columns.items()
            if (name in layout.columns or name in self._qualifiers)
            and all(folded(heading) in positions for heading in given)
        }
        self._ignored = {folded(name) for name in mapping.ignore}
        # A column that only lends a part to a joined id keeps its own meaning.
        taken = {at for n, parts in self._found.items() for at in parts if not parts[1:] or n in _DATES}
        self._free = {
            name: at for name, at in positions.items() if at not in taken and name not in self._ignored
        }
        # The mapping has said what the values of these columns mean.
        self._explained = {folded(name) for name in (*mapping.skip, *mapping.kinds)}

    def fit(self, with_osi: set[int], rows: Sequence[Sequence[object]], dated: bool) -> Fit:
        layout = self._layout
        self._take_first()
        for name in layout.columns:
            self._take(name, [folded(name)])
        for name, spellings in HEADINGS.items():
            if name in layout.columns:
                self._take(name, spellings)
        usual = set(self._found)
        self._take_last_resorts()
        self._release_event(rows)
        self._take_with_units()
        self._take_qualifiers(rows)
        self._take_by_pattern(with_osi)
        by_sign = self._side_is_the_sign(rows)
        places = {name: at for name, at in self._found.items() if name in layout.columns}
        qualifiers = {name: at for name, at in self._found.items() if name not in layout.columns}
        derived = self._derived(with_osi) | ({"side"} if by_sign else set())
        used = set(chain.from_iterable(self._found.values()))
        accounted = self._ignored | self._explained
        unused = [
            place
            for place, heading in enumerate(self._headings)
            if heading and place not in used and folded(heading) not in accounted
        ]
        supplied = {name for name, is_so in (("date", dated), ("id", self._mapping.makes_ids)) if is_so}
        missing = layout.missing({*places, *derived, *self._mapping.constants, *supplied})
        resorted = places.keys() - usual
        if "codes" in qualifiers:
            resorted.add("open_close")
        return Fit(layout, places, qualifiers, derived, unused, missing, frozenset(resorted))

    def _take(self, name: str, spellings: Sequence[str]) -> None:
        if not (
            self._free.keys().isdisjoint(spellings) or name in self._found or name in self._mapping.columns
        ):
            spelling = next(spelling for spelling in spellings if spelling in self._free)
            self._found[name] = (self._free.pop(spelling),)

    def _take_first(self) -> None:
        """Headings whose meaning depends on those beside them."""
        if "expiry_year" in self._qualifiers:
            self._take("expiry_year", QUALIFIER_HEADINGS["expiry_year"])
            if "expiry_year" in self._found:
                self._take("expiry_month", QUALIFIER_HEADINGS["expiry_month"])
        if self._flex:
            self._take_flex_columns()

    def _take_flex_columns(self) -> None:
        if "codes" in self._qualifiers:
            self._take("codes", ["notescodes", "code"])
        # In Flex, Code is never that of a series.
        self._free.pop("code", None)
        if self._layout.name == "opening" and self._free.keys().isdisjoint(_OF_FLEX_TRADES):
            self._take("net", ["quantity"])
            self._take("price", ["markprice"])
        # A cancellation names its trade by one of Flex's two ids, so that is the one to record.
        by_transaction = "origtransactionid" in self._free and "origtradeid" not in self._free
        if by_transaction and "id" in self._layout.columns:
            self._take("id", ["transactionid"])

    def _take_last_resorts(self) -> None:
        present = {*self._found, *self._mapping.constants}
        needs = [(need,) if isinstance(need, str) else need for need in self._layout.required]
        lacking = {name for names in needs if present.isdisjoint(names) for name in names}
        for name, spellings in LAST_RESORTS.items():
            wanted = name in lacking or name in _SURE_RESORTS or (self._flex and name == "date")
            wanted |= (name, self._layout.name) == ("cash", "deliveries")
            if wanted and name in self._layout.columns and name not in present:
                if name == "date" and self._flex and "id" in self._layout.columns:
                    # A correction or a late booking is reported on a later day than it was made.
                    self._take(name, ["datetime"])
                self._take(name, spellings)

    def _release_event(self, rows: Sequence[Sequence[object]]) -> None:
        """Type or Action is the event of an exercise only if some row has one there."""
        if "event" not in self._found or "event" in {*self._mapping.columns, *self._mapping.values}:
            return
        (place,) = self._found["event"]
        heading, words = folded(self._headings[place]), _words(rows, place)
        if not heading.startswith("event") and words and words.isdisjoint(CHOICES["event"]):
            del self._found["event"]
            self._free[heading] = place

    def _take_with_units(self) -> None:
        """Price (USD) is the price where the table needs one and has no other."""
        bare = {folded(without_unit(self._headings[at])): own for own, at in self._free.items()}
        units: set[str | None] = set()
        for name in ("price", "amount", "cash", "fee", "strike"):
            spellings = [bare[each] for each in HEADINGS.get(name, [name]) if each in bare]
            if name == "strike":
                spellings = [s for s in spellings if s in self._free and self._unit(self._free[s]) in units]
            is_needed = name in (
                self._layout.columns if name in ("strike", "cash") else self._layout.required
            )
            if is_needed and name not in self._mapping.constants:
                self._take(name, spellings)
            units.update(map(self._unit, self._found.get(name, ())))

    def _unit(self, place: int) -> str | None:
        return unit_of(self._headings[place])

    def _take_qualifiers(self, rows: Sequence[Sequence[object]]) -> None:
        if "original_id" in self._qualifiers and "id" in self._found:
            own = folded(self._headings[self._found["id"][0]])
            self._take("original_id", [f"orig{own}", f"original{own}"])
        of_kinds = [folded(heading) for heading in self._mapping.kinds]
        for name in self._qualifiers:
            spellings = QUALIFIER_HEADINGS.get(name, ())
            if not self._can_qualify(name):
                continue
            if name == "status":
                regions = [
                    s
                    for s in REGION_HEADINGS
                    if s in self._free and are_regions(_column(rows, self._free[s]))
                ]
                spellings = [spelling for spelling in spellings if spelling not in regions]
            if name == "sign":
                # Beside an amount, Segno or Direction may be the side of the trade that it comes from.
                sides = [s for s in HEADINGS["side"] if s in self._free and _are_sides(rows, self._free[s])]
                spellings = [spelling for spelling in spellings if spelling not in sides]
            self._take(name, [s for s in spellings if s not in of_kinds] if of_kinds else spellings)
        if "expiry_year" in self._qualifiers and "expiry" not in {*self._found, *self._mapping.constants}:
            bare = all(
                not self._free.keys().isdisjoint(BARE_PARTS[n]) for n in ("expiry_year", "expiry_month")
            )
            for name, words in BARE_PARTS.items() if bare or "expiry_year" in self._found else ():
                self._take(name, words)

    def _can_qualify(self, name: str) -> bool:
        for pair, fields in PAIRS.items():
            if name in pair:
                both = all(n in self._found or self._free.keys() & QUALIFIER_HEADINGS[n] for n in pair)
                # Beside prices or balances, such columns are only the day's volumes.
                is_booking = not self._layout.of_facts or ("id" in self._found and "long" not in self._free)
                return both and is_booking and fields.isdisjoint({*self._found, *self._mapping.constants})
        if name == "side":
            return "net" in self._found and "long" not in self._found
        return name != "fee_currency" or any(map(is_fee, self._found))

    def _take_by_pattern(self, with_osi: set[int]) -> None:
        for name, pattern in HEADING_PATTERNS.items():
            # A statement compares its multiplier as the lot.
            compared = name == "multiplier" and self._layout.name == "positions"
            is_field = name == "currency" and name in self._layout.columns
            wanted = compared or is_field or (name in self._qualifiers and self._can_qualify(name))
            if wanted and name not in self._mapping.constants:
                self._take("lot" if compared else name, list(filter(pattern.fullmatch, self._free)))
        if "osi" in self._qualifiers and "expiry" in self._found:
            self._take(
                "osi", [h for h, at in self._free.items() if at in with_osi and OSI_HEADING.fullmatch(h)]
            )
        if self._layout.name == "positions" and self._found.keys().isdisjoint(("long", "short")):
            self._take("side", QUALIFIER_HEADINGS["side"])

    def _side_is_the_sign(self, rows: Sequence[Sequence[object]]) -> bool:
        """Where no quantity has a sign, the side may just be missing, so a mapping must say it."""
        quantity = self._found.get("quantity")
        if self._layout.name != "trade" or not quantity or "side" in self._mapping.constants:
            return False
        if self._found.get("side") == quantity:
            del self._found["side"]
            return True
        cells = (str(row[quantity[0]])[:60] for row in rows if len(row) > quantity[0])
        has_signs = "signed" in folded(self._headings[quantity[0]]) or any(map(_SIGNED.fullmatch, cells))
        return "side" not in self._found and "side" not in self._mapping.columns and has_signs

    def _derived(self, with_osi: set[int]) -> frozenset[str]:
        given = {*self._found, *self._mapping.constants}
        derived: set[str] = set()
        if "osi" in self._qualifiers:
            # A Flex statement may list only shares, or list them first.
            has_osi = self._flex and "class" in given and given.isdisjoint(("expiry", "put_call"))
            if has_osi or "osi" in given or not with_osi.isdisjoint(self._found.get("class", ())):
                derived |= {"class", "expiry", "put_call", "strike"} & self._layout.columns.keys()
            if {"expiry_year", "expiry_month"} <= given:
                derived.add("expiry")
        if "net" in self._qualifiers and "net" in given and given.isdisjoint(("long", "short")):
            derived |= {"long", "short"}
        for pair, fields in PAIRS.items():
            if given.issuperset(pair) and given.isdisjoint(fields):
                derived |= fields
        return frozenset(derived - given)
