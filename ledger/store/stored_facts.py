"""Turns facts into the JSON that an event stores, and back through their validation models."""

from typing import TYPE_CHECKING, Any

import msgspec

from ledger.facts import CANCELLATION, TOPICS

if TYPE_CHECKING:
    from ledger.facts.models.base import Fact

_ENCODER = msgspec.json.Encoder()


def states_of(facts: list[Any]) -> list[str]:
    """The stored JSON of facts of one kind: models, or rows that were validated in bulk."""
    if not facts:
        return []
    if isinstance(facts[0], msgspec.Struct):
        return _ENCODER.encode_lines(facts).decode().split("\n")[:-1]
    to_json = type(facts[0]).__pydantic_serializer__.to_json
    return [to_json(fact, exclude_none=True).decode() for fact in facts]


def validated(originator_id: str, topic: str, state: str | bytes) -> "Fact | None":
    """An event's fact, or None for a cancellation. Raises `ValueError` unless it is a valid one."""
    from ledger.facts.models import MODELS  # pydantic is slow to import.

    kind = originator_id.partition(":")[0]
    if kind not in TOPICS or topic not in (TOPICS[kind], CANCELLATION):
        raise ValueError(f"{topic!r} is not a known topic for a {kind}")
    return None if topic == CANCELLATION else MODELS[kind].model_validate_json(state)
