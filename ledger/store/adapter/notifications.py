"""The log as `eventsourcing` reads it. A notification's id is its event's sequence number.

Sequence numbers are given under the write lock, without gaps, and a write commits whole. So a follower that
has read up to a number has missed nothing, and the last notification is always the end of a write.
"""

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from threading import Lock
from time import monotonic
from typing import Any
from uuid import UUID

from eventsourcing.persistence import ApplicationRecorder, Notification, StoredEvent, Subscription

from ledger.basics.errors import Refusal
from ledger.store import queries
from ledger.store.location import Store
from ledger.store.schema import NoLedger

_PAGE = 1000
# How soon a waiting follower notices that it was stopped, and how often it looks without being told to.
_SLICE_SECONDS, _LOOK_SECONDS = 0.2, 5


class LogRecorder(ApplicationRecorder):
    """To a follower, a ledger that does not exist yet is an empty one."""

    def __init__(self, store: Store) -> None:
        self._store = store  # The ledger stays open while anything holds its store.
        self.backend = store.backend

    def insert_events(self, stored_events: Sequence[StoredEvent], **kwargs: Any) -> Sequence[int] | None:
        raise Refusal("Events saved here would be neither checked nor chained", "Use `Ledger.record`")

    def select_events(
        self,
        originator_id: UUID | str,
        *,
        gt: int | None = None,
        lte: int | None = None,
        desc: bool = False,
        limit: int | None = None,
    ) -> Sequence[StoredEvent]:
        with self.backend.reading() as session:
            events = session.revisions([str(originator_id)]).get(str(originator_id), [])
        wanted = [
            StoredEvent(event.originator_id, event.originator_version, event.topic, event.state.encode())
            for event in events
            if (gt is None or event.originator_version > gt)
            and (lte is None or event.originator_version <= lte)
        ]
        return (wanted[::-1] if desc else wanted)[:limit]

    def select_notifications(
        self,
        start: int | None,
        limit: int,
        stop: int | None = None,
        topics: Sequence[str] = (),
        *,
        inclusive_of_start: bool = True,
    ) -> Sequence[Notification]:
        after = 0 if start is None else start - inclusive_of_start
        return self.page(after, limit, stop, topics)[0]

    def page(
        self, after: int, limit: int, stop: int | None, topics: Sequence[str]
    ) -> tuple[list[Notification], int]:
        """The notifications, and the sequence number up to which the log was searched for them."""
        try:
            with self.backend.reading() as session:
                head = session.last_write().last_sequence
                last = head if stop is None else min(stop, head)
                rows = queries.page_of_events(session, after, last, topics, max(limit, 0))
        except NoLedger:
            return [], after
        found = [
            Notification(fact, version, topic, state.encode(), n) for fact, version, topic, state, n in rows
        ]
        return found, found[-1].id if found and len(found) == limit else max(last, after)

    def max_notification_id(self) -> int | None:
        try:
            with self.backend.reading() as session:
                return session.last_write().last_sequence or None
        except NoLedger:
            return None

    def subscribe(self, gt: int | None = None, topics: Sequence[str] = ()) -> "LogSubscription":
        return LogSubscription(self, gt, topics)


class LogSubscription(Subscription[LogRecorder]):
    """Gives what is recorded, then waits for more, until any thread stops it."""

    def __init__(self, recorder: LogRecorder, gt: int | None = None, topics: Sequence[str] = ()) -> None:
        super().__init__(recorder, gt, topics)
        self._searched_to = gt or 0
        self._unread: deque[Notification] = deque()
        self._listener = ExitStack()
        self._wait: Callable[[float], bool] | None = None
        self._waiting = Lock()

    def __next__(self) -> Notification:
        while not self._has_been_stopped:
            if self._unread:
                return self._unread.popleft()
            page, self._searched_to = self._recorder.page(self._searched_to, _PAGE, None, self._topics)
            self._unread.extend(page)
            if not page:
                self.await_write()
        self._hang_up()
        raise StopIteration

    def __exit__(self, *args: object, **kwargs: Any) -> None:
        super().__exit__(*args, **kwargs)
        self._hang_up()

    def await_write(self) -> None:
        """Returns when the log is worth another look."""
        with self._waiting:
            if self._wait is None and not self._has_been_stopped:
                # A write may have come before the listening began, so the caller looks once more.
                self._wait = self._listener.enter_context(self._recorder.backend.listening())
                return
            deadline = monotonic() + _LOOK_SECONDS
            while self._wait and not self._has_been_stopped and monotonic() < deadline:
                if self._wait(_SLICE_SECONDS):
                    return

    def _hang_up(self) -> None:
        with self._waiting:
            self._listener.close()
