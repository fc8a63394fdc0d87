"""Validates many flat rows a column at a time, by their model's own field types and rules.

Building a model for each row costs several times more than checking its values. What comes out here has the
model's fields and key, and encodes to the same bytes; a test holds it to that.
"""

from collections import deque
from collections.abc import Sequence
from functools import cache
from itertools import repeat
from typing import Annotated, Any

import msgspec
from pydantic import TypeAdapter

from ledger.facts import MODELS

KINDS = ("trade", "price", "risk_array", "underlying_price", "opening", "exercise", "transfer")


class BulkValidator:
    def __init__(self, kind: str) -> None:
        model = MODELS[kind]
        fields = model.model_fields
        self._stored_names = {name: info.alias or name for name, info in fields.items()}
        # A required field that is left out becomes None, which its type refuses.
        self._defaults = [None if info.is_required() else info.default for info in fields.values()]
        types: list[Any] = [Annotated[info.annotation, *info.metadata, None] for info in fields.values()]
        self._columns: list[TypeAdapter[list[Any]]] = [TypeAdapter(list[each]) for each in types]  # type: ignore[valid-type]
        self._rules = [rule.func for rule in model.__pydantic_decorators__.model_validators.values()]
        self._row = msgspec.defstruct(
            model.__name__,
            [(name, Any, None) for name in fields],
            namespace={name: getattr(model, name) for name in ("key", "series_key") if hasattr(model, name)},
            rename=self._stored_names,
            omit_defaults=True,
            gc=False,
        )

    def __call__(self, rows: Sequence[dict[str, Any]]) -> list[Any] | None:
        """None if any row is unsound: the model then says what is wrong with it."""
        given = set[str]().union(*rows)
        if not given.issubset(self._stored_names.values()):
            return None
        columns: list[Any] = []
        try:
            for name, default, column in zip(
                self._stored_names.values(), self._defaults, self._columns, strict=True
            ):
                if name in given:
                    columns.append(
                        column.validate_python(list(map(dict.get, rows, repeat(name), repeat(default))))
                    )
                else:
                    columns.append(column.validate_python([default]) * len(rows))
            facts = list(map(self._row, *columns))
            for rule in self._rules:
                deque(map(rule, facts), maxlen=0)
        except ValueError:
            return None
        return facts


bulk_validator = cache(BulkValidator)
