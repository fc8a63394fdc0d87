"""The classes before and after an action, as boxes and arrows."""

from dataclasses import dataclass
from typing import NamedTuple

from ledger.basics.formatting import format_number
from projections.reports.table import Row

HEADING, TITLE, LINE, GAP = 28, 34, 18, 10


class Move(NamedTuple):
    """`kind` is adjusted, cum (deliveries that keep their terms) or standard (the class carries on)."""

    source: str
    target: str
    kind: str


@dataclass
class Box:
    symbol: str
    lines: list[str]
    kind: str = ""
    y: int = 0

    @property
    def height(self) -> int:
        return TITLE + LINE * len(self.lines)

    @property
    def middle(self) -> int:
        return self.y + self.height // 2


class Diagram(NamedTuple):
    cum: list[Box]
    ex: list[Box]
    arrows: list[tuple[Box, Box, str]]
    height: int


def contents(positions: list[Row], parameters: list[Row]) -> list[str]:
    """What a class holds at a close, from its positions by class and its parameters."""
    held = [
        f"{row['type'].replace('_', ' ').capitalize()}s"
        + ("" if row["status"] == "open" else f", {row['status']}")
        + f": {row['long']:,} long, {row['short']:,} short · lot {format_number(row['lot'])}"
        for row in positions
    ]
    lots = " or ".join(dict.fromkeys(format_number(row["multiplier"]) for row in parameters))
    return held or [f"No contracts · lot {lots}" if lots else "No contracts"]


def _stacked(boxes: list[Box], top: int) -> None:
    for box in boxes:
        box.y, top = top, top + box.height + GAP


def diagram(moves: list[Move], cum: dict[str, list[str]], ex: dict[str, list[str]]) -> Diagram:
    """Each class stands level with the classes that it turns into."""
    sources: dict[str, Box] = {}
    targets: dict[str, Box] = {}
    top = HEADING
    for symbol in dict.fromkeys(move.source for move in moves):
        source = sources[symbol] = Box(symbol, cum[symbol])
        new = {
            move.target: Box(move.target, ex[move.target], move.kind)
            for move in moves
            if move.source == symbol and move.target not in targets
        }
        stack = sum(box.height + GAP for box in new.values()) - GAP
        height = max(stack, source.height)
        _stacked([source], top + (height - source.height) // 2)
        _stacked(list(new.values()), top + (height - stack) // 2)
        targets |= new
        top += height + 2 * GAP
    arrows = [(sources[move.source], targets[move.target], move.kind) for move in moves]
    return Diagram(list(sources.values()), list(targets.values()), arrows, top - GAP)
