"""Derives fields from the columns that qualify a row: the parts of a series, signs, and blank sides.

Each step looks at a whole column first, and goes row by row only where it has something to do.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import Any

from commands.readers.files.input_file import InputFile
from commands.readers.tables.block import Block
from commands.readers.tables.flex import product_of
from commands.readers.tables.header import Header
from commands.readers.tables.signs import apply_signs
from commands.readers.values.qualifiers import CONTRACT_TYPES
from commands.readers.values.raw import CellFault
from commands.readers.values.series_names import (
    Expiry,
    agreed_terms,
    in_week,
    month_of,
    on_day,
    osi_in,
    scaled,
)
from commands.readers.values.vocabulary import folded
from ledger.rules.osi import SHORTEST

_TERMS = ("class", "expiry", "put_call", "strike")
_PARTS = ("expiry_year", "expiry_month", "expiry_week", "expiry_day", "expiry_date")
# A column with blanks comes out of a data frame as 6.0.
_WHOLE_WITH_POINT = re.compile(r"^(\d+)[.,]0+$")
_SCALES: dict[str, Callable[[Any], Decimal]] = {
    "strike_multiplier": Decimal,
    "strike_divisor": lambda divisor: 1 / Decimal(divisor) if divisor else Decimal(0),
    "strike_decimals": lambda places: Decimal(1).scaleb(-int(places)) if 0 <= places <= 12 else Decimal(0),
}


class DerivedFields:
    def __init__(self, file: InputFile, header: Header, mapped: Mapping[str, object]) -> None:
        self._file, self._layout = file, header.fit.layout
        self._derived = header.fit.derived
        self._by_contract = header.is_flex and "class" not in mapped and "account" not in mapped
        # For each way of writing a sale's quantity, the first line that has it.
        self._sales: dict[bool, int] = {}

    def derive(self, block: Block) -> None:
        for name in self._derived:
            block.values[name] = block[name]
        if "expiry" in self._layout.columns:
            _join_expiry(block)
            _scale_strike(block)
            self._spell_out_symbols(block)
            _check_type(block)
        apply_signs(block, self._layout.name, self._derived)
        if "long" in self._layout.columns:
            self._balance(block)

    def _spell_out_symbols(self, block: Block) -> None:
        for name in ("class", "osi"):
            if name in block and any(text and len(text) >= SHORTEST for text in set(block[name])):
                terms = block.each(name, _osi_terms, name, *_TERMS)
                for place, term in enumerate(_TERMS):
                    if term in self._layout.columns:
                        block.values[term] = [found and found[place] for found in terms]
        if self._by_contract and "class" in block:
            block.values["class"] = block.each("class", _product, "class", "put_call")

    def _balance(self, block: Block) -> None:
        if "long" in self._derived:
            block.values["long"] = [net and max(net, 0) for net in block["net"]]
            block.values["short"] = [net and max(-net, 0) for net in block["net"]]
        elif "long" in block and "short" in block:
            long, short = block["long"], block["short"]
            if None in long or None in short:
                # A blank beside a figure is nothing held. Two blanks say nothing.
                pairs = [
                    (a or 0, b or 0) if (a, b) != (None, None) else (a, b)
                    for a, b in zip(long, short, strict=True)
                ]
                block.values["long"], block.values["short"] = zip(*pairs, strict=True)
            if "net" in block:
                block.values["net"] = block.each("net", _net, "net", "long", "short")
        for index, day in enumerate(block.values.get("delivery_date", ())):
            if day:
                remedy = "Leave it out with [skip] in a --map file; only open contracts have a balance"
                block.refuse(index, "delivery_date", "These contracts are in delivery", remedy)

    def unsign(self, block: Block, withdrawn: Sequence[bool] | None) -> None:
        """Takes the sign off a sale. A row that withdraws another may have either sign."""
        if "side" not in block or "quantity" not in block:
            return
        sides, quantities = block["side"], block["quantity"]
        if False in self._sales and True not in self._sales and min(filter(None, quantities), default=0) >= 0:
            return
        for index, (side, quantity) in enumerate(zip(sides, quantities, strict=True)):
            if not quantity or not side or (withdrawn and withdrawn[index]):
                continue
            if side == "sell":
                self._sales.setdefault(quantity < 0, block.lines[index])
                # A statement may sign some short positions and not others, but a trade may be a reversal.
                other = self._sales.get(quantity > 0) if self._layout.of_facts else None
                if other is not None and other < self._sales[quantity < 0]:
                    message = f"The sale on line {other} has the other sign, so one of them may be a reversal"
                    block.refuse(index, "quantity", message, "Sign all sales alike, and mark a reversal")
            elif quantity < 0:
                remedy = "Correct the side or the sign; or, if it reverses a trade, give it the status cancel"
                block.refuse(index, "quantity", "The quantity is negative, but the side is buy", remedy)
        block.values["quantity"] = [quantity and abs(quantity) for quantity in quantities]


def _join_expiry(block: Block) -> None:
    if given := [name for name in _PARTS if name in block]:
        blamed = "expiry_month" if "expiry_year" in block and len(given) == 2 else given[-1]
        block.values["expiry"] = block.each(blamed, _expiry, "expiry", *_PARTS)


@lru_cache(maxsize=4096)
def _expiry(expiry: Expiry | None, *parts: str | None) -> Expiry | None:
    year, month, week, day, date = (_WHOLE_WITH_POINT.sub(r"\1", part or "") for part in parts)
    if year and not month and expiry:
        month = str(expiry)[5:7]
    if year or (month and not expiry):
        joined = month_of(year, month)
        if expiry and str(expiry)[:7] != joined:
            raise CellFault(
                f"The expiry is {expiry}, but its month is {joined}", "Correct the one that is wrong"
            )
        expiry = expiry or joined
    if expiry is None:
        return None
    # Beside a whole date, another may be the day of settlement. Beside a month, it is the day of expiry.
    expiry = on_day(expiry, day or (date if isinstance(expiry, str) else ""))
    return in_week(expiry, week)


def _scale_strike(block: Block) -> None:
    for name, factor in _SCALES.items():
        if name in block:

            def scale(strike: Decimal | None, given: Any, factor: Callable[[Any], Decimal] = factor) -> Any:
                return scaled(strike, factor(given)) if strike and given is not None else strike

            if name == "strike_decimals":
                block.each(name, _has_no_decimals_yet, "strike", name)
            block.values["strike"] = block.each(name, scale, "strike", name)


def _has_no_decimals_yet(strike: Decimal | None, places: int | None) -> None:
    if strike and places and strike != strike.to_integral_value():
        remedy = "If it only says how many are shown, list the column under ignore in a --map file"
        raise CellFault(f"The strike {strike} has its decimals already", remedy)


@lru_cache(maxsize=1 << 15)
def _osi_terms(symbol: str | None, *given: Any) -> tuple[Any, ...]:
    osi = osi_in(symbol)
    if osi is None:
        return given
    # A class beside the symbol is the ledger's name for its root, or the share of an adjusted root.
    keeps_class = given[0] not in (None, symbol) and not osi.root.startswith(given[0])
    return (given[0] if keeps_class else osi.root, *agreed_terms(osi, given[1:])[1:])


def _product(symbol: str | None, put_call: str | None) -> str | None:
    return symbol and product_of(symbol, put_call is None)


def _check_type(block: Block) -> None:
    if "type" in block:
        block.each("type", _agrees_with_type, "type", "expiry", "put_call", "strike")
    # Many programs give a future a strike of 0.
    if "strike" in block and 0 in set(block["strike"]):
        block.values["strike"] = block.each(
            "strike", lambda s, p: s if s or p else None, "strike", "put_call"
        )


def _agrees_with_type(given: str | None, expiry: Any, put_call: str | None, strike: Decimal | None) -> None:
    kind = CONTRACT_TYPES.get(folded(given)) if given and expiry else None
    if kind == "option" and not (put_call or strike):
        raise CellFault("The row is an option, but has no put_call and no strike", "Fill them in")
    if kind == "future" and put_call:
        raise CellFault(
            f"The row is a future, but has the put_call {put_call}", "Correct the one that is wrong"
        )


def _net(net: int | None, long: int | None, short: int | None) -> int | None:
    """CC&G gives short less long, and most others the opposite."""
    if long is None or short is None:
        return net
    if net is not None and abs(net) != abs(long - short):
        raise CellFault(
            f"This is not long less short ({long} and {short}), with either sign", "Correct the row"
        )
    return long - short
