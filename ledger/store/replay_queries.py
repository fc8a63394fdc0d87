"""The reads that a replay makes, and the indexes that spare them the rest of the log.

The indexes are a cache. Without them every statement here gives the same rows, more slowly.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from ledger.basics.logs import log
from ledger.basics.tuning import tuning
from ledger.facts import KINDS, TOPICS, OnSeries, Scope, kinds_of
from ledger.facts.streams import CLASS, LISTINGS, PARAMETERS
from ledger.store.session import STANDING, Session

# Sequence, topic, state and match of a standing fact; and its stream, if several groups were read.
FactRow = tuple[int, str, str, str | None, *tuple[str, ...]]


# The kinds of fact that each condition lets through.
KINDS_OF: dict[str, tuple[str, ...]] = {}


def _of_kinds(*kinds: str) -> str:
    # For an IN of three or more, SQLite builds a table: in a partial index, once for every row.
    condition = "(" + " OR ".join(f"{{e}}topic = '{TOPICS[kind]}'" for kind in kinds) + ")"
    KINDS_OF[condition] = kinds
    return condition


# Conditions on an event. A partial index serves only a statement that repeats its condition to the letter.
OF_ONE_ACCOUNT = _of_kinds(*kinds_of(Scope.ONE_ACCOUNT))
BETWEEN_ACCOUNTS = _of_kinds(*kinds_of(Scope.BETWEEN_ACCOUNTS))
ON_SERIES = _of_kinds(*(kind for kind, record in KINDS.items() if issubclass(record, OnSeries)))
PRICES = _of_kinds(*kinds_of(Scope.MARKET, stream=CLASS))
_PRICE_TOPICS = ", ".join(f"'{TOPICS[kind]}'" for kind in KINDS_OF[PRICES])
# As one term, without which SQLite would not choose the index.
FUTURES_AND_FINAL_PRICES = (
    f"CASE WHEN {{e}}topic IN ({_PRICE_TOPICS}) THEN "
    """replace({e}state, '"put_call":', '') = {e}state OR replace({e}state, '"final"', '') <> {e}state END"""
)
LISTINGS_AND_PARAMETERS = _of_kinds(
    *kinds_of(Scope.MARKET, stream=LISTINGS), *kinds_of(Scope.MARKET, stream=PARAMETERS)
)
ANY = "1 = 1"
# The kinds whose key is their day and their series.
KEYED_KINDS = ("price", "risk_array")
_BLANK_LINE = " || '\n\n' || "

_SELECT = "SELECT e.sequence, e.topic, e.state, m.series"
_MATCHES = "LEFT JOIN matches m ON m.sequence = e.sequence"


def on_series_from(session: Session, day: date) -> str:
    """A condition: a fact that names, by its terms, a series that expires on a day or later."""
    return f"CASE WHEN {ON_SERIES} THEN {session.field('{e}state', 'expiry')} >= '{day}' END"


def on_series_recorded_after(sequence: int) -> str:
    """A condition: a fact that names a series, and comes after an event."""
    return f"{{e}}sequence + 0 > {sequence:d} AND {ON_SERIES}"


def on_series_after(session: Session, streams: Sequence[str], after: int, known_at: int) -> list[FactRow]:
    """The standing facts of these streams that name a series, in a short range at the end of the log."""
    if not streams:
        return []
    among, values = session.among("e.stream || ''", streams)
    return session.rows(
        f"{_SELECT} FROM stored_events e {_MATCHES} "
        f"WHERE e.sequence > ? AND {among} AND {ON_SERIES.format(e='e.')} AND {STANDING}",
        *(after, values, known_at, known_at),
    )


def create_indexes(session: Session, *, only_small: bool = False) -> bool:
    """False if this role may not create them. The large ones are quicker to build after a first import."""
    indexes = {
        "facts_between_accounts": ("stream, day", BETWEEN_ACCOUNTS),
        "futures_and_final_prices": ("stream, day", FUTURES_AND_FINAL_PRICES),
    }
    if not only_small:
        # A class's stream can hold ten prices for each trade.
        indexes["account_facts_by_day"] = ("stream, day", OF_ONE_ACCOUNT)
        indexes["facts_by_account"] = (f"{session.field('state', 'account')}, stream, day", OF_ONE_ACCOUNT)
    session.rows("SAVEPOINT indexes")
    try:
        for name, (key, condition) in indexes.items():
            session.create_index(name, f"stored_events ({key}) WHERE {condition.format(e='')}")
    except Exception as error:
        if getattr(error, "sqlstate", None) != "42501":  # insufficient_privilege
            raise
        session.rows("ROLLBACK TO SAVEPOINT indexes")
        log("not indexed", cause="only the owner of the tables can add an index")
        return False
    session.rows("RELEASE SAVEPOINT indexes")
    return True


def facts(
    session: Session,
    which: str,
    streams: Sequence[str],
    days: tuple[str, str],
    known_at: int,
) -> list[FactRow]:
    """The standing facts after the first day and up to the second, by day."""
    if not streams:
        return []
    among, values = session.among("e.stream", streams) if streams[1:] else ("e.stream = ?", streams[0])
    # SQLite sorts a union of tables through their indexes only by a column that is selected.
    selected = f"{_SELECT}, e.day" if session.is_supposed else _SELECT
    return session.rows(
        f"{selected} FROM stored_events e {_MATCHES} WHERE {among} AND e.day > ? AND e.day <= ? "
        f"AND {which.format(e='e.')} AND {STANDING} ORDER BY e.day",
        *(values, *days, known_at, known_at),
    )


def day_chunks(session: Session, streams: Sequence[str], days: tuple[str, str]) -> Iterator[tuple[str, str]]:
    """Cuts a span of days into those whose facts can be held at once."""
    after, last = days
    wanted, parameter = session.pairs(dict.fromkeys(streams, ""))
    far = "SELECT day FROM stored_events WHERE stream = w.key AND day > ? AND day < ? ORDER BY day"
    while streams and after < last:
        ((end,),) = session.rows(
            f"SELECT min(({far} LIMIT 1 OFFSET {tuning().events_per_chunk})) FROM {wanted} w",
            after,
            last,
            parameter,
        )
        yield after, end or last
        after = end or last


def facts_after(
    session: Session,
    which: str,
    after: Mapping[str, str],
    up_to: str,
    known_at: int,
    accounts: Collection[str] = (),
) -> list[FactRow]:
    """The standing facts of several streams, each after a day of its own. In no order."""
    if not after:
        return []
    wanted, parameter = session.pairs(after)
    condition, named = which.format(e="e."), []
    if accounts:
        among, names = session.among(session.field("e.state", "account"), sorted(accounts))
        condition, named = f"{condition} AND {among}", [names]
    return session.rows(
        f"{_SELECT}, e.stream FROM {wanted} w CROSS JOIN stored_events e {_MATCHES} "
        f"WHERE e.stream = w.key AND e.day > w.value AND e.day <= ? AND {condition} AND {STANDING}",
        *(parameter, up_to, *named, known_at, known_at),
    )


def events_a_day(session: Session, streams: Sequence[str], after: str) -> float:
    """Going by the first few hundred after a day, in the busiest of the streams."""
    wanted, parameter = session.pairs(dict.fromkeys(streams, after))
    first = "SELECT day FROM stored_events WHERE stream = w.key AND day > w.value ORDER BY day LIMIT 300"
    rate = f"SELECT count(*) / (count(DISTINCT day) + 0.001) FROM ({first}) AS first"
    return float(session.rows(f"SELECT max(({rate})) FROM {wanted} w", parameter)[0][0] or 0)


class PriceKeys(NamedTuple):
    """One day's prices, or risk arrays, of one class. Each text has a line for each of them."""

    first: int
    last: int
    has_corrections: bool
    sequences: str
    # The kind and the typed series, and the recorded resolution if there is one.
    names: str
    resolutions: str


