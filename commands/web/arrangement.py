"""Which of a report's rows a page shows: filtered, sorted and paged."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from pydantic import BaseModel

from commands.web.downloads import FileFormat
from commands.web.layouts import label
from commands.web.numerals import shown_as
from ledger.basics.errors import Refusal
from ledger.basics.formatting import format_value
from projections.reports.table import Column, Report, Row

ROWS_ON_A_PAGE = 100
_NUMBER = re.compile(r"[-+]?([0-9]+|[0-9]{1,3}(,[0-9]{3})+)(\.[0-9]+)?")


class Arrangement(BaseModel):
    """What a page's address says about its table. `sort` is a column, with - before it for descending.

    A row must hold every word of `q`. A word such as status:failed asks for one column's whole value.
    Numbers are compared by value. `within` names an account, and takes those beneath it too.
    In a large book, a long report begins with the account `start`, unless all `accounts` are asked for.
    """

    q: str | None = None
    within: str | None = None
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
        # A column answers to its heading, and to its name in a download.
        named = {_word(label(c.name)): c.name for c in report.columns} | {
            c.name: c.name for c in report.columns
        }
        for word in (self.q or "").casefold().split():
            heading, _, wanted = word.partition(":")
            if wanted and (name := named.get(heading)):
                number = _number(wanted)
                rows = [row for row in rows if _is(row[name], number) or _word(row[name]) == wanted]
            else:
                number = _number(word)
                rows = [row for row in rows if _holds(row, shown, word, number)]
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


def _word(value: object) -> str:
    return format_value(value).casefold().replace(" ", "_")


def _number(word: str) -> Decimal | None:
    return Decimal(word.replace(",", "")) if _NUMBER.fullmatch(word) else None


def _is(value: object, number: Decimal | None) -> bool:
    return number is not None and value == number


def _holds(row: Row, shown: list[Column], word: str, number: Decimal | None) -> bool:
    """As it is on the page, as it is in a download, or by value."""
    as_text = shown_as if "," in word else lambda value, _: format_value(value)
    return any(_is(row[c.name], number) or word in as_text(row[c.name], c.name).casefold() for c in shown)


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
