"""Ways to hold a very long report in less memory."""

import zlib
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, Generic, TypeVar

import msgspec

Item = TypeVar("Item")
_ITEMS_IN_A_PART = 2000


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


class Packed(Generic[Item]):
    """A list that is kept as compressed MessagePack, and can only be extended and read through."""

    def __init__(self, shape: Any) -> None:
        """`shape` is the type of an item."""
        self._decoder = msgspec.msgpack.Decoder(list[shape])
        self._parts: list[bytes] = []

    def extend(self, items: Iterable[Item]) -> None:
        coming = iter(items)
        while part := list(islice(coming, _ITEMS_IN_A_PART)):
            self._parts.append(zlib.compress(msgspec.msgpack.encode(part), 1))

    def __iter__(self) -> Iterator[Item]:
        for part in self._parts:
            yield from self._decoder.decode(zlib.decompress(part))
