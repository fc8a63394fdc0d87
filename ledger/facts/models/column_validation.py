"""Validates many flat rows a column at a time, by their model's own field types and rules.

Building a model for each row costs several times more than checking its values. What comes out here has the
model's fields and key, and encodes to the same bytes; a test holds it to that.
"""

from collections import deque
from collections.abc import Iterable, Mapping
from functools import cache
from itertools import repeat
from typing import Annotated, Any

import msgspec
from pydantic import TypeAdapter
from pydantic.fields import FieldInfo

from ledger.facts import KINDS as DECLARED
from ledger.facts import SCENARIOS
from ledger.facts.models import MODELS
from ledger.facts.models.derivation import checks_of, properties_of

KINDS = tuple(kind for kind, record in DECLARED.items() if record.traits.in_bulk)
_NEVER_REPEATED = ("id", "trade", "report_id", "execution_id", "message_ids")
_AMOUNTS = ("price", "mark_price", "short_adjustment", *SCENARIOS)
_MOST_REMEMBERED = 50_000


class _Field:
    def __init__(self, name: str, info: FieldInfo) -> None:
        self.stored_name = info.alias or name
        # A required field that is left out becomes None, which its type refuses.
        self._default = None if info.is_required() else info.default
        value: Any = Annotated[info.annotation, *info.metadata, None]
        self._validate = TypeAdapter(list[value]).validate_python
        self._known: dict[frozenset[type], dict[Any, Any]] = {}

    def checked(self, values: list[Any] | None, count: int) -> Iterable[Any]:
        if values is None:
            return repeat(self._validate([self._default])[0], count)
        if self.stored_name in _NEVER_REPEATED:
            return self._validate(values)
        if self.stored_name in _AMOUNTS and not isinstance(values[0], str):
            # Hashing a number takes as long as checking it. A reader gives one object for a repeated cell.
            objects = dict(zip(map(id, values), values, strict=True))
            if len(objects) == count:
                return self._validate(values)
            sound = dict(zip(objects, self._validate(list(objects.values())), strict=True))
            return map(sound.__getitem__, map(id, values))
        distinct = set(values)
        # Values of two types can be equal, and only one of them sound.
        known = self._known.setdefault(frozenset(map(type, distinct)), {})
        if len(known) > _MOST_REMEMBERED:
            known = self._known[frozenset(map(type, distinct))] = {}
        fresh = distinct.difference(known)
        given = [self._default if value is None else value for value in fresh]
        known.update(zip(fresh, self._validate(given), strict=True))
        return map(known.__getitem__, values)


class BulkValidator:
    def __init__(self, kind: str) -> None:
        model, declared = MODELS[kind], DECLARED[kind]
        self._fields = {name: _Field(name, info) for name, info in model.model_fields.items()}
        self._rules = checks_of(declared)
        self._row = msgspec.defstruct(
            model.__name__,
            [(name, Any, None) for name in self._fields],
            namespace=properties_of(declared),
            rename={name: field.stored_name for name, field in self._fields.items()},
            omit_defaults=True,
            gc=False,
        )

    def __call__(self, columns: Mapping[str, list[Any]]) -> list[Any] | None:
        """A column holds one type, and None for an empty cell. None if any row is unsound."""
        count, fields = len(next(iter(columns.values()))), self._fields.values()
        if columns.keys() - {field.stored_name for field in fields}:
            return None
        try:
            facts = list(map(self._row, *[f.checked(columns.get(f.stored_name), count) for f in fields]))
            for rule in self._rules:
                deque(map(rule, facts), maxlen=0)
        except ValueError:
            return None
        return facts


bulk_validator = cache(BulkValidator)
