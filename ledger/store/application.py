"""The `eventsourcing` application: each fact is an originator, and its corrections are its versions."""

import os
import re
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec
from eventsourcing.application import Application
from eventsourcing.persistence import ApplicationRecorder, JSONTranscoder, Mapper, StoredEvent
from eventsourcing.utils import Environment, EnvType, register_topic

from ledger.basics.errors import Refusal
from ledger.facts import CANCELLATION, TOPICS
from ledger.store.backend import Backend
from ledger.store.backend import CreatedMeanwhile as CreatedMeanwhile
from ledger.store.notifications import LogRecorder

if TYPE_CHECKING:
    from ledger.facts.models.base import Fact

LOCATION_VARIABLE = "CLEARING_LEDGER_DB"
_ENCODER = msgspec.json.Encoder()


class Revision:
    """A version of a fact, as a follower receives it. The `fact` of a cancellation is None."""

    originator_id: str
    originator_version: int

    def __init__(self, originator_id: str, originator_version: int, fact: "Fact | None") -> None:
        self.originator_id, self.originator_version = originator_id, originator_version
        self.fact = fact

    def __repr__(self) -> str:
        return f"Revision({self.originator_id!r}, {self.originator_version}, {self.fact!r})"

    @property
    def kind(self) -> str:
        return self.originator_id.partition(":")[0]

    @property
    def key(self) -> str:
        return self.originator_id.partition(":")[2]

    @cached_property
    def fact(self) -> "Fact | None":
        # A follower's own stock mapper skips __init__, and leaves the stored fields as attributes.
        fields = {name: value for name, value in vars(self).items() if not name.startswith("originator_")}
        return _validated(self.kind, _ENCODER.encode(fields)) if fields else None


def _validated(kind: str, state: bytes) -> "Fact":
    from ledger.facts.models import MODELS

    return MODELS[kind].model_validate_json(state)


for _topic in (*TOPICS.values(), CANCELLATION):
    register_topic(_topic, Revision)


class FactMapper(Mapper[str]):
    """Validates on the way out as on the way in, and knows a closed list of topics."""

    def to_stored_event(self, domain_event: Any) -> StoredEvent:
        fact = domain_event.fact
        topic, state = (TOPICS[fact.kind_name], self.states([fact])[0]) if fact else (CANCELLATION, "{}")
        return StoredEvent(domain_event.originator_id, domain_event.originator_version, topic, state.encode())

    @staticmethod
    def states(facts: list[Any]) -> list[str]:
        """The stored JSON of facts of one kind: models, or rows that were validated in bulk."""
        if not facts:
            return []
        if isinstance(facts[0], msgspec.Struct):
            return _ENCODER.encode_lines(facts).decode().split("\n")[:-1]
        to_json = type(facts[0]).__pydantic_serializer__.to_json
        return [to_json(fact, exclude_none=True).decode() for fact in facts]

    def to_domain_event(self, stored_event: StoredEvent) -> Revision:
        originator_id, topic = str(stored_event.originator_id), stored_event.topic
        kind = originator_id.partition(":")[0]
        if kind not in TOPICS or topic not in (TOPICS[kind], CANCELLATION):
            raise ValueError(f"{topic!r} is not a known topic for a {kind}")
        fact = None if topic == CANCELLATION else _validated(kind, stored_event.state)
        return Revision(originator_id, stored_event.originator_version, fact)


def is_url(location: str, whose: str = "ledger's") -> bool:
    """Whether a location is PostgreSQL's. What is neither that nor a path is refused without being shown."""
    if location.startswith(("postgresql://", "postgres://")):
        return True
    if not location or location == ":memory:" or re.search(r"://|^postgres(ql)?:|password=", location, re.I):
        raise Refusal(f"The {whose} location is not understood", "Give a file's path or a postgresql:// URL")
    return False


def _backend(location: str) -> Backend:
    if is_url(location):
        from ledger.store.postgres import PostgresBackend  # psycopg is slow to import.

        return PostgresBackend(location)
    from ledger.store.sqlite import SQLiteBackend

    return SQLiteBackend(Path(location).expanduser())


class LedgerApplication(Application[str]):
    """The ledger at CLEARING_LEDGER_DB, in `env` or else in the environment. It connects on first use."""

    name = "ledger"
    log_section_size = 10_000

    def __init__(self, env: EnvType | None = None) -> None:
        default = os.environ.get(LOCATION_VARIABLE) or "ledger.db"
        given = (env or {}).get(LOCATION_VARIABLE, default)
        self.backend = _backend(given)
        self.location = given if is_url(given) else str(Path(given).expanduser().absolute())
        super().__init__()

    def construct_env(self, name: str, env: EnvType | None = None) -> Environment:
        # The process environment must not redirect the store or switch on encryption.
        return Environment(name, {})

    def construct_mapper(self) -> Mapper[str]:
        return FactMapper(JSONTranscoder())

    def construct_recorder(self) -> ApplicationRecorder:
        return LogRecorder(self.backend)

    def close(self) -> None:
        super().close()
        self.backend.close()
