"""Derives a pydantic model from a declaration of `ledger.facts`."""

from collections.abc import Callable
from functools import cache, reduce
from operator import or_
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import msgspec
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StrictBool,
    StrictInt,
    StringConstraints,
    model_validator,
)

from ledger.facts.declaration import After, Before, FactStruct, GivenAs, Limits, OneOf, Unstored
from ledger.facts.models.base import Fact, Model

# Otherwise true would pass for 1, and "no" for false.
_STRICT = {int: StrictInt, bool: StrictBool}


@cache
def model_of(declared: type[FactStruct]) -> Any:
    stored = [field for field in msgspec.structs.fields(declared) if Unstored not in _marks(field.type)]
    stored.sort(key=lambda field: field.name not in declared.leading)
    namespace: dict[str, Any] = {
        "__module__": __name__,
        "__doc__": declared.__doc__,
        "__annotations__": {field.name: _accepted(field.type) for field in stored},
        **{field.name: _field(field) for field in stored},
        **properties_of(declared),
        **_validators(declared),
    }
    if kind_name := getattr(declared, "kind_name", None):
        return type(declared.__name__, (Fact,), {**namespace, "kind_name": kind_name})
    return type(declared.__name__, (Model,), namespace)


def properties_of(declared: type[FactStruct]) -> dict[str, property]:
    members = {name: member for base in reversed(declared.__mro__) for name, member in vars(base).items()}
    return {name: member for name, member in members.items() if isinstance(member, property)}


def checks_of(declared: type[FactStruct]) -> list[Callable[[Any], None]]:
    """The rules that span fields, those of base classes first."""
    bases = [base for base in reversed(declared.__mro__) if base is not FactStruct]
    return [vars(base)["check"] for base in bases if "check" in vars(base)]


def _validators(declared: type[FactStruct]) -> dict[str, Any]:
    checks = checks_of(declared)

    def completed(row: Any) -> Any:
        return declared.completed(row) if isinstance(row, dict) else row

    def checked(fact: Any) -> Any:
        for check in checks:
            check(fact)
        return fact

    validators: dict[str, Any] = {}
    if declared.completed is not FactStruct.completed:
        validators["_completed"] = model_validator(mode="before")(completed)
    if checks:
        validators["_checked"] = model_validator(mode="after")(checked)
    return validators


def _marks(annotation: Any) -> tuple[Any, ...]:
    return get_args(annotation)[1:] if get_origin(annotation) is Annotated else ()


def _field(field: msgspec.structs.FieldInfo) -> Any:
    default = field.default if field.default_factory is msgspec.NODEFAULT else field.default_factory()
    for mark in _marks(field.type):
        if isinstance(mark, GivenAs) and mark.default is not msgspec.NODEFAULT:
            default = mark.default
    if isinstance(default, FactStruct):
        default = model_of(type(default)).model_construct()
    alias = None if field.encode_name == field.name else field.encode_name
    return Field(alias=alias) if default is msgspec.NODEFAULT else Field(default, alias=alias)


def _accepted(annotation: Any) -> Any:
    """The annotation in pydantic's terms."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _marked(parts[0], parts[1:])
    if origin in (Union, UnionType):
        return reduce(or_, map(_accepted, parts))
    if origin in (tuple, list, dict):
        return origin[tuple(map(_accepted, parts))]
    if isinstance(annotation, type) and issubclass(annotation, FactStruct):
        return model_of(annotation)
    return _STRICT.get(annotation, annotation)


@cache
def _marked(plain: Any, marks: tuple[Any, ...]) -> Any:
    accepted = _accepted(marks[0].annotation if isinstance(marks[0], GivenAs) else plain)
    for mark in marks:
        match mark:
            case OneOf():
                accepted = Literal[mark.words]
            case Limits():
                accepted = Annotated[accepted, (StringConstraints if plain is str else Field)(**mark.limits)]
            case Before():
                accepted = Annotated[accepted, BeforeValidator(mark.change)]
            case After():
                accepted = Annotated[accepted, AfterValidator(mark.change)]
    return accepted
