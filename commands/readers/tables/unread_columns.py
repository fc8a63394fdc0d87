"""Stops at a cell that is not read, but looks as if it changes the meaning of its row."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal

from commands.readers.files.input_file import InputFile
from commands.readers.tables.block import Block
from commands.readers.tables.header import Header
from commands.readers.tables.header_doubts import OR_IGNORE
from commands.readers.tables.header_fit import REFERENCE_KINDS
from commands.readers.values import suspects
from commands.readers.values.numerals import number_readings
from commands.readers.values.qualifiers import STATUSES
from commands.readers.values.raw import Cell
from commands.readers.values.vocabulary import CHOICES, folded

_FILLED_HEADING = re.compile(
    "(?:filled|fill|executed|exec|done|traded)(?:qty|quantity|lots|contracts)"
    "|(?:qty|quantity|qta|quantita|contratti|lotti)(?:filled|executed|done|eseguit[aio])"
)
_PRICE_SCALE_HEADING = re.compile(
    "(?:price|px|premium)(?:(dec|decimals|decimalplaces|decimallocator)|divisor|factor|scale|denominator)"
    "|(decimali)prezzo|divisoreprezzo"
)
_SIDED_KINDS = ("trade", "opening", "positions")
_MOST_STOPS = 3

# What a cell may be, the field that would read it, and the test of a row's index and cell.
Suspicion = tuple[str, str | None, Callable[[int, Cell], bool]]


class UnreadColumns:
    def __init__(self, file: InputFile, header: Header) -> None:
        self._file, self._header, self._kind = file, header, header.fit.layout.name
        fit = header.fit
        unnamed = (place for place, heading in enumerate(header.headings) if not heading)
        # A type is read only where it is one of contract, and a code only where the row has no class.
        in_part = (
            *fit.qualifiers.get("type", ()),
            *(fit.places.get("code", ()) if "class" in fit.places else ()),
        )
        self._places = [*fit.unused, *unnamed, *in_part]
        self._read = {place for places in fit.places.values() for place in places}
        # The figures whose sign alone says which way they go.
        given = fit.places | fit.qualifiers
        has_no_side = self._kind in _SIDED_KINDS and given.keys().isdisjoint(("side", "long", "short"))
        self._signed = next((n for n in ("net", "quantity") if n in given and has_no_side), None)
        self._stops: Counter[int] = Counter()

    def check(self, block: Block, cells: Sequence[Sequence[Cell]], steps: Sequence[object] | None) -> None:
        """Only of the rows that would pass as plain facts."""
        struck = self._header.grid.struck()
        if not (self._places or struck):
            return
        plain = [index for index in range(len(block.lines)) if not (steps and steps[index])]
        for place in (place for place in self._places if place < len(cells)):
            column, heading = cells[place], folded(self._header.headings[place])
            for what, field, test in self._suspicions(block, heading, set(column)):
                self._stop(block, column, place, [i for i in plain if test(i, column[i])], what, field)
        for index in plain if struck else ():
            if places := self._read.intersection(struck.get(block.lines[index], ())):
                name = next(n for n, at in self._header.fit.places.items() if min(places) in at)
                remedy = "Give the row the status cancelled, delete it, or take the line off its text"
                block.refuse(index, name, "The cell is struck through", remedy)

    def _suspicions(self, block: Block, heading: str, cells: set[Cell]) -> Iterator[Suspicion]:
        is_status = suspects.status_test(heading, self._kind, cells, flags=self._kind not in REFERENCE_KINDS)
        if telling := set(filter(is_status, cells)):
            yield "a status", "status", lambda _, cell: cell in telling
        # A broker lists an assignment or an expiry as a trade at no price.
        if self._kind == "trade" and 0 in (prices := block["price"]):
            yield "a status", "codes", lambda i, cell: prices[i] == 0 and suspects.has_event_code(cell)
        if "expiry" in block:
            yield from _of_the_expiry(block, heading)
        if self._signed and len(cells) <= 8:
            sides, figures = {cell: _side(cell) for cell in cells if cell != ""}, block[self._signed]
            if sides and all(sides.values()):
                yield "a side", "side", lambda i, cell: sides.get(cell) == "sell" and (figures[i] or 0) > 0
        if self._kind == "trade" and _FILLED_HEADING.fullmatch(heading):
            yield "another quantity", "quantity", lambda i, c: _is_less(c, block["quantity"][i])
        if "price" in block and (scale := _PRICE_SCALE_HEADING.fullmatch(heading)):
            neutral = 0 if scale[1] or scale[2] else 1
            yield "a scale of the price", None, lambda i, cell: _scales(cell, neutral, block["price"][i])

    def _stop(
        self, block: Block, column: Sequence[Cell], place: int, found: list[int], what: str, field: str | None
    ) -> None:
        heading = self._header.headings[place]
        for index in (index for index in found if index not in block.dropped):
            block.dropped.add(index)
            self._stops[place] += 1
            if self._stops[place] <= _MOST_STOPS:
                message = f"This looks like {what}, but its column is not read"
                remedy = f'Name it as {field} = "{heading}" under [columns]' if field else "Give plain prices"
                # As a status, N would be read as New.
                if field == "status" and STATUSES.get(folded(str(column[index]))) == "live":
                    remedy += f' with "{column[index]}" = "cancelled" under [values.status]'
                remedy = f"{remedy}, {OR_IGNORE}" if heading else "Give the column a heading, or remove it"
                self._file.problem(
                    message, remedy, block.lines[index], heading or str(place + 1), str(column[index])
                )


def _of_the_expiry(block: Block, heading: str) -> Iterator[Suspicion]:
    expiries, dates, what = block["expiry"], block["date"], "a part of the expiry"

    def is_month(index: int) -> bool:
        return isinstance(expiries[index], str) and "w" not in expiries[index]

    if suspects.WEEK_HEADING.fullmatch(heading):
        field = "expiry_day" if heading in ("day", "giorno", "dd", "gg") else "expiry_week"
        yield what, field, lambda i, cell: is_month(i) and suspects.may_be_week_or_day(cell, dates[i])
    elif suspects.EXPIRY_HEADING.match(heading):
        yield (
            what,
            "expiry_day",
            lambda i, c: is_month(i) and suspects.names_another_day(c, expiries[i], heading),
        )


def _side(cell: Cell) -> str | None:
    return CHOICES["side"].get(folded(str(cell)[:40]))


def _numbers(cell: Cell) -> list[Decimal]:
    return list(number_readings(str(cell).strip()[:40]).values())


def _is_less(cell: Cell, quantity: int | None) -> bool:
    """More may be the running total of an order's fills."""
    numbers = _numbers(cell)
    return bool(numbers and quantity) and all(abs(number) < abs(quantity or 0) for number in numbers)


def _scales(cell: Cell, neutral: int, price: Decimal | None) -> bool:
    """A price that shows its decimals has none implied."""
    numbers = _numbers(cell)
    is_bare = price is not None and price != 0 and price.as_tuple().exponent == 0
    return bool(numbers) and neutral not in numbers and (is_bare or bool(neutral))
