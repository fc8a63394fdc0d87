"""Turns parsed rows into facts, and a model's objections into located problems."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from functools import cache
from typing import Any, get_args

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from commands.readers.source import Batch
from ledger.basics.errors import Problem, Remarks
from ledger.facts.models import MODELS, column_validation
from ledger.facts.models.base import Fact, FieldError, Model
from ledger.facts.rows import Rows
from ledger.facts.values import CURRENCY_PATTERN, ISIN_PATTERN, LEI_PATTERN, NAME_PATTERN, SYMBOL_PATTERN

_PATTERNS = {
    SYMBOL_PATTERN: "Use letters, digits and . _ & + - only",
    NAME_PATTERN: "Use text on one line, without control characters",
    CURRENCY_PATTERN: "A currency is three letters, such as EUR",
    LEI_PATTERN: "An LEI is 18 letters or digits, then two check digits",
    ISIN_PATTERN: "An ISIN is two letters, then ten letters or digits",
}


@cache
def _adapter(kind: str) -> TypeAdapter[list[Fact]]:
    model: Any = MODELS[kind]
    model.model_rebuild()
    return TypeAdapter(list[model])


def validated(batch: Batch, file: str | None, remarks: Remarks) -> tuple[list[Any], Sequence[int]]:
    """The sound facts, with the index of each in the batch."""
    if isinstance(batch.rows, Rows) and batch.kind in column_validation.KINDS:
        facts = column_validation.bulk_validator(batch.kind)(batch.rows.columns)
        # Otherwise some row is unsound, and its model says why.
        if facts:
            return facts, range(len(facts))
    try:
        return _adapter(batch.kind).validate_python(list(batch.rows)), range(len(batch.rows))
    except ValidationError as error:
        errors = error.errors(include_url=False)
    for found in errors:
        index, *path = found["loc"]
        assert isinstance(index, int)
        field, message, remedy, value = _explained(batch.kind, path, found)
        remarks.problem(located(batch, index, file, message, remedy, field, value))
    refused = {found["loc"][0] for found in errors}
    sound = [index for index in range(len(batch.rows)) if index not in refused]
    return _adapter(batch.kind).validate_python([batch.rows[index] for index in sound]), sound


def located(
    batch: Batch,
    index: int,
    file: str | None,
    message: str,
    remedy: str,
    field: str = "",
    value: object = None,
) -> Problem:
    line = batch.lines[index]
    if batch.field_lines:
        lines = batch.field_lines[index]
        line = lines.get(field) or lines.get(field.partition(".")[0]) or line
    shown = None if value is None or isinstance(value, Mapping | list) else str(value)
    return Problem(message, remedy, file, line, batch.labels.get(field, field) or None, shown)


def _explained(kind: str, path: list[int | str], error: ErrorDetails) -> tuple[str, str, str, object]:
    field = ".".join(str(part + 1 if isinstance(part, int) else part) for part in path)
    context, value = error.get("ctx", {}), error["input"]
    cause = context.get("error")
    if isinstance(cause, FieldError):
        given = value.get(cause.field) if isinstance(value, Mapping) else None
        return f"{field}.{cause.field}".lstrip("."), str(cause), cause.remedy, given
    if error["type"] == "missing" or value is None:
        return field, "A value is missing", "Fill it in", None
    if error["type"] == "extra_forbidden":
        model = _model_at(MODELS[kind], path[:-1])
        names = [info.alias or name for name, info in model.model_fields.items() if name != "rules"]
        close = get_close_matches(str(path[-1]), names, 1)
        remedy = (
            f"Write {close[0]}, if that was meant" if close else f"Remove it; the keys are {', '.join(names)}"
        )
        return field, "There is no such key", remedy, None
    if error["type"] == "string_pattern_mismatch":
        return field, "The text is not valid here", _PATTERNS.get(context["pattern"], "Correct it"), value
    if error["type"] == "int_type" and isinstance(value, str):
        return field, "It must be a whole number, and this is text", "Give it without quotes", value
    message = str(cause) if isinstance(cause, ValueError) else error["msg"].replace("Input should", "It must")
    return field, message[0].upper() + message[1:], "Correct it", value


def _model_at(model: type[Model], path: list[int | str]) -> type[Model]:
    """The model of the table that the path leads to."""
    for name in path:
        if name in model.model_fields:
            (model,) = _models_in(model.model_fields[str(name)].annotation)
    return model


def _models_in(annotation: Any) -> list[type[Model]]:
    if parts := get_args(annotation):
        return [model for part in parts for model in _models_in(part)]
    return [annotation] if isinstance(annotation, type) and issubclass(annotation, Model) else []
