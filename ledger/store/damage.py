"""Finds what is damaged in a ledger: the log itself, the file around it, or only an index.

A query trusts the database, since checking it takes as long as reading all of it. So damage can show as any
error, far from its cause. `DiagnosingBackend` looks for the cause when that happens, and only then.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

import msgspec

from ledger.basics.errors import Refusal
from ledger.store import queries
from ledger.store.backend import Backend, Damage, unreadable
from ledger.store.chain import Write
from ledger.store.session import Session
from ledger.store.walk import Walk

# How Python reports data of a shape that the code does not expect.
_SYMPTOMS = (
    *(ArithmeticError, AssertionError, AttributeError, LookupError, RuntimeError, StopIteration),
    *(TypeError, ValueError, msgspec.MsgspecError),
)


def check_indexes(session: Session) -> None:
    """Raises `Damage` unless every index leads to exactly the rows of its table."""
    if damaged := session.damaged_indexes():
        raise Damage(
            f"The database's index {' and '.join(damaged)} does not match its table, so answers can be wrong",
            "Run `rebuild`, which makes the index and the checkpoints anew",
        )


def check_chain_since_close(session: Session, head: Write) -> None:
    """From the write of the last close, since that close checked what came before."""
    closes = queries.events_with_prefix(session, "close:", head.last_sequence)
    last_close = max((event.sequence for event in closes if event.originator_version == 1), default=1)
    Walk(after=session.last_write(last_close - 1)).follow(session, head)


def find_damage(backend: Backend) -> Damage | None:
    """The log comes first, because a changed row also disagrees with its indexes."""
    try:
        with backend.reading() as session:
            with session.without_indexes():
                Walk().follow(session)
            check_indexes(session)
    except Damage as damage:
        return damage
    except _SYMPTOMS as error:
        return unreadable(backend.name, f"{type(error).__name__}: {error}"[:200])
    return None


class DiagnosingBackend:
    """Turns an error that damage explains into a refusal that names the damage. Any other error passes."""

    def __init__(self, backend: Backend) -> None:
        self._backend, self.name = backend, backend.name

    @contextmanager
    def reading(self) -> Iterator[Session]:
        with self._diagnosing(), self._backend.reading() as session:
            yield session

    @contextmanager
    def writing(self, *, create: bool) -> Iterator[Session]:
        with self._diagnosing(), self._backend.writing(create=create) as session:
            yield session

    def listening(self) -> AbstractContextManager[Callable[[float], bool]]:
        return self._backend.listening()

    def close(self) -> None:
        self._backend.close()

    def damage(self) -> Damage | None:
        """None also if the ledger cannot be examined."""
        with suppress(Refusal):
            return find_damage(self._backend)
        return None

    @contextmanager
    def _diagnosing(self) -> Iterator[None]:
        try:
            yield
        except (Damage, *_SYMPTOMS):
            if damage := self.damage():
                raise damage from None
            raise
