"""A report is declared once, on its method of `Ledger`.

The command, the route under /api, the OpenAPI entry, the page and its place in the menu are all made from
that declaration, so they cannot disagree on a name, a default or a word of help.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeVar

from ledger.basics.errors import Refusal

if TYPE_CHECKING:
    from commands.api.core import Core
    from projections.reports.table import Report

Method = TypeVar("Method", bound=Callable[..., "Report"])
Section = Literal["Book", "Adjustments", "Reconcile", "Sign off", "Audit"]
# The most that both databases hold in an integer, with room to add to it.
LARGEST_COUNT = 2**62
# The calendars' first day, as text: they are too slow to import for `--help`.
BEGINNING = "2000-01-01"


class Level(NamedTuple):
    """A value of `--by`, and the title of its tab on the page."""

    name: str
    title: str


@dataclass(frozen=True)
class Parameter:
    """An option of the command and a parameter of the route. `keyword` is the method's, where that differs.

    One that is not given is not passed, so the method's own default holds. With `many`, it can be repeated
    and is passed as a tuple. `in_a_table` is its default when the command prints a table. With `or_file`,
    the command, and never the route, takes a file in its place and passes a `Path`.
    """

    name: str
    help: str
    type: Literal["text", "date", "point", "count", "flag"] = "text"
    keyword: str | None = None
    metavar: str | None = None
    choices: tuple[str, ...] = ()
    levels: tuple[Level, ...] = ()
    many: bool = False
    positional: bool = False
    required: bool = False
    least: int = 0
    in_a_table: int | None = None
    or_file: bool = False


DATE = Parameter("date", "The close of this day. Default: the ledger's latest.", "date")
FROM = Parameter("from", "The first day of a period.", "date", keyword="since")
TO = Parameter("to", "The last day of a period, which by default starts with the ledger.", "date", "date")
KNOWN_AT = Parameter(
    "known_at",
    "As known at a sequence number, a date (its end, UTC), a time with a zone, or close:DATE.",
    "point",
)
ACCOUNT = Parameter("account", "Only this account.", metavar="NAME", many=True)
CLASS = Parameter("class", "Only this class.", keyword="symbol", metavar="SYMBOL", many=True)
UNDERLYING = Parameter("underlying", "Only classes on this share.", metavar="SHARE", many=True)
FILTERS = (KNOWN_AT, ACCOUNT, CLASS, UNDERLYING)


def dated(meaning: str) -> Parameter:
    """`--date`, where it means something else than the close of a day."""
    return replace(DATE, help=meaning)


def by(*levels: Level, many: bool = False) -> Parameter:
    """`--by`. The first level is the report's own, which it has by default."""
    names = tuple(level.name for level in levels)
    meaning = f"What one row stands for. Default: {names[0]}."
    return Parameter("by", meaning, choices=names, levels=levels, many=many)


def chosen_level(parameter: Parameter, *asked: str | None) -> str:
    """Checks a caller's `by`, together with any flag that says the same."""
    names = list(dict.fromkeys(name for name in asked if name is not None)) or [parameter.choices[0]]
    if len(names) > 1 or names[0] not in parameter.choices:
        raise Refusal(
            f"This report cannot be given by {' and by '.join(map(repr, names))}",
            f"Choose one of {', '.join(parameter.choices)}",
        )
    return names[0]


class Totals(NamedTuple):
    """Columns that can be added up among rows that agree in `per`: at these levels of `by`, or at all."""

    of: tuple[str, ...]
    per: tuple[str, ...] = ("currency",)
    levels: tuple[str, ...] = ()


@dataclass(frozen=True)
class Page:
    """How a report looks on the web. `section` places it in the menu and in `--help`.

    A page shows the columns that a terminal would, with `more` and without `fewer`. Notes, and the columns
    in `beneath`, stand under their row. `empty` is said when there are no rows. `dated` words a business
    date that only filters. `findings` heads findings that are work to do, and no doubt about the figures.
    A report is `long`, always or at those levels of `by`, if it has many rows for each account: its page then
    takes a large book a range of accounts at a time.
    """

    title: str
    section: Section
    empty: str
    more: tuple[str, ...] = ()
    fewer: tuple[str, ...] = ()
    beneath: tuple[str, ...] = ()
    without_fields: tuple[str, ...] = ()
    dated: str | None = None
    findings: str | None = None
    totals: Totals | None = None
    long: bool | tuple[str, ...] = False
    in_menu: bool = True


@dataclass(frozen=True)
class Declaration:
    """A report without a page has no command either: it is a route that another page draws on.

    `files` are options that name a file. Only the command has them, since no request may read the server's.
    """

    name: str
    summary: str
    page: Page | None
    parameters: tuple[Parameter, ...]
    examples: tuple[str, ...]
    files: tuple[Parameter, ...] = ()

    def parameter(self, name: str) -> Parameter | None:
        return next((parameter for parameter in self.parameters if parameter.name == name), None)

    def answer(
        self, ledger: Core, given: Mapping[str, Any], spelling_of: Callable[[str], str] = repr
    ) -> Report:
        """Calls the method with the values given by parameter name. `spelling_of` names one in a refusal."""
        arguments: dict[str, Any] = {}
        given_as: dict[str, str] = {}
        for parameter in (*self.parameters, *self.files):
            if given.get(parameter.name) is None:
                continue
            keyword = parameter.keyword or parameter.name
            if keyword in given_as:
                both = f"{spelling_of(given_as[keyword])} and {spelling_of(parameter.name)}"
                raise Refusal(f"{both} are two names for one thing", "Give one of them")
            arguments[keyword], given_as[keyword] = given[parameter.name], parameter.name
        if TO in self.parameters and given_as.get("date") == "to":
            arguments.setdefault("since", BEGINNING)
        answered: Report = getattr(ledger, self.name)(**arguments)
        return answered


def report(
    page: Page | None, *parameters: Parameter, examples: Sequence[str] = (), files: Sequence[Parameter] = ()
) -> Callable[[Method], Method]:
    """Declares a method of `Ledger` as a report. The first paragraph of its docstring is its summary."""

    def declare(method: Method) -> Method:
        summary = " ".join((method.__doc__ or "").partition("\n\n")[0].split())
        vars(method)["declaration"] = Declaration(
            method.__name__, summary, page, parameters, tuple(examples), tuple(files)
        )
        return method

    return declare


def declared_in(*parts: type) -> dict[str, Declaration]:
    """By name, in the order in which they are written."""
    methods = (method for part in parts for method in vars(part).values())
    return {m.declaration.name: m.declaration for m in methods if hasattr(m, "declaration")}