def price_keys(
    session: Session, stream: str, days: tuple[str, str], known_at: int
) -> Iterator[tuple[str, PriceKeys]]:
    """Each day of a class's stream, once for each kind that it has. Only indexes and `matches` are read."""
    texts = (
        *("min(e.sequence + 0)", "max(e.sequence + 0)", "max(e.originator_version)"),
        *map(session.lines, ("CAST(e.sequence AS text)", "e.originator_id", "coalesce(m.series, '')")),
    )

    def of_kind(kind: str) -> str:
        return (
            f"(SELECT {_BLANK_LINE.join(texts)} FROM stored_events e {_MATCHES} WHERE e.sequence + 0 <= ? "
            f"AND e.originator_id > '{kind}:' || d.day || ? AND e.originator_id < '{kind}:' || d.day || ?)"
        )

    symbol = stream.partition(":")[2]
    bounds = (known_at, f"/{symbol}/", f"/{symbol}0") * len(KEYED_KINDS)
    found = session.stream(
        f"SELECT d.day, {', '.join(map(of_kind, KEYED_KINDS))} FROM "
        "(SELECT DISTINCT day FROM stored_events WHERE stream = ? AND day > ? AND day <= ?) AS d "
        "ORDER BY d.day",
        *(*bounds, stream, *days),
        at_a_time=20,
    )
    for day, *of_kinds in found:
        for text in filter(None, of_kinds):
            first, last, version, sequences, ids, resolutions = text.split("\n\n", len(texts) - 1)
            names = ids.replace(f":{day}/", ":")
            yield day, PriceKeys(int(first), int(last), version != "1", sequences, names, resolutions)


