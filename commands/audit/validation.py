"""Checks the stored facts against their models, thousands at once, while the chain is followed."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import groupby, repeat
from operator import itemgetter
from typing import Any

import msgspec

from ledger.facts import TOPICS
from ledger.facts.models import MODELS, column_validation
from ledger.store.chain import Event
from ledger.store.stored_facts import validated
from ledger.store.walk import BadLink, Walk

# What makes an event a fact: its originator, topic and state.
_FACT = itemgetter(1, 3, 9)
_ORIGINATOR, _TOPIC, _STATE = map(itemgetter, range(3))
_BULK_KINDS = {TOPICS[kind]: kind for kind in column_validation.KINDS}
# For fewer, a model for each is quicker.
_FEWEST_IN_BULK = 20


class ValidatingWalk(Walk):
    def __init__(self, sought: str | None = None) -> None:
        super().__init__(sought=sought)
        # Whether another process has validated the events from a first to a last.
        self.validated_elsewhere: Callable[[int, int], bool] = lambda *_: False

    def _all_hold(self, events: Sequence[Any]) -> bool:
        return super()._all_hold(events) and (
            self.validated_elsewhere(events[0][0], events[-1][0]) or are_valid(map(_FACT, events))
        )

    def _event(self, event: Event) -> None:
        super()._event(event)
        try:
            validated(event.originator_id, event.topic, event.state)
        except ValueError as error:
            self.sequence -= 1
            name, why = f"Event {event.sequence} ({event.originator_id})", " ".join(str(error).split())
            raise BadLink(event.sequence, f"{name} is not a valid fact: {why[:200]}") from None


def are_valid(facts: Iterable[Any]) -> bool:
    """Whether each is a fact that its model accepts, or a cancellation."""
    try:
        for topic, group in groupby(sorted(facts, key=_TOPIC), _TOPIC):
            alike = list(group)
            if topic in _BULK_KINDS and len(alike) >= _FEWEST_IN_BULK:
                if not _are_valid_in_bulk(_BULK_KINDS[topic], alike):
                    return False
                continue
            for originator, _, state in alike:
                validated(originator, topic, state)
    except (ValueError, msgspec.DecodeError):
        return False
    return True


def _are_valid_in_bulk(kind: str, events: list[Any]) -> bool:
    if not all(map(str.startswith, map(_ORIGINATOR, events), repeat(f"{kind}:"))):
        return False
    names, decoder = _flat(kind)
    rows = map(msgspec.structs.astuple, map(decoder.decode, map(_STATE, events)))
    columns = {
        name: list(values)
        for name, values in zip(names, zip(*rows, strict=True), strict=True)
        if values[0] is not None or values.count(None) < len(events)
    }
    return bool(columns) and column_validation.bulk_validator(kind)(columns) is not None


@cache
def _flat(kind: str) -> tuple[list[str], msgspec.json.Decoder[Any]]:
    """Takes only text and whole numbers, so that `null` cannot pass for absent, nor `true` for 1."""
    names = [info.alias or name for name, info in MODELS[kind].model_fields.items()]
    fields: list[Any] = [(f"field{place}", str | int, None) for place in range(len(names))]
    renamed = {field[0]: name for field, name in zip(fields, names, strict=True)}
    row = msgspec.defstruct(kind, fields, rename=renamed, forbid_unknown_fields=True, gc=False)
    return names, msgspec.json.Decoder(row)
