"""What a report prints around its rows: page numbers, titles on every page, and a count above the header."""

import re
from collections.abc import Collection, Iterator, Sequence

from commands.readers.files.input_file import InputFile
from commands.readers.tables.header import Header
from commands.readers.values.dates import date_readings
from commands.readers.values.raw import Cell, is_blank
from commands.readers.values.vocabulary import folded

_PAGE = re.compile(r"\W*(?:page|pagina|pag\.?):? ?(\d{1,6})(?: ?(?:of|di|/) ?(\d{1,6}))?\W*", re.IGNORECASE)
_COUNT = re.compile(
    r"\b(?:(?:record|rec|row|trade)[ _]?count|count|records|rows|righe|numero record|n?recs"
    r"|(?:number of|no\.? of|total) trades|trades(?= ?[:=]))[ :=]+(\d{1,8})(?![\w/.:-]| [A-Za-z]{3,9} \d)"
    r"|(?:^|[(,:] ?)(?!20\d\d trades)(\d{1,8}) (?:records|rows|righe|trades)\b",
    re.IGNORECASE,
)
_HEADER_RECORDS = ("h", "hdr", "head", "header", "testata")
_ASK_AGAIN = "Ask for the whole file again"


class Pages:
    def __init__(self, file: InputFile, header: Header, ignored: Collection[str]) -> None:
        self._file, self._header = file, header
        titles = {} if header.is_flex else header.title_rows
        skipped = set(map(folded, ignored))
        self._titles = {line: texts for line, texts in titles.items() if folded(texts[0]) not in skipped}
        self._repeated = {texts for texts in titles.values() if len(texts) <= 3 and not _stated(texts)}
        self.lines: set[int] = set()
        self._last: tuple[int, re.Match[str]] | None = None

    def set_aside(self, row: Sequence[Cell], line: int) -> bool:
        """For a row that lacks what every row of the table has."""
        texts = tuple(" ".join(str(cell)[:200].split()) for cell in row if not is_blank(cell))
        page = next(filter(None, map(_PAGE.fullmatch, texts)), None) if len(texts) <= 3 else None
        if page:
            self._last = line, page
        if page or texts in self._repeated:
            self.lines.add(line)
        return line in self.lines

    @property
    def has_controls(self) -> bool:
        return bool(self.lines) or any(map(_stated, self._titles.values()))

    def check(self, counts: Collection[int], last_row: int, *, has_trailer: bool) -> None:
        """`counts` has the number of rows, with and without those that are left out."""
        for line, stated, is_labelled in self._counts():
            if stated not in counts and (is_labelled or not has_trailer):
                remedy = (
                    f"{_ASK_AGAIN}; or, if this is no count of its rows, give a --map file with "
                    f'ignore = ["{self._titles[line][0]}"]'
                )
                message = f"The header record counts {stated} rows, but the table has {max(counts)}"
                self._file.problem(message, remedy, line, value=str(stated))
        if self._last:
            line, page = self._last
            if line > last_row and int(page[1]) < int(page[2] or 0):
                self._file.problem("The file ends before its last page", _ASK_AGAIN, line, value=page[0])
        if self.lines:
            self._file.note(f"page numbers and repeated titles skipped: {len(self.lines):,}")

    def _counts(self) -> Iterator[tuple[int, int, bool]]:
        return ((line, *found) for line, texts in self._titles.items() if (found := _stated(texts)))


def _stated(texts: Sequence[str]) -> tuple[int, bool] | None:
    """The count in a row above the header, and whether a label says that it is one."""
    for text in (*texts, " ".join(texts)):
        if (found := _COUNT.search(text)) and not date_readings(found[1] or found[2]):
            return int(found[1] or found[2]), True
    last = texts[-1]
    is_time = len(last) == 6 and not last.startswith("00")
    is_number = re.fullmatch("[0-9]{1,10}", last) and not date_readings(last) and not is_time
    # A bare 1 is more often the version of the layout, or the day's first file.
    if folded(texts[0]) in _HEADER_RECORDS and is_number and int(last) > 1:
        return int(last), False
    return None
