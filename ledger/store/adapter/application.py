"""The `eventsourcing` application: each fact is an originator, and its corrections are its versions."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import msgspec
from eventsourcing.application import Application
from eventsourcing.persistence import ApplicationRecorder, JSONTranscoder, Mapper, StoredEvent
from eventsourcing.utils import Environment, EnvType, register_topic

from ledger.facts import CANCELLATION, TOPICS
from ledger.store.adapter import APPLICATION_NAME
from ledger.store.adapter.notifications import LogRecorder
from ledger.store.location import LOCATION_VARIABLE, Store, default_location
from ledger.store.stored_facts import states_of, validated

if TYPE_CHECKING:
    from ledger.facts.models.base import Fact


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
        return (
            validated(self.originator_id, TOPICS[self.kind], msgspec.json.encode(fields)) if fields else None
        )


for _topic in (*TOPICS.values(), CANCELLATION):
    register_topic(_topic, Revision)


class FactMapper(Mapper[str]):
    """Validates on the way out as on the way in, and knows a closed list of topics."""

    def to_stored_event(self, domain_event: Any) -> StoredEvent:
        fact = domain_event.fact
        topic, state = (TOPICS[fact.kind_name], states_of([fact])[0]) if fact else (CANCELLATION, "{}")
        return StoredEvent(domain_event.originator_id, domain_event.originator_version, topic, state.encode())

    def to_domain_event(self, stored_event: StoredEvent) -> Revision:
        originator_id = str(stored_event.originator_id)
        fact = validated(originator_id, stored_event.topic, stored_event.state)
        return Revision(originator_id, stored_event.originator_version, fact)


class LedgerApplication(Application[str]):
    """The ledger at CLEARING_LEDGER_DB, in `env` or else in the environment. It connects on first use."""

    name = APPLICATION_NAME
    log_section_size = 10_000

    def __init__(self, env: EnvType | None = None, store: Store | None = None) -> None:
        self.store = store or Store((env or {}).get(LOCATION_VARIABLE, default_location()))
        self.backend = self.store.backend
        super().__init__()

    def __del__(self) -> None:
        """The library would close the ledger here, under a notification log that is still in use."""

    def construct_env(self, name: str, env: EnvType | None = None) -> Environment:
        # The process environment must not redirect the store or switch on encryption.
        return Environment(name, {})

    def construct_mapper(self) -> Mapper[str]:
        return FactMapper(JSONTranscoder())

    def construct_recorder(self) -> ApplicationRecorder:
        return LogRecorder(self.store)

    def close(self) -> None:
        super().close()
        self.store.close()
