"""Totals and trailers, which are no rows of a table but controls on the rows above them."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from decimal import Decimal
from typing import Any

from commands.readers.files.input_file import InputFile
from commands.readers.tables.grid import Chunk
from commands.readers.tables.header import Header
from commands.readers.tables.pages import Pages
from commands.readers.values.cells import NUMERIC, CellType
from commands.readers.values.dates import date_readings
from commands.readers.values.raw import Cell, is_blank

_WORDS = (
    r"(?:grand |sub[- ]?)?totals?|(?:sub)?total[ei]|sum|somma|eof|end|fine|end of (?:file|report|data)|"
    r"fine (?:del )?file|trailer|trl|trlr|footer|(?:record|row|line|trade) ?count|count|records|rows|righe|"
    r"number of (?:records|rows|trades)|numero (?:righe|record)"
)
_LABEL = re.compile(
    rf"\W*(?:(?:{_WORDS})(?![a-z0-9]).*|.* (?:sub)?total[ei]?\W*|(?:trailer|trl)\d+"
    r"|\d+ (?:records?|rows?|righe)(?: selected| affected)?\W*)",
    re.I,
)
_ONLY_LABEL = re.compile(rf"\W*(?:{_WORDS})\W*", re.IGNORECASE)
_COUNT_IN_LABEL = re.compile(
    r"(?:records?|rows?|righe|lines|trades|count|eof|trailer|trl|footer)\W*(\d{1,7})\b"
    r"|\b(\d+) (?:records?|rows?|righe|trades)",
    re.IGNORECASE,
)
_SUMMED = ("quantity", "long", "short", "net", "shares", "amount", "fee", "bought", "sold", "debit", "credit")
_ASK_AGAIN = "Ask for the whole file again; or, if rows were removed on purpose, delete this one too"
_MOST_CONTROLS = 5000
# A booking fills at least two of the cells that identify a row, such as its date and its account.
_NAMES_OF_A_BOOKING = 2
# A subtotal may say what it is of, such as an account and a class.
_MOST_NAMES_OF_A_SUBTOTAL = 2
# A label is one of a row's first three texts, and is no sentence.
_TEXTS_BEFORE_LABEL, _LONGEST_LABEL = 3, 80

# The value of a cell as one of a field's column, or None if it has none.
ReadCell = Callable[[str, Cell], Any]
Sums = Counter[tuple[str, str, bool]]


class Totals:
    def __init__(self, file: InputFile, header: Header, width: int, pages: Pages, read: ReadCell) -> None:
        self._pages = pages
        self._file, self._header, self._width, self._read = file, header, width, read
        fit = header.fit
        self._places = {name: at[0] for name, at in (fit.places | fit.qualifiers).items()}
        self._types = {at[0]: fit.layout.columns[name] for name, at in fit.places.items()}
        self._summed = {self._places[name]: name for name in _SUMMED if name in self._places}
        needed = {
            name for need in fit.layout.required for name in ([need] if isinstance(need, str) else need)
        }
        needed |= {"account", "class"}
        if "class" in self._places:
            needed -= {"isin", "code"}
        # Every row of the table names these, and a total does not.
        self._naming = [
            at[0]
            for name, at in fit.places.items()
            if name in needed and fit.layout.columns[name] not in NUMERIC
        ]
        self._controls: dict[int, Sequence[Cell]] = {}
        self._is_counted = False

    def may_be_in(self, columns: Sequence[Sequence[Cell]]) -> bool:
        return len(self._naming) < _NAMES_OF_A_BOOKING or any("" in columns[place] for place in self._naming)

    def set_aside(self, row: Sequence[Cell], line: int) -> bool:
        """Takes out a page line or a total, to be checked at the end. Returns whether the row was one."""
        named = [place for place in self._naming if place < len(row) and not is_blank(row[place])]
        is_complete = len(row) >= self._width and len(named) == len(self._naming)
        if is_complete and len(named) >= _NAMES_OF_A_BOOKING:
            return False
        if self._pages.set_aside(row, line):
            return True
        if is_complete:
            is_total = self._starts_with_label(row)
        else:
            is_total = self._has_only_figures(row) or self._has_label(row, named)
        if is_total:
            self._keep(row, line)
        return is_total

    def _keep(self, row: Sequence[Cell], line: int) -> None:
        if len(self._controls) >= _MOST_CONTROLS:
            raise self._file.fault(f"A table can have at most {_MOST_CONTROLS:,} totals", "Remove them", line)
        self._controls[line] = row

    def _starts_with_label(self, row: Sequence[Cell]) -> bool:
        """Where nothing is left blank, only the word tells; and TOTAL is also the name of a share."""
        place, text = next(iter(_texts(row)), (0, ""))
        is_a_share = text == "TOTAL" and self._types.get(place) is CellType.SYMBOL
        netting = str(row[self._places["netting"]]).strip().lower() if "netting" in self._places else ""
        is_an_account = netting in ("net", "gross")
        return _ONLY_LABEL.fullmatch(text) is not None and not (is_a_share or is_an_account)

    def _has_only_figures(self, row: Sequence[Cell]) -> bool:
        """A total with no label: a row of full width that has sums, and no text or date."""
        if len(row) < self._width or len(self._naming) < _NAMES_OF_A_BOOKING:
            return False
        has_sum = any(self._read(name, row[place]) for place, name in self._summed.items())
        return has_sum and all(row[place] == "" for place, held in self._types.items() if held not in NUMERIC)

    def _has_label(self, row: Sequence[Cell], named: list[int]) -> bool:
        """A row that names a series or a trade is a booking, whatever its account is called."""
        first_texts = _texts(row)[:_TEXTS_BEFORE_LABEL]
        labels = [at for at, text in first_texts if len(text) < _LONGEST_LABEL and _LABEL.fullmatch(text)]
        names_little = len(set(named) - set(labels)) <= _MOST_NAMES_OF_A_SUBTOTAL
        return bool(labels) and names_little and not self._is_named(row, labels)

    def _is_named(self, row: Sequence[Cell], labels: list[int]) -> bool:
        """A total may repeat a date, an account or a class, but has no side and no ISIN or code."""
        own = [self._places[name] for name in ("side", "event", "isin", "code") if name in self._places]
        return len(row) >= self._width and any(at not in labels and not is_blank(row[at]) for at in own)

    def check(self, body: Iterable[Chunk], left_out: Collection[int]) -> None:
        """Goes through the table again, so that one without totals pays nothing for the sums."""
        if not self._controls and not self._pages.has_controls:
            return
        last_row = 0
        running: Sums = Counter()
        marks: list[tuple[int, Sums]] = []
        for chunk in body:
            for row, line in zip(chunk.rows, chunk.lines, strict=True):
                if line in self._controls:
                    marks.append((line, running.copy()))
                elif line in self._pages.lines:
                    continue
                elif len(row) >= self._width and not all(map(is_blank, row)) and not self._is_header(row):
                    self._add(running, row, line not in left_out)
                    last_row = line
        for index, (line, sums) in enumerate(marks):
            # It covers the rows since the top or since an earlier total; at the top, those below.
            starts = [Counter(), *(earlier for _, earlier in reversed(marks[:index]))]
            self._check_control(line, sums or running, starts)
        if marks:
            self._file.note(f"totals and trailers checked and skipped: {len(marks):,}")
        counts = [running["rows", "written", only_kept] for only_kept in (False, True)]
        self._pages.check(counts, last_row, has_trailer=self._is_counted)

    def _is_header(self, row: Sequence[Cell]) -> bool:
        return str(row[0]).strip("\ufeff ") == self._header.headings[0] != ""

    def _add(self, sums: Sums, row: Sequence[Cell], kept: bool) -> None:
        sold = "side" in self._places and self._read("side", row[self._places["side"]]) == "sell"
        for only_kept in (False, True) if kept else (False,):
            sums["rows", "written", only_kept] += 1
            for place, name in self._summed.items():
                value = self._read(name, row[place]) or 0
                sums[name, "written", only_kept] += value
                if name == "quantity":
                    sums[name, "unsigned", only_kept] += abs(value)
                    sums[name, "signed", only_kept] += -abs(value) if sold else abs(value)

    def _check_control(self, line: int, sums: Sums, starts: list[Sums]) -> None:
        for place, stated, names in self._figures(line):
            self._is_counted |= names[0] == "rows"
            keys = [key for key in sums if key[0] in names]
            if any(sums[key] - start[key] == stated for start in starts for key in keys) or not (
                keys or stated
            ):
                continue
            found = sums[names[0], "written", False]
            what = f"the table has {found} rows" if names[0] == "rows" else f"the rows add up to {found}"
            label = self._header.headings[place] if place < self._width else None
            message = f"The total is {stated}, but {what}"
            self._file.problem(message, _ASK_AGAIN, line, label, str(self._controls[line][place]))

    def _figures(self, line: int) -> Iterable[tuple[int, Decimal | int, list[str]]]:
        """Each number of a control, with what it can be the total of."""
        row = self._controls[line]
        aligned = len(row) >= self._width
        for place, cell in enumerate(row):
            text = str(cell).strip()
            if aligned and place in self._summed and text:
                name = self._summed[place]
                if (value := self._read(name, cell)) is not None:
                    yield place, value, [name]
                elif not _LABEL.fullmatch(text):
                    message = "The total is not a number"
                    self._file.problem(message, "Correct it", line, self._header.headings[place], text)
            elif count := _COUNT_IN_LABEL.search(text):
                yield place, int((count[1] or count[2])[:12]), ["rows"]
            elif re.fullmatch(r"-?[0-9]{1,12}", text) and not date_readings(text):
                # Under a price or a column that is not read, a number is the total of that.
                counts = place in self._types and self._types[place] not in NUMERIC
                if not aligned or counts or (place == 1 and _counts_rows(row)):
                    yield place, int(text), ["rows", *(() if aligned else self._summed.values())]


def _texts(row: Sequence[Cell]) -> list[tuple[int, str]]:
    return [(place, cell) for place, cell in enumerate(row) if isinstance(cell, str) and cell.strip()]


def _counts_rows(row: Sequence[Cell]) -> bool:
    return not re.search("total|sum|somma", str(row[0]), re.IGNORECASE)
