"""Reads a query string by a report's declaration."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, Field, ValidationError, create_model

from commands.api import REPORTS
from commands.api.declaration import LARGEST_COUNT, Parameter
from ledger.basics.errors import Problem, Refusal

# A parameter that is repeated has a tuple.
Given = dict[str, Any]
_REPEATABLE = {p.name for declared in REPORTS.values() for p in declared.parameters if p.many}
Model = TypeVar("Model", bound=BaseModel)


def each(value: str | tuple[str, ...] | None) -> tuple[str, ...]:
    return (value,) if isinstance(value, str) else value or ()


def given_in(pairs: Iterable[tuple[str, str]]) -> Given:
    """A query string's parameters. `known-at` is `known_at`."""
    found: dict[str, dict[str, None]] = {}
    for typed, value in pairs:
        name = typed.replace("-", "_")
        if not value.isprintable():
            raise Refusal(f"The parameter {name!r} holds a control character", "Remove it")
        values = found.setdefault(name, {})
        values[value.strip()] = None
        if len(values) > 1 and name not in _REPEATABLE:
            raise Refusal(f"The parameter {name!r} is given twice, with different values", "Give it once")
    return {name: next(iter(values)) if len(values) == 1 else tuple(values) for name, values in found.items()}


def names_of(model: type[BaseModel]) -> list[str]:
    return [field.alias or name for name, field in model.model_fields.items()]


def parsed(given: Mapping[str, Any], model: type[Model], *others: type[BaseModel]) -> Model:
    """Refuses a parameter that no model has, or an empty one: either would quietly widen the answer."""
    own = names_of(model)
    known = [*own, *(name for other in others for name in names_of(other))]
    problems = [
        Problem(f"There is no parameter {name!r} here", f"Use {', '.join(known)}")
        if name not in known
        else Problem(f"The parameter {name!r} is empty", "Give it a value, or leave it out")
        for name, value in given.items()
        if name not in known or "" in each(value)
    ]
    try:
        found = model.model_validate({name: given[name] for name in own if given.get(name)})
    except ValidationError as invalid:
        for error in invalid.errors():
            wrong = "is missing" if error["type"] == "missing" else f"cannot be {error['input']!r}"
            problems.append(Problem(f"The parameter {error['loc'][0]!r} {wrong}", error["msg"]))
    if problems:
        raise Refusal(problems)
    return found


def _field(parameter: Parameter) -> tuple[Any, Any]:
    value: Any = {"count": int, "flag": bool}.get(parameter.type, str)
    if parameter.choices:
        value = Literal[parameter.choices]
    bounds: dict[str, Any] = {"ge": parameter.least, "le": LARGEST_COUNT} if value is int else {}
    if parameter.many:
        value = Annotated[tuple[value, ...], BeforeValidator(each)]
    default = ... if parameter.required else None
    return value | None, Field(
        default, alias=parameter.name, description=parameter.help + " Repeatable." * parameter.many, **bounds
    )


@cache
def model_of(*parameters: Parameter) -> type[BaseModel]:
    fields: dict[str, Any] = {f"{parameter.name}_": _field(parameter) for parameter in parameters}
    return create_model("Query", **fields)


def values_of(given: Given, parameters: tuple[Parameter, ...], *others: type[BaseModel]) -> dict[str, Any]:
    """The values of those parameters that are given, checked, by name."""
    return parsed(given, model_of(*parameters), *others).model_dump(by_alias=True, exclude_none=True)
