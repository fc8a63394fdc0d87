"""Which way a figure goes, where a table tells it apart from the figure or by its sign alone."""

import re
from collections.abc import Sequence
from decimal import Decimal

from commands.readers.tables.block import Block
from commands.readers.values.qualifiers import POSITION_EFFECTS
from commands.readers.values.raw import Cell, CellFault
from commands.readers.values.vocabulary import by_spelling, folded

_OF_CASH = by_spelling(
    {
        "debit": "d, dr, db, dare, addebito, -, pay, paid, out",
        "credit": "c, cr, a, avere, accredito, +, receive, received, in",
    }
)
_OF_SHARES = by_spelling(
    {
        "debit": "withdrawal, withdraw, w, out, -, prelievo, ritiro, scarico",
        "credit": "deposit, in, +, versamento, deposito, carico",
    }
)
# For each kind: its figure, the words for each way, and the way in which the figure is negative.
SIGNED_FIGURES = {
    "cash": ("amount", _OF_CASH, "debit"),
    "fee": ("fee", {word: way for word, way in _OF_CASH.items() if word not in "+-"}, "credit"),
    "deposit": ("shares", _OF_SHARES, "debit"),
}
_EFFECTS = by_spelling(
    {"open": "bto, sto, buy to open, sell to open", "close": "btc, stc, buy to close, sell to close"}
)
_WHICH = "Correct the one that is wrong"


def apply_signs(block: Block, kind: str, derived: frozenset[str]) -> None:
    if "amount" in derived:
        block.values["amount"] = block.each("debit", _credit_less_debit, "debit", "credit")
    if "quantity" in derived:
        block.values["side"] = block.each("sold", _side_filled, "bought", "sold")
        block.values["quantity"] = block.each("sold", lambda bought, sold: bought or sold, "bought", "sold")
    elif "side" in derived:
        block.values["side"] = ["sell" if (each or 0) < 0 else "buy" for each in block["quantity"]]
    if "net" in block and "side" in block and ("long" in derived or "long" not in block):
        block.values["net"] = block.each("net", _net_on_side, "net", "side")
    if "sign" in block and kind in SIGNED_FIGURES:
        figure = SIGNED_FIGURES[kind][0]
        block.values[figure] = block.each("sign", lambda *row: _signed(kind, *row), figure, "sign")


def _side_filled(bought: int | None, sold: int | None) -> str | None:
    if bought and sold:
        raise CellFault("The row has both a purchase and a sale", "Give each its own row and id")
    return "buy" if bought else "sell" if sold else None


def _credit_less_debit(debit: Decimal | None, credit: Decimal | None) -> Decimal | None:
    if min(debit or 0, credit or 0) < 0:
        remedy = "Give both without a sign, and a reversal in the other column"
        raise CellFault("A negative debit or credit may be a reversal, or only show its way", remedy)
    return None if debit is None and credit is None else (credit or Decimal(0)) - (debit or 0)


def _net_on_side(net: int | None, side: str | None) -> int | None:
    if net and net < 0 and side == "buy":
        raise CellFault("The position is negative, but its side is long", _WHICH)
    return -abs(net) if net and side == "sell" else net


def _signed(kind: str, value: Decimal | int | None, sign: str | None) -> Decimal | int | None:
    name, ways, negative = SIGNED_FIGURES[kind]
    if not (value and sign):
        return value
    way = ways.get(folded(sign))
    if way is None:
        remedy = "Translate it under [values.sign] in a --map file, to debit or credit"
        raise CellFault(f"It is not known which way this makes the {name} go", remedy)
    if value < 0 and way != negative:
        remedy = f"{_WHICH}; or, if the sign is right, list the column under ignore in a --map file"
        raise CellFault(f"The {name} is negative, which would be a {negative}", remedy)
    return -value if way == negative and value > 0 else value


def apply_position_effects(block: Block, sides: Sequence[Cell]) -> None:
    """A side such as Sell to Close also says whether the trade opens or closes."""
    effects = {cell: _EFFECTS.get(folded(str(cell))) for cell in set(sides)}
    if any(effects.values()):
        block.values["effect"] = [effects[cell] for cell in sides]
        block.values["open_close"] = block.each("open_close", _effect, "open_close", "effect")


def apply_coded_effects(block: Block) -> None:
    """Among a broker's codes, O and C say whether a fill opens or closes, where no column of its own does."""
    effects = {codes: _coded_effect(codes) for codes in set(block["codes"]) if codes}
    if any(effects.values()):
        pairs = zip(block["open_close"], block["codes"], strict=True)
        block.values["open_close"] = [stated or effects.get(codes) for stated, codes in pairs]


def _coded_effect(codes: str) -> str | None:
    return POSITION_EFFECTS.get(frozenset(re.split(r"[;,\s]+", codes.lower())) & {"o", "c"})


def _effect(stated: str | None, of_side: str | None) -> str | None:
    if stated and of_side and stated != of_side:
        raise CellFault(f"The side says that the trade is to {of_side}", _WHICH)
    return stated or of_side
