"""Drafts a mapping from a user's own table. What it only guesses, it marks."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import islice
from pathlib import Path

from commands.readers import Inputs
from commands.readers.files.formats import Format, format_of
from commands.readers.files.input_file import InputFile, reporting_faults
from commands.readers.layouts import Layout, fact_layouts
from commands.readers.mapping import FirmMapping
from commands.readers.source import ReadOptions
from commands.readers.tables.header import Header
from commands.readers.tables.open_tables import headers_in
from commands.readers.tables.repeated_ids import ORDER_HEADING
from commands.readers.values.cells import NUMERIC, CellType
from commands.readers.values.dates import date_readings, expiry_month
from commands.readers.values.numerals import number_readings
from commands.readers.values.qualifiers import STATUSES
from commands.readers.values.raw import CellFault
from commands.readers.values.suspects import status_test
from commands.readers.values.vocabulary import CHOICES, HEADINGS, folded
from ledger.basics.errors import Remarks

_SAMPLE_ROWS = 2000
_MOST_VALUES = 12
_STATUS_COLUMNS = ("status", "transaction_type", "clearing_status")
# Words that firms use for a field, though not only for that. They are good for a guess and no more.
_HINTS = {
    "id": "ticket, deal, number, no, seq, key, uti",
    "date": "day, dealt, traded, executed, dt, cob",
    "account": "book, portfolio, client, customer, fund, desk, cliente, portafoglio",
    "class": "instrument, ticker, underlying, security, root, sym, strumento, titolo, sottostante",
    "expiry": "month, prompt, delivery, mat, scad",
    "put_call": "cp, pc, option",
    "strike": "strk, exercise, k",
    "side": "way, sense, bs, dir",
    "quantity": "size, volume, vol, amount, units",
    "price": "rate, premium, fixing, mark, close, last, level, at, premio, prz",
}
_LEAST_SCORE = 0.75
# The brokers whose mapping ships with the product, each with the letters of a line that only its export has.
BROKERS = {
    "fidelity": re.compile("rundate(?:account|accountnumber)*actionsymbol.*"),
    "schwab": re.compile("dateactionsymboldescriptionquantitypricefeescommamount"),
    "tastytrade": re.compile("datetypesubtypeactionsymbolinstrumenttype.*"),
    "thinkorswim": re.compile("accounttradehistory"),
}
_LONGEST_HEADER, _SEARCHED_BYTES = 2000, 8 << 20


def drafted_mapping(path: Path, options: ReadOptions) -> str:
    remarks, text = Remarks(), ""
    with reporting_faults(remarks):
        file, _, options = Inputs(options, remarks).one_file(path)
        file_format = format_of(file)
        if file_format in (Format.TOML, Format.XML, Format.FIX):
            raise file.fault(
                "This format names its own fields", "`template map` shows what a mapping can say"
            )
        broker = (
            _broker_of(file) if file_format is Format.DELIMITED and options.kind in (None, "trade") else None
        )
        if broker:
            text = broker_mapping(broker).read_text(encoding="utf-8")
        else:
            text = _Draft(file, file_format, options).text()
    remarks.refuse_if_any()
    return text


def broker_mapping(name: str) -> Path:
    return Path(__file__).with_name("broker_mappings") / f"{name}.toml"


def _broker_of(file: InputFile) -> str | None:
    with file.text() as text:
        for line in iter(lambda: text.readline(_LONGEST_HEADER), ""):
            letters = re.sub("[^a-z]", "", line.lower())
            if found := [name for name, headings in BROKERS.items() if headings.fullmatch(letters)]:
                return found[0]
            if text.buffer.tell() > _SEARCHED_BYTES:
                break
    return None


def _quoted(text: str) -> str:
    # TOML wants DEL escaped, and no surrogates.
    return json.dumps(text.encode(errors="replace").decode(), ensure_ascii=False).replace("\x7f", "\\u007f")


class _Draft:
    def __init__(self, file: InputFile, file_format: Format, options: ReadOptions) -> None:
        self._file, self._options = file, options
        first = headers_in(file, file_format, fact_layouts(), FirmMapping(), options)[0]
        if first.fit.known < 2:
            # Nothing was recognised, so the delimiter is the one that gives most columns.
            first = max(headers_in(file, file_format, fact_layouts(), FirmMapping(), options), key=_width)
        rows = (pair for chunk in first.grid.chunks() for pair in zip(chunk.rows, chunk.lines, strict=True))
        body = list(islice((row for row, line in rows if line > first.line), _SAMPLE_ROWS))
        self._cells = [
            [text for row in body if len(row) > max(place, 1) and (text := str(row[place]).strip()[:80])]
            for place in range(len(first.headings))
        ]
        candidates = [replace(first, fits=[fit]) for fit in first.fits]
        self._is_sure = bool(options.kind) or not (first.fit.missing or first.fit.unused)
        self._header, self._guesses = max(((h, self._guessed(h)) for h in candidates), key=_merit)

    def _guessed(self, header: Header) -> dict[str, int]:
        fit = header.fit
        wanted = [*fit.missing, *(name for name in ("put_call", "strike") if name in fit.layout.columns)]
        scores = [
            (self._score(name, fit.layout, header.headings[place], self._cells[place]), -place, name)
            for name in wanted
            if name not in fit.places and name not in fit.derived
            for place in fit.unused
        ]
        guesses: dict[str, int] = {}
        for score, place, name in sorted(scores, reverse=True):
            if score >= _LEAST_SCORE and name not in guesses and -place not in guesses.values():
                guesses[name] = -place
        return guesses

    def _score(self, name: str, layout: Layout, heading: str, cells: Sequence[str]) -> float:
        """By the heading's likeness to a known one, if the values could be the field's."""
        cell_type = layout.columns[name]
        if not all(_could_be(cell, cell_type) for cell in cells[:50]):
            return 0
        words = [folded(word) for word in (heading, *heading.replace("_", " ").split())]
        known = [folded(name), *HEADINGS.get(name, ()), *map(folded, _HINTS.get(name, name).split(","))]
        likeness = max(SequenceMatcher(None, word, other).ratio() for word in words for other in known)
        by_words = name in CHOICES and all(folded(cell) in CHOICES[name] for cell in cells)
        by_values = bool(cells) and (by_words or cell_type in (CellType.DATE, CellType.EXPIRY))
        return max(likeness, _LEAST_SCORE) + 0.1 if by_values else likeness

    def text(self) -> str:
        parts = (self._top(), self._columns(), self._values())
        return "\n".join(line for part in parts for line in part) + "\n"

    @property
    def _needs_made_ids(self) -> bool:
        if "id" not in self._header.fit.missing:
            return False
        place = self._guesses.get("id")
        return place is None or ORDER_HEADING.search(folded(self._header.headings[place])) is not None

    def _top(self) -> Iterator[str]:
        name = Path(self._file.name).name
        stem = name.split(".")[0].rstrip("0123456789-_ ")
        yield "# A draft. Check every line marked as a guess, then try it: import FILE --map THIS --dry-run"
        yield f"# files = {_quoted(stem + '*')}  # needed where several mappings are given"
        yield f"kind = {_quoted(self._header.fit.layout.name)}" + ("" if self._is_sure else "  # guess")
        for option in ("decimal", "date_order", "encoding", "sheet"):
            if value := getattr(self._options, option):
                yield f"{option} = {_quoted(value)}"
        if self._needs_made_ids:
            yield "make_ids = true  # guess: the rows have no id, or only their order's"
        unread = [at for at in self._header.fit.unused if at not in self._guesses.values()]
        if unread:
            yield "# Not read. Name a column below, or ignore it once you know that it changes nothing."
            yield f"# ignore = [{', '.join(_quoted(self._header.headings[at]) for at in unread)}]"

    def _columns(self) -> Iterator[str]:
        fit, headings = self._header.fit, self._header.headings
        yield "\n[columns]"
        for name, (place, *_) in sorted((fit.places | fit.qualifiers).items(), key=lambda pair: pair[1]):
            yield f"# {name} = {_quoted(headings[place])}  # known already"
        for name, place in self._guesses.items():
            examples = ", ".join(map(_quoted, list(dict.fromkeys(self._cells[place]))[:2]))
            yield f"{name} = {_quoted(headings[place])}  # guess" + (f", from {examples}" if examples else "")
        for name in fit.missing:
            if name not in self._guesses and name != "id":
                yield f'# {name} = ""  # needed: name its column, or give it under [constants]'
        for place in fit.unused if fit.layout.name == "trade" else ():
            cells = set(self._cells[place])
            is_status = status_test(folded(headings[place]), "trade", cells, flags=True)
            if telling := sorted(filter(is_status, cells)):
                value = _quoted(telling[0])
                yield f'# status = {_quoted(headings[place])}  # guess: {value} may need to be "cancelled"'
            if any(word in folded(headings[place]) for word in ("commis", "fee")):
                yield f"# fee = {_quoted(headings[place])}  # guess: this would record a fee with each trade"

    def _values(self) -> Iterator[str]:
        fit = self._header.fit
        places = {name: at[0] for name, at in (fit.places | fit.qualifiers).items()} | self._guesses
        for name, place in places.items():
            is_status = name in _STATUS_COLUMNS and name in fit.qualifiers
            known = STATUSES if is_status else {} if name in fit.qualifiers else CHOICES.get(name, {})
            unknown = [cell for cell in dict.fromkeys(self._cells[place]) if folded(cell) not in known]
            if known and unknown:
                ours = ["live", "cancelled", "corrected"] if is_status else dict.fromkeys(known.values())
                yield f"\n[values.{name}]"
                for cell in unknown[:_MOST_VALUES]:
                    yield f'# {_quoted(cell)} = ""  # needed: {" or ".join(filter(None, ours))}'


def _width(header: Header) -> int:
    return len(header.headings)


def _merit(candidate: tuple[Header, dict[str, int]]) -> tuple[float, int]:
    header, guesses = candidate
    lacking = len(set(header.fit.missing) - guesses.keys())
    return header.fit.known + len(guesses) - lacking, header.fit.known


def _could_be(cell: str, cell_type: CellType) -> bool:
    if cell_type in (CellType.DATE, CellType.EXPIRY):
        return bool(date_readings(cell) or (cell_type is CellType.EXPIRY and expiry_month(cell)))
    if cell_type not in NUMERIC:
        return not date_readings(cell) or cell.isdigit()
    try:
        values = number_readings(cell).values()
    except CellFault:
        return False
    return any(cell_type is not CellType.WHOLE or value == value.to_integral_value() for value in values)