def facts_at(session: Session, sequences: Sequence[int]) -> list[FactRow]:
    """The facts of these events, whether or not they stand."""
    among, values = session.among("e.sequence", sequences)
    return session.rows(f"{_SELECT} FROM stored_events e {_MATCHES} WHERE {among}", values)


def facts_named(session: Session, ids: Iterable[str], known_at: int) -> list[tuple[str, int, str, str]]:
    """Id, sequence, topic and state of these facts' standing versions."""
    wanted, parameter = session.pairs(dict.fromkeys(ids, ""))
    return session.rows(
        f"SELECT e.originator_id, e.sequence, e.topic, e.state FROM {wanted} w CROSS JOIN stored_events e "
        f"WHERE e.originator_id = w.key AND {STANDING}",
        *(parameter, known_at, known_at),
    )


def last_events(session: Session, streams: Sequence[str], known_at: int) -> list[tuple[str, int]]:
    """Each day of these streams, with the last event that was filed on it."""
    if not streams:
        return []
    among, values = session.among("stream", streams)
    sql = f"SELECT day, max(sequence) FROM stored_events WHERE {among} AND sequence + 0 <= ? GROUP BY day"
    return session.rows(sql, values, known_at)


def last_of_the_market(
    session: Session, streams: Sequence[str], day: str, after: int, up_to: int
) -> int | None:
    """The last event in a range of the log that records or withdraws a fact of the market up to a day."""
    among, values = session.among("stream || ''", streams)
    kinds = [kind for kind in kinds_of(Scope.MARKET) if not KINDS[kind].traits.announced_ahead]
    of_kinds = " OR ".join(f"substr(originator_id, 1, {len(kind) + 1}) = '{kind}:'" for kind in kinds)
    condition = f"sequence > ? AND sequence <= ? AND {among} AND day <= ? AND ({of_kinds})"
    sql = f"SELECT max(sequence + 0) FROM stored_events WHERE {condition}"
    last: int | None = session.rows(sql, after, up_to, values, day)[0][0]
    return last


def first_day_of(session: Session, accounts: Collection[str], known_at: int) -> str | None:
    """The earliest day on which a fact, standing or not, names one of the accounts."""
    days = []
    for which, name in ((OF_ONE_ACCOUNT, "account"), (BETWEEN_ACCOUNTS, "to_account")):
        among, names = session.among(session.field("state", name), sorted(accounts))
        sql = f"SELECT min(day || '') FROM stored_events WHERE {which.format(e='')} AND {among}"
        days += session.rows(f"{sql} AND sequence + 0 <= ?", names, known_at)[0]
    return min(filter(None, days), default=None)


def count_after(session: Session, which: str, after: Mapping[str, str], most: int, up_to: str = "~") -> int:
    """How many events are filed after each stream's day, counting no further than `most`."""
    if not after:
        return 0
    wanted, parameter = session.pairs(after)
    found = (
        f"SELECT 1 FROM {wanted} w CROSS JOIN stored_events e "
        f"WHERE e.stream = w.key AND e.day > w.value AND e.day <= ? AND {which.format(e='e.')} LIMIT ?"
    )
    return int(session.rows(f"SELECT count(*) FROM ({found}) AS found", parameter, up_to, most)[0][0])
