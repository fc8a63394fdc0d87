"""Prices and fees as an export writes them: for a whole contract, or with the sign of the cash."""

from collections.abc import Sequence
from decimal import Decimal

from commands.readers.mapping import FirmMapping
from commands.readers.source import Charge
from commands.readers.tables.block import Block
from commands.readers.tables.header import Header
from commands.readers.values.currencies import may_be, unit_of
from commands.readers.values.numerals import currency_sign
from commands.readers.values.qualifiers import fee_type_of, is_fee
from commands.readers.values.raw import Cell, CellFault
from commands.readers.values.vocabulary import folded
from ledger.basics.numbers import rounded, trimmed

# A price for a lot such as 150 may not end. This many decimals still give the premium to the cent.
_PRICE_DECIMALS = 10


def apply_price_conventions(block: Block, mapping: FirmMapping) -> None:
    if "price" not in block:
        return
    if mapping.paid_prices == "negative":
        block.values["price"] = block.each("price", _without_cash_sign, "price", "side")
    if mapping.price_per == "contract":
        lot = "multiplier" if "multiplier" in block else "lot"
        block.values["price"] = block.each("price", _per_share, "price", lot)


def _without_cash_sign(price: Decimal | None, side: str | None) -> Decimal | None:
    if price and side and (price < 0) != (side == "buy"):
        message = f"The side is {side}, but the price has the sign of the opposite, so it may be a reversal"
        raise CellFault(message, "Correct the row, or paid_prices in the mapping")
    return price and abs(price)


def _per_share(price: Decimal | None, lot: Decimal | None) -> Decimal | None:
    if not price:
        return price
    if not lot or lot < 0:
        remedy = "Name the multiplier's column in the mapping, or give it under [constants]"
        raise CellFault("The price is for a contract, but the row has no multiplier", remedy)
    return trimmed(rounded(price / lot, _PRICE_DECIMALS))


def are_paid_negative(heading: str, mapping: FirmMapping) -> bool:
    """Whether a column of fees shows a paid one with a minus sign."""
    return mapping.paid_fees == "negative" if mapping.paid_fees else folded(heading) == "ibcommission"


def charges_in(
    block: Block, header: Header, cells: Sequence[Sequence[Cell]], mapping: FirmMapping
) -> list[tuple[Charge, ...]] | None:
    """The fees beside each trade or exercise. None if the mapping asks for none."""
    names = [name for name in block.values if is_fee(name) and name not in header.fit.layout.columns]
    columns = [_charges(block, header, cells, name, mapping) for name in names]
    return list(zip(*columns, strict=True)) if names else None


def _charges(
    block: Block, header: Header, cells: Sequence[Sequence[Cell]], name: str, mapping: FirmMapping
) -> list[Charge]:
    heading = header.label(name)
    is_negative = are_paid_negative(heading, mapping)
    written = cells[header.fit.qualifiers[name][0]] if name in header.fit.qualifiers else block[name]
    signs = {cell: currency_sign(str(cell)) or unit_of(heading) for cell in set(written)}
    charges = []
    for index, row in enumerate(
        zip(block[name], written, block["fee_currency"], block["currency"], strict=True)
    ):
        fee, cell, stated, of_row = row
        shown = signs[cell]
        if fee and shown and stated and not may_be(shown, stated):
            message = f"The fee is shown in {shown}, but its currency is {stated}"
            block.refuse(index, name, message, "Correct the one that is wrong")
        currency = stated or (of_row if shown is None or may_be(shown, of_row) else shown)
        charges.append(Charge(-fee if fee and is_negative else fee, currency, fee_type_of(name)))
    return charges
