"""The engine's sentences, as a page gives them.

Findings, notes and remedies are written once, for the command line. On a page, a command that reads becomes
a link to its page, an option becomes the name of its control, and an event or a doubt that is cited can be
followed. A command that writes stays as it is, because no page writes.
"""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from commands.api import REPORTS
from commands.web.layouts import PAGES, field_label

if TYPE_CHECKING:
    from commands.web.page_context import PageContext

_CITATION = re.compile(r"(?<=[Ee]vent )(?P<event>[0-9]{1,18})\b|(?<=\(doubt )(?P<doubt>\w+)(?=\))")
# A cell of events is "3, 4", or "3..5 (12 prices in 8..30)", or "3 trade T1; 4 trade T2".
_BARE_EVENTS = re.compile(r"\b(?P<event>[0-9]{1,18})\b(?! prices)")
_NAMED_EVENTS = re.compile(r"(?:^|(?<=; ))(?P<event>[0-9]{1,18})(?= )")
_OPTION = re.compile(r"--([a-z][a-z-]*)")
_PLACEHOLDERS = ("ID", "DATE", "FILE", "NAME")


class Phrase(NamedTuple):
    text: str
    href: str | None = None
    is_code: bool = False


def phrases(context: "PageContext", text: str, *, of_events: bool = False) -> list[Phrase]:
    """With `of_events`, the text is a list of events."""
    citation = _events_pattern(text) if of_events else _CITATION
    found: list[Phrase] = []
    for place, part in enumerate(text.split("`")):
        if place % 2:
            found.append(_page_of(context, part) or Phrase(part, is_code=True))
        else:
            found += _with_citations(context, part, citation)
    return found


def events_in(text: str) -> list[int]:
    """The events that a cell of the column `events` names."""
    return [int(number) for number in _events_pattern(text).findall(text)]


def _events_pattern(text: str) -> re.Pattern[str]:
    return _NAMED_EVENTS if re.match(r"[0-9]+ [a-z]", text) else _BARE_EVENTS


def _with_citations(context: "PageContext", text: str, citation: re.Pattern[str]) -> Iterator[Phrase]:
    done = 0
    for found in citation.finditer(text):
        if found.lastgroup == "doubt":
            href = context.to("/doubts", q=f"id:{found[0]}")
        elif 1 <= int(found[0]) <= context.point.sequence:
            href = context.to(f"/log/{found[0]}")
        else:
            continue
        yield from (Phrase(text[done : found.start()]), Phrase(found[0], href))
        done = found.end()
    yield Phrase(text[done:])


def _page_of(context: "PageContext", command: str) -> Phrase | None:
    """The link that does what a command does, if the command only reads."""
    name, *arguments = command.removeprefix("clearing-ledger ").split() or [""]
    if name == "--by" and len(arguments) == 1:
        return _level_of_this_page(context, arguments[0])
    if name not in PAGES or any(word in _PLACEHOLDERS for word in arguments):
        return None
    parameters = _parameters_in(name, arguments)
    if parameters is None:
        return None
    if name == "diff" and "after" in parameters:
        parameters["known_at"] = parameters.pop("after")
    # With a date, `unreconciled` has that day alone.
    times = {"date": None} if name == "unreconciled" else {}
    return Phrase(PAGES[name].title, context.to(f"/{name}", **{**times, **parameters}))


def _level_of_this_page(context: "PageContext", name: str) -> Phrase | None:
    declared = REPORTS.get(context.path.removeprefix("/"))
    by = declared.parameter("by") if declared else None
    titles = dict(by.levels) if by else {}
    return Phrase(titles[name], context.here(by=name, sort=None)) if name in titles else None


def _parameters_in(name: str, arguments: list[str]) -> dict[str, str] | None:
    """None if the words are not a complete call of the report."""
    declared, words, found = REPORTS[name], iter(arguments), {}
    positional = next((parameter for parameter in declared.parameters if parameter.positional), None)
    for word in words:
        is_option = word.startswith("--")
        parameter = declared.parameter(word[2:].replace("-", "_")) if is_option else positional
        if parameter is None:
            return None
        value = "true" if parameter.type == "flag" else next(words, "") if is_option else word
        if not value:
            return None
        found[parameter.name] = value
    return found


def for_a_page(remedy: str, report: str) -> str:
    """A refusal's remedy, with the names of the page's controls in place of the command's options."""
    aliases = {"to": "date"} | ({"after": "known_at"} if report == "diff" else {})
    names = {option: f"“{field_label(aliases.get(name, name))}”" for option, name in _options(report).items()}
    return _with_options_renamed(remedy, names)


def for_a_program(remedy: str, report: str) -> str:
    """A refusal's remedy, with the route's parameters in place of the command's options."""
    return _with_options_renamed(remedy, {option: repr(name) for option, name in _options(report).items()})


def _options(report: str) -> dict[str, str]:
    names = [p.name for p in REPORTS[report].parameters] if report in REPORTS else ["date", "known_at"]
    return {name.replace("_", "-"): name for name in names}


def _with_options_renamed(remedy: str, names: dict[str, str]) -> str:
    """A whole command, which stands in backticks, keeps its options."""
    parts = remedy.split("`")
    parts[::2] = [_OPTION.sub(lambda found: names.get(found[1], found[0]), part) for part in parts[::2]]
    return "`".join(parts)
