"""Makes each declared report a command."""

import gc
import inspect
import keyword
import os
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from commands.api import REPORTS
from commands.api.declaration import LARGEST_COUNT, Declaration, Parameter
from commands.cli.app import JournalOutputOptions, LedgerOptions, OutputOptions, command
from commands.cli.output import Format
from commands.cli.progress import progress
from ledger.basics.errors import Refusal

_METAVARS = {"date": "YYYY-MM-DD", "point": "POINT", "count": "N"}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _identifier(parameter: Parameter) -> str:
    return f"{parameter.name}_" if keyword.iskeyword(parameter.name) else parameter.name


def _annotation(parameter: Parameter) -> Any:
    name, text = parameter.name, parameter.help + " Repeatable." * parameter.many
    if parameter.type == "flag":
        return Annotated[bool, Option(_flag(name), help=text)]
    value: Any = int if parameter.type == "count" else str
    metavar = parameter.metavar or _METAVARS.get(parameter.type) or name.upper()
    if parameter.or_file:
        metavar, text = f"{metavar}|FILE", f"{text} Or a file that is not recorded."
    if parameter.choices:
        value, metavar = StrEnum(name, {c: c for c in parameter.choices}), "|".join(parameter.choices)
    value = (list[value] if parameter.many else value) | None
    if parameter.positional:
        return Annotated[value, Argument(metavar=metavar, help=text)]
    return Annotated[value, Option(_flag(name), metavar=metavar, help=text)]


def _value(parameter: Parameter, typed: Any, *, in_a_table: bool) -> Any:
    if typed is None or typed is False or typed == []:
        return parameter.in_a_table if in_a_table else None
    if parameter.type == "count" and not parameter.least <= typed <= LARGEST_COUNT:
        remedy = f"Give {parameter.least} or more" if typed < parameter.least else "Give a smaller number"
        raise Refusal(f"{_flag(parameter.name)} cannot be {typed}", remedy)
    if parameter.many:
        return tuple(map(str, typed))
    if parameter.or_file and (typed.lower().endswith(".toml") or os.path.exists(typed)):  # noqa: PTH110
        return Path(typed)
    return str(typed) if parameter.choices else typed


def _register(declared: Declaration, panel: str) -> None:
    parameters = (*declared.parameters, *declared.files)

    def run(shown: OutputOptions, where: LedgerOptions, **typed: Any) -> None:
        in_a_table = shown.to.format is Format.table
        given = {p.name: _value(p, typed[_identifier(p)], in_a_table=in_a_table) for p in parameters}
        if given.get("date") and (given.get("from") or given.get("to")):
            raise Refusal("--date is one day, and --from and --to are a range", "Give one or the other")
        gc.disable()  # The process ends with this report.
        with where.ledger() as ledger, progress("Working"):
            report = declared.answer(ledger, given, _flag)
        shown.to.show(report)

    own = [
        inspect.Parameter(
            _identifier(p),
            inspect.Parameter.KEYWORD_ONLY,
            default=inspect.Parameter.empty if p.required else False if p.type == "flag" else None,
            annotation=_annotation(p),
        )
        for p in parameters
    ]
    *groups, _ = inspect.signature(run).parameters.values()
    if declared.name == "journal":
        groups[0] = groups[0].replace(annotation=JournalOutputOptions)
    vars(run)["__signature__"] = inspect.Signature([*groups, *own])
    run.__doc__ = declared.summary
    command(panel, *declared.examples, name=declared.name)(run)


for _declared in REPORTS.values():
    if _declared.page:
        _register(_declared, _declared.page.section)
