"""Rows of a Flex statement whose meaning is in a column that the query left out."""

from collections.abc import Sequence

from commands.readers.tables.block import Block
from commands.readers.tables.header import Header
from commands.readers.values.dates import date_readings, hour_of
from commands.readers.values.raw import Cell
from commands.readers.values.vocabulary import folded

# From this hour on, a fill in an overnight session belongs to the next trading day.
_EVENING = 17


def check_book_trades(block: Block, steps: Sequence[object] | None) -> None:
    """An option leaves an account by a BookTrade at no price, and only its code says why."""
    book_trades = {text for text in set(block["transaction_type"]) if text and folded(text) == "booktrade"}
    for index, text in enumerate(block["transaction_type"] if book_trades else ()):
        is_plain = not (steps and steps[index])
        if text in book_trades and is_plain and block["put_call"][index] and not block["price"][index]:
            message = "This may be an assignment, an exercise or an expiry, and no code says which"
            remedy = (
                "Add Notes/Codes to the Flex query. If every such row is an expiry, you can instead give "
                'BookTrade = "expiry" under [values.transaction_type] in a --map file'
            )
            block.refuse(index, "transaction_type", message, remedy)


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
