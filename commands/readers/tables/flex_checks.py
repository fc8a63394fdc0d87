"""Rows of a Flex statement whose meaning is in a column that the query left out."""

import datetime as dt
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from commands.readers.files.input_file import InputFile
from commands.readers.source import RowDoubt
from commands.readers.tables.block import Block
from commands.readers.tables.grid import Chunk
from commands.readers.tables.header import Header
from commands.readers.values.dates import date_readings, hour_of
from commands.readers.values.raw import Cell
from commands.readers.values.vocabulary import folded
from ledger.basics.errors import Problem
from ledger.facts.import_doubt import BOOK_TRADE
from ledger.rules.calendars import DAY

# From this hour on, a fill in an overnight session belongs to the next trading day.
_EVENING = 17
_NO_CODE = "This may be an assignment, an exercise or an expiry, and no code says which"
_ADD_CODES = (
    "Add Notes/Codes to the Flex query. If every such row is an expiry, you can instead give "
    'BookTrade = "expiry" under [values.transaction_type] in a --map file'
)
_IF_DELIVERED = "Unless it was an expiry, cancel the trade and import a statement that has Notes/Codes"


class _BookTrade(NamedTuple):
    line: int
    id: str
    date: dt.date | None
    # A month is a text.
    expiry: dt.date | str | None
    strike: Decimal | None

    @property
    def is_early(self) -> bool:
        """Until 2015 a monthly option had the Saturday as its expiry, and left the account on the Friday."""
        return isinstance(self.expiry, dt.date) and self.date is not None and self.date + DAY < self.expiry


class BookTrades:
    """An option leaves an account by a BookTrade at no price, and only its code says why.

    Without a code the row is read as a trade, which gives the right figures for an expiry alone.
    """

    def __init__(self, file: InputFile, header: Header) -> None:
        self._file, self._header = file, header
        self._uncoded: list[_BookTrade] = []

    def add(self, block: Block, steps: Sequence[object] | None) -> None:
        types = block["transaction_type"]
        book_trades = set(filter(_is_book_trade, set(types)))
        for index, text in enumerate(types if book_trades else ()):
            is_plain = not (steps and steps[index])
            if text in book_trades and is_plain and block["put_call"][index] and not block["price"][index]:
                terms = (block[name][index] for name in _BookTrade._fields[1:])
                self._uncoded.append(_BookTrade(block.lines[index], *terms))

    def check(self, body: Iterable[Chunk], read: Callable[[str, Cell], Any]) -> list[RowDoubt]:
        """`read` gives the value of a cell in a field's column."""
        if not self._uncoded:
            return []
        lists_shares, deliveries = self._deliveries(body, read)
        delivery_days, doubts = {day for day, _ in deliveries}, []
        for row in self._uncoded:
            is_likely = row.is_early or (row.date, row.strike) in deliveries
            remedy, label = _ADD_CODES if is_likely else _IF_DELIVERED, self._header.label("transaction_type")
            problem = Problem(_NO_CODE, remedy, self._file.name, row.line, label, "BookTrade")
            would_show = lists_shares and row.date not in delivery_days
            doubts.append(RowDoubt(BOOK_TRADE, row.id, problem, is_likely, would_show))
        return doubts

    def _deliveries(
        self, body: Iterable[Chunk], read: Callable[[str, Cell], Any]
    ) -> tuple[bool, set[tuple[dt.date | None, Decimal]]]:
        """Whether the file has rows of shares, and the date and price of each BookTrade that has a price."""
        places = self._header.fit.places | self._header.fit.qualifiers
        wanted = {n: places[n][0] for n in ("type", "transaction_type", "date", "price") if n in places}
        lists_shares, deliveries = False, set()
        for row in (row for chunk in body for row in chunk.rows):
            cells = {name: row[place] if place < len(row) else "" for name, place in wanted.items()}
            lists_shares |= folded(str(cells.get("type"))) == "stk"
            if _is_book_trade(cells.get("transaction_type")) and "price" in cells:
                day, price = "date" in cells and read("date", cells["date"]), read("price", cells["price"])
                deliveries |= {(day or None, price)} if price else set()
        return lists_shares and "date" in wanted, deliveries


def _is_book_trade(cell: object) -> bool:
    return folded(str(cell)) == "booktrade"


def check_evening_fills(block: Block, header: Header, cells: Sequence[Sequence[Cell]]) -> None:
    """Without TradeDate, a later ReportDate may be that of a late booking, or the fill's trading day."""
    names = [folded(heading) for heading in header.headings]
    if folded(header.label("date")) != "datetime" or "reportdate" not in names:
        return
    pairs = zip(cells[names.index("datetime")], cells[names.index("reportdate")], strict=True)
    for index, (made, reported) in enumerate(pairs):
        reported_days = date_readings(str(reported).strip()).values()
        if (
            (hour_of(str(made)) or 0) >= _EVENING
            and reported_days
            and block["date"][index] not in reported_days
        ):
            message = f"The fill was made in the evening, and its ReportDate is {reported}"
            remedy = "Add TradeDate to the Flex query, or name the right column as date in a --map file"
            block.refuse(index, "date", message, remedy)
