"""Which of a report's rows a page shows: filtered, sorted and paged."""

from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel

from commands.web.downloads import FileFormat
from commands.web.numerals import shown_as
from ledger.basics.errors import Refusal
from ledger.basics.formatting import format_value
from projections.reports.table import Column, Report, Row

ROWS_ON_A_PAGE = 100


class Arrangement(BaseModel):
    """What a page's address says about its table. `sort` is a column, with - before it for descending.

    A row must hold every word of `q`. A word such as status:failed asks for one column's whole value.
    In a large book, a long report begins with the account `start`, unless all `accounts` are asked for.
    """

    q: str | None = None
    sort: str | None = None
    page: int = 1
    start: str | None = None
    accounts: Literal["all"] | None = None
    columns: Literal["all"] | None = None
    format: FileFormat | None = None

    @property
    def needs_every_row(self) -> bool:
        return bool(self.accounts or self.q or self.sort or self.format)

    def rows(self, report: Report, shown: list[Column]) -> list[Row]:
        rows = report.rows
        for word in (self.q or "").casefold().split():
            name, _, wanted = word.partition(":")
            if wanted and any(column.name == name for column in report.columns):
                rows = [row for row in rows if format_value(row[name]).casefold().replace(" ", "_") == wanted]
            else:
                rows = [row for row in rows if _holds(row, shown, word)]
        if self.sort is None:
            return rows
        name, names = self.sort.removeprefix("-"), [column.name for column in report.columns]
        if name not in names:
            raise Refusal(f"There is no column {name!r} to sort by", f"Use one of {', '.join(names)}")
        # A column of `diff` holds numbers and names. Empty values come last either way.
        valued = sorted(
            (row for row in rows if row[name] is not None),
            key=lambda row: (isinstance(row[name], str), row[name]),
            reverse=self.sort.startswith("-"),
        )
        return valued + [row for row in rows if row[name] is None]


def _holds(row: Row, shown: list[Column], word: str) -> bool:
    """As it is on the page, or as it is in a download."""
    spell = shown_as if "," in word else lambda value, _: format_value(value)
    return any(word in spell(row[column.name], column.name).casefold() for column in shown)


@dataclass(frozen=True)
class Paging:
    number: int
    total: int

    def __post_init__(self) -> None:
        if not 1 <= self.number <= self.pages:
            raise Refusal(f"There is no page {self.number}", f"Give a page from 1 to {self.pages}")

    @property
    def pages(self) -> int:
        return max(-(-self.total // ROWS_ON_A_PAGE), 1)

    @property
    def span(self) -> slice:
        return slice((self.number - 1) * ROWS_ON_A_PAGE, min(self.number * ROWS_ON_A_PAGE, self.total))
