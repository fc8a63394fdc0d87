"""The columns of each kind of table, which follow from the fields of its model."""

import datetime as dt
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic import BaseModel

from commands.readers.values.cells import CellType
from ledger.facts import KINDS, Scope
from ledger.facts.models import MODELS


class Sample(NamedTuple):
    """A column's heading and its first cells, all folded. One that follows from others has no heading."""

    heading: str
    cells: set[str]


@dataclass(frozen=True)
class Layout:
    name: str
    columns: Mapping[str, CellType]
    # Columns that the header must have. Of a tuple, any one will do.
    required: Collection[str | tuple[str, ...]] = ()
    # An unknown column is refused, not just noted.
    closed: bool = False
    # An empty cell is None, except in these columns, where it is left out of its row.
    omitted_if_empty: Collection[str] = ()
    # Its rows are facts to record, not a statement's figures.
    of_facts: bool = False
    # Required columns that are sought under all their headings, and that a table may still do without.
    may_lack: Collection[str] = ()
    # Where the count of known columns cannot tell the kind, this does. It gets the columns by field, and the
    # others by their heading.
    recognises: Callable[[Mapping[str, Sample]], bool] | None = None

    def missing(self, present: Collection[str]) -> list[str]:
        choices = [(need,) if isinstance(need, str) else need for need in self.required]
        present = {*present, *self.may_lack}
        return [names[0] for names in choices if not any(name in present for name in names)]


# Where a field is written more freely than its stored type tells.
_BY_NAME = {
    "lot": CellType.SIZE,
    **dict.fromkeys(("currency", "base"), CellType.CURRENCY),
    **dict.fromkeys(("expiry", "first_expiry"), CellType.EXPIRY),
    **dict.fromkeys(("margin_interval", "short_option_adjustment", "offset"), CellType.PERCENTAGE),
}
_BY_TYPE = {Decimal: CellType.NUMBER, dt.date: CellType.DATE, str: CellType.TEXT}
_SERIES = (("class", "isin", "code"), ("expiry", "isin", "code"))
# The ledger fills these in itself.
_NOT_COLUMNS = ("report_id", "execution_id", "message_ids")
# A file cannot hold what only a command records, such as the outcome of a comparison.
IMPORTED_KINDS = tuple(kind for kind, record in KINDS.items() if record.traits.scope is not Scope.CONTROL)
_ONLY_IN_TOML = ("venue", "policy", "signer")


def alternatives(annotation: Any) -> Iterator[tuple[Any, list[Any]]]:
    """Each type that an annotation allows besides None, with its constraints."""
    if get_origin(annotation) is Annotated:
        inner, *constraints = get_args(annotation)
        yield from ((bare, [*constraints, *more]) for bare, more in alternatives(inner))
    elif get_origin(annotation) in (Union, UnionType):
        for member in get_args(annotation):
            yield from alternatives(member)
    elif annotation is not NoneType:
        yield annotation, []


def cell_type_of(name: str, annotation: Any) -> CellType | None:
    """None for a field that one cell cannot hold."""
    bare, constraints = next(alternatives(annotation))
    if get_origin(bare) is Literal:
        return CellType.WORD
    if get_origin(bare) is tuple:
        return CellType.DATES if cell_type_of("", get_args(bare)[0]) is CellType.DATE else None
    if bare is int:
        return CellType.WHOLE
    if bare not in _BY_TYPE:
        return None
    capitals = any(getattr(constraint, "to_upper", False) for constraint in constraints)
    return _BY_NAME.get(name) or (CellType.SYMBOL if capitals else _BY_TYPE[bare])


def annotations_of(model: type[BaseModel]) -> dict[str, Any]:
    """By the names that users write."""
    return {field.alias or name: field.rebuild_annotation() for name, field in model.model_fields.items()}


@cache
def fact_layouts() -> tuple[Layout, ...]:
    """A layout for each fact that a table can hold, with the flat fields of its model."""
    return tuple(_fact_layout(kind) for kind in IMPORTED_KINDS if kind not in _ONLY_IN_TOML)


def _fact_layout(kind: str) -> Layout:
    fields = {field.alias or name: field for name, field in MODELS[kind].model_fields.items()}
    required: list[str | tuple[str, ...]] = [name for name, field in fields.items() if field.is_required()]
    if "expiry" in fields:
        required += ("class", "expiry") if kind == "series" else _SERIES
    if kind == "account":
        required.append(("netting", "parent", "lei", "owner"))
    if kind == "allocation":
        required.append(("to_account", "to_member"))
    types = {name: cell_type_of(name, held) for name, held in annotations_of(MODELS[kind]).items()}
    return Layout(
        kind,
        {name: cell_type for name, cell_type in types.items() if cell_type and name not in _NOT_COLUMNS},
        required,
        # A term left out of an action changes every adjusted figure.
        closed=kind == "action",
        omitted_if_empty={name for name, field in fields.items() if field.default is not None},
        of_facts=True,
    )


FIELD_TYPES = {name: cell_type for layout in fact_layouts() for name, cell_type in layout.columns.items()}
