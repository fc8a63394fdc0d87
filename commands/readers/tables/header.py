"""Finds a table's header, and tells from it the kind of table and what each column holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

from commands.readers.layouts import Layout, Sample
from commands.readers.limits import MOST_COLUMNS, MOST_TITLE_ROWS
from commands.readers.mapping import FirmMapping
from commands.readers.tables.flex import is_flex
from commands.readers.tables.grid import Grid
from commands.readers.tables.header_fit import Fit, Fitting
from commands.readers.values.raw import is_blank
from commands.readers.values.vocabulary import folded
from ledger.rules.osi import SHORTEST, looks_like_osi

# Rows under a heading in which OSI symbols are looked for.
_SAMPLE_ROWS = 200


@dataclass(frozen=True)
class Header:
    grid: Grid
    line: int
    headings: Sequence[str]
    # The best first.
    fits: Sequence[Fit]
    titles: int
    # The texts above it, by line.
    title_rows: Mapping[int, tuple[str, ...]] = field(default_factory=dict)

    @property
    def captions(self) -> list[str]:
        return list(chain.from_iterable(self.title_rows.values()))

    @property
    def fit(self) -> Fit:
        return self.fits[0]

    @property
    def rank(self) -> tuple[bool, int]:
        return not self.fit.missing, self.fit.known

    @property
    def is_flex(self) -> bool:
        return is_flex([folded(heading) for heading in self.headings])

    def label(self, name: str) -> str:
        places = self.fit.places.get(name) or self.fit.qualifiers.get(name, ())
        return " + ".join(self.headings[place] for place in places) or name

    def place_of(self, heading: str) -> int:
        return [folded(own) for own in self.headings].index(folded(heading))


def find_header(
    grid: Grid, layouts: Sequence[Layout], mapping: FirmMapping, dated: bool = False
) -> Header | None:
    """The first row that is a complete header, or else the one that comes closest.

    With `dated`, the user has given the day of a table that has none.
    """
    rows = (pair for chunk in grid.chunks() for pair in zip(chunk.rows, chunk.lines, strict=True))
    filled = ((row[: MOST_COLUMNS + 1], line) for row, line in rows if not all(map(is_blank, row)))
    top = list(islice(filled, MOST_TITLE_ROWS + _SAMPLE_ROWS))
    with_osi = {
        place
        for row, _ in top
        for place, cell in enumerate(row[:MOST_COLUMNS])
        if isinstance(cell, str) and len(cell) >= SHORTEST and looks_like_osi(cell)
    }
    best = None
    above: dict[int, tuple[str, ...]] = {}
    for titles, (row, line) in enumerate(top[: MOST_TITLE_ROWS + 1]):
        headings = [" ".join(str(cell)[:200].split()) for cell in row[: MOST_COLUMNS + 1]]
        below = [row for row, _ in top[titles + 1 :]]
        fits = [Fitting(headings, layout, mapping).fit(with_osi, below, dated) for layout in layouts]
        header = Header(
            grid,
            line,
            headings,
            _best_first(_recognised(fits, headings, below, mapping), headings),
            titles,
            dict(above),
        )
        if any(headings):
            above[line] = tuple(filter(None, headings))
        if best is None or header.rank > best.rank:
            best = header
        if not header.fit.missing:
            break
    return best


def _recognised(
    fits: list[Fit], headings: Sequence[str], rows: Sequence[Sequence[object]], mapping: FirmMapping
) -> list[Fit]:
    """A layout with a test of its own is the only one if it passes that test, and is dropped if not."""
    for fit in fits if fits[1:] else ():
        if fit.layout.recognises:
            places = {folded(headings[place]): (place,) for place in fit.unused} | fit.qualifiers | fit.places
            found = {name: Sample("", set()) for name in (*fit.derived, *mapping.constants)}
            for name, (place, *_) in places.items():
                cells = {folded(str(row[place])[:40]) for row in rows if len(row) > place}
                found[name] = Sample(folded(headings[place]), cells)
            if fit.layout.recognises(found):
                return [fit]
    return [fit for fit in fits if not fit.layout.recognises] or fits


def _best_first(fits: list[Fit], headings: Sequence[str]) -> list[Fit]:
    """A share's ISIN or a fee often stands beside another kind of fact, which the table is then of."""
    complete = [fit.layout for fit in fits if not fit.missing]
    beside = {
        "share": any(layout.name != "share" for layout in complete),
        "fee": any(layout.name != "fee" and "id" in layout.columns for layout in complete),
        # Flex lists its exercises among its trades.
        "exercise": any(layout.name == "trade" for layout in complete)
        and is_flex(list(map(folded, headings))),
    }
    # Without a new ISIN or code, a table is no list of adjusted series, however much else it shares with one.
    fits = [fit for fit in fits if "ex_isin" not in fit.missing]
    return sorted((fit for fit in fits if not beside.get(fit.layout.name)), key=lambda fit: fit.rank)[::-1]
