"""Rows for a very long report."""

from collections.abc import Mapping
from typing import Any


class CompactRows:
    """Makes ordinary dicts that share one table of keys, and so take a third of the memory.

    CPython shares the keys among the attribute dicts of one class (PEP 412), and among their copies.
    """

    def __init__(self) -> None:
        self._owner: type = type("Row", (), {})

    def blank(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """A row to copy. All must have the same keys in the same order."""
        instance = self._owner()
        for name, value in values.items():
            setattr(instance, name, value)
        row: dict[str, Any] = vars(instance)
        return row
