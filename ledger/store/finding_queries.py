"""The reads behind the checks for findings. Each costs little in a ledger that has no such finding."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date

from ledger.store.chain import Event
from ledger.store.replay_queries import BETWEEN_ACCOUNTS, OF_ONE_ACCOUNT, FactRow
from ledger.store.session import EVENT_COLUMNS, STANDING, Session


def streams_dealt_in(
    session: Session, streams: Sequence[str], accounts: Collection[str], up_to: str
) -> set[str]:
    """The streams in which a fact up to a day, standing or not, names one of the accounts."""
    if not streams:
        return set()
    wanted, parameter = session.pairs(dict.fromkeys(streams, ""))
    tests, values = [], []
    for which, field in ((OF_ONE_ACCOUNT, "account"), (BETWEEN_ACCOUNTS, "to_account")):
        among, names = session.among(session.field("e.state", field), sorted(accounts))
        condition = f"e.stream = w.key AND e.day <= ? AND {which.format(e='e.')} AND {among}"
        tests.append(f"EXISTS (SELECT 1 FROM stored_events e WHERE {condition})")
        values += [up_to, names]
    return {
        name
        for (name,) in session.rows(
            f"SELECT w.key FROM {wanted} w WHERE {' OR '.join(tests)}", parameter, *values
        )
    }


def openings_of(
    session: Session, streams: Sequence[str], accounts: Collection[str], known_at: int
) -> list[FactRow]:
    """The standing opening balances of these accounts, found by their keys: `opening:DATE/ACCOUNT/SERIES`."""
    prefixes = [f"opening:{day}/{account}" for day in _opening_days(session) for account in accounts]
    if not (prefixes and streams):
        return []
    wanted, parameter = session.pairs({f"{prefix}/": f"{prefix}0" for prefix in prefixes})
    among, names = session.among("e.stream || ''", streams)
    of_accounts, account_names = session.among(session.field("e.state", "account"), sorted(accounts))
    return session.rows(
        f"SELECT DISTINCT e.sequence, e.topic, e.state, NULL FROM {wanted} w CROSS JOIN stored_events e "
        f"WHERE e.originator_id > w.key AND e.originator_id < w.value AND {among} AND {STANDING} "
        f"AND {of_accounts}",
        *(parameter, names, known_at, known_at, account_names),
    )


def _opening_days(session: Session) -> Iterator[str]:
    sql = (
        "SELECT min(originator_id) FROM stored_events WHERE originator_id > ? AND originator_id < 'opening;'"
    )
    after = "opening:"
    while name := session.rows(sql, after)[0][0]:
        day = name.removeprefix("opening:").partition("/")[0]
        yield day
        after = f"opening:{day}0"


def writes_ahead_of_their_time(session: Session, known_at: int) -> list[tuple[int, int, str, str]]:
    """First and last event, day of recording and latest day of the writes that left business dated after that
    day.
    """
    recorded = "substr(recorded_at, 1, 10)"
    return session.rows(
        f"SELECT first_sequence, last_sequence, {recorded}, latest_day FROM writes "
        f"WHERE last_sequence <= ? AND latest_day > {recorded} ORDER BY last_sequence",
        known_at,
    )


def events_dated_after(
    session: Session, streams: Sequence[str], day: str, span: tuple[int, int], known_at: int
) -> list[Event]:
    """The standing events of one write that are filed after a day."""
    among, names = session.among("e.stream || ''", streams)
    found = session.rows(
        f"SELECT {EVENT_COLUMNS} FROM stored_events e WHERE e.sequence >= ? AND e.sequence <= ? "
        f"AND e.day || '' > ? AND {among} AND {STANDING}",
        *(*span, day, names, known_at, known_at),
    )
    return sorted(map(Event._make, found))


def days_priced(session: Session, days: Iterable[date], name: str, known_at: int) -> list[date]:
    """Those of the days with a price of a series, or of any series whose key starts with `name` and a slash.

    Only the index of keys is searched: a price's is `price:DATE/SERIES`.
    """
    wanted, parameter = session.pairs({str(day): f"price:{day}/{name}" for day in days})
    keys = (
        "(e.originator_id = w.value OR (e.originator_id > w.value || '/' AND e.originator_id < "
        "w.value || '0'))"
    )
    among = f"e.originator_id >= w.value AND e.originator_id < w.value || '0' AND {keys}"
    found = session.rows(
        f"SELECT w.key FROM {wanted} w WHERE EXISTS (SELECT 1 FROM stored_events e WHERE {among} "
        f"AND {STANDING})",
        *(parameter, known_at, known_at),
    )
    return sorted(date.fromisoformat(day) for (day,) in found)
