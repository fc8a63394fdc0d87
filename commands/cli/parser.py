"""What every command does beyond Typer: it drops no repeated or empty option, and its help names no type."""

from pathlib import Path
from typing import Any

from typer.core import TyperCommand, TyperGroup

from ledger.basics import files
from ledger.basics.errors import Refusal

# An empty reason is no reason, which a command that needs one refuses.
_MAY_BE_EMPTY = ("--reason",)


def refuse_two_values(option: str, *values: object) -> None:
    if len({value for value in values if value is not None}) > 1:
        # They are not shown: one could be a token, or a URL with a password.
        raise Refusal(f"{option} is given more than once, with different values", "Give it once")


def _check_values(command: Any, ctx: Any, args: list[str]) -> None:
    """The parser would keep only the last value. Here it is first run so that it keeps them all."""
    options = [p for p in command.params if p.param_type_name == "option" and not p.is_flag]
    single = [option for option in options if not option.multiple]
    for option in single:
        option.multiple = True
    try:
        given = command.make_parser(ctx).parse_args(args=list(args))[0]
    finally:
        for option in single:
            option.multiple = False
    for option in options:
        flag, values = option.opts[0], given.get(option.name)
        if not isinstance(values, list):
            continue
        if option in single:
            refuse_two_values(flag, *values)
        # An unset variable, as in --account "$CLIENT", would otherwise give one client the whole book.
        if flag not in _MAY_BE_EMPTY and not all(value.strip() for value in values):
            raise Refusal(f"{flag} is empty", "Give it a value, or leave it out")


def _plainly(parameters: list[Any]) -> list[Any]:
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
        elif parameter.param_type_name == "argument":
            vars(parameter)["display_type_rich"] = lambda ctx: None
    return parameters


def expanded(given: Any) -> Any:
    """An argument with `~` and wildcards expanded, if it names files. Windows' shells leave that to us."""
    if files.ON_WINDOWS and isinstance(given, Path):
        return given.expanduser()
    if files.ON_WINDOWS and isinstance(given, list) and all(isinstance(each, Path) for each in given):
        return [path for pattern in given for path in _matching(pattern.expanduser())]
    return given


def _matching(pattern: Path) -> list[Path]:
    from glob import glob

    found = [] if pattern.exists() else sorted(glob(str(pattern), recursive=True))  # noqa: PTH207
    return [*map(Path, found)] or [pattern]


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _check_values(self, ctx, args)
        return super().parse_args(ctx, args)

    def get_params(self, ctx: Any) -> list[Any]:
        return _plainly(super().get_params(ctx))


class Group(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _check_values(self, ctx, args)
        return super().parse_args(ctx, args)

    def get_params(self, ctx: Any) -> list[Any]:
        return _plainly(super().get_params(ctx))
