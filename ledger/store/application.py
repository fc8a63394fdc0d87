"""The `eventsourcing` application: each fact is an originator, and its corrections are its versions."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

import msgspec
from eventsourcing.application import Application
from eventsourcing.persistence import ApplicationRecorder, JSONTranscoder, Mapper, StoredEvent
from eventsourcing.utils import Environment, EnvType

from ledger.errors import Refusal
from ledger.records import CANCELLATION, TOPICS
from ledger.store.session import Session

if TYPE_CHECKING:
    from ledger.facts.fields import Fact

LOCK_TIMEOUT_VARIABLE = "CLEARING_LEDGER_LOCK_TIMEOUT"
_ENCODER = msgspec.json.Encoder()


class CreatedMeanwhile(Exception):
    """Another process made the ledger while this one prepared its first write."""


def lock_timeout() -> float:
    """Seconds that a write waits for another to finish."""
    text = os.environ.get(LOCK_TIMEOUT_VARIABLE, "10")
    try:
        if 0 < float(text) <= 86400:
            return float(text)
    except ValueError:
        pass
    raise Refusal(f"{LOCK_TIMEOUT_VARIABLE} is {text!r}", "Set it to a number of seconds up to 86400")


def locked(name: str) -> Refusal:
    return Refusal(
        f"Another write holds the lock on {name}, and nothing was written",
        f"Try again, or wait longer by setting {LOCK_TIMEOUT_VARIABLE} (seconds)",
    )


@dataclass(frozen=True)
class Revision:
    """A version of a fact. A cancellation has no content."""

    originator_id: str
    originator_version: int
    fact: "Fact | None"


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
        from ledger.facts import MODELS  # Slow to import, and no query needs it.

        originator_id, topic = str(stored_event.originator_id), stored_event.topic
        kind = originator_id.partition(":")[0]
        if kind not in TOPICS or topic not in (TOPICS[kind], CANCELLATION):
            raise ValueError(f"{topic!r} is not a known topic for a {kind}")
        fact = None if topic == CANCELLATION else MODELS[kind].model_validate_json(stored_event.state)
        return Revision(originator_id, stored_event.originator_version, fact)


class Backend(Protocol):
    """A database that holds one ledger. `name` never shows a password."""

    name: str

    @property
    def recorder(self) -> ApplicationRecorder: ...

    def reading(self) -> AbstractContextManager[Session]:
        """A snapshot that takes no lock."""

    def writing(self, *, create: bool) -> AbstractContextManager[Session]:
        """Holds the write lock. Commits on leaving, unless an exception passes."""

    def close(self) -> None: ...


class LedgerApplication(Application[str]):
    name = "ledger"

    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        super().__init__()

    def construct_env(self, name: str, env: EnvType | None = None) -> Environment:
        # The process environment must not redirect the store or switch on encryption.
        return Environment(name, {})

    def construct_mapper(self) -> Mapper[str]:
        return FactMapper(JSONTranscoder())

    def construct_recorder(self) -> ApplicationRecorder:
        return self.backend.recorder

    def revisions(self, kind: str, key: str) -> Iterator[Revision]:
        """The committed versions of a fact, validated, oldest first."""
        for revision in self.events.get(f"{kind}:{key}"):
            assert isinstance(revision, Revision)
            yield revision

    def close(self) -> None:
        super().close()
        self.backend.close()
