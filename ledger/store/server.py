"""One schema of a PostgreSQL server: its URL, its connections, and its errors in plain words.

No setting and no prepared statement outlasts a transaction, so a pooler may hand the connection to another
client after each.
"""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import unquote

import psycopg
from psycopg import errors
from psycopg.conninfo import conninfo_to_dict

from ledger.basics.errors import Refusal
from ledger.store.backend import Outage, unreadable
from ledger.store.connections import Connections
from ledger.store.waiting import LONGEST_ATTEMPT, Waiting, locked

Connection = psycopg.Connection[Any]
MOST_CONNECTIONS = 16
_DEFAULTS = {
    "application_name": "clearing-ledger",
    # A server that vanishes is noticed in seconds, not after the system's two hours.
    "keepalives_idle": "5",
    "keepalives_interval": "2",
    "keepalives_count": "3",
}
_AGAIN = "A write is recorded whole or not at all. Run the command again: nothing is booked twice"
_REMEDIES: dict[type[psycopg.Error], str] = {
    errors.InsufficientPrivilege: "Use a role that may do this, or grant this one the right",
    errors.ReadOnlySqlTransaction: "Use a role that may do this, on the primary server",
    errors.UntranslatableCharacter: (
        "Nothing was written. The database's encoding is not UTF8: move to one made with ENCODING 'UTF8'"
    ),
    errors.DiskFull: "Nothing was written. Free some disk space, then try again",
    errors.IdleInTransactionSessionTimeout: (
        "Nothing was written. Run it again; if it was not stalled, raise idle_in_transaction_session_timeout"
    ),
}


class Server:
    """`name` never shows a password."""

    def __init__(self, url: str, default_schema: str, waiting: Waiting) -> None:
        self._waiting = waiting
        self._settings, self.schema = _parse(url, default_schema)
        host, port, database = (self._settings.get(name, "") for name in ("host", "port", "dbname"))
        self.name = f"postgresql://{host}{':' if port else ''}{port}/{database}?schema={self.schema}"
        self._connections = Connections(self.name, self.connect, MOST_CONNECTIONS)

    def connect(self) -> Connection:
        try:
            return psycopg.connect(**self._settings, autocommit=True, prepare_threshold=None)
        except psycopg.Error as error:
            remedy = "Check the server, the URL and the PG* variables"
            raise Outage(f"Cannot reach {self.name}: {self._words(error)}", remedy) from None

    @contextmanager
    def connection(self) -> Iterator[Connection]:
        try:
            with self._connections.lend(_answers) as connection:
                yield connection
        except psycopg.Error as error:
            raise self._refusal(error) from None

    @contextmanager
    def transaction(self, connection: Connection, mode: str) -> Iterator[None]:
        with connection.transaction():
            connection.execute(
                f'SET TRANSACTION ISOLATION LEVEL {mode}; SET LOCAL search_path = "{self.schema}"; '
                f"{_lock_timeout(self._waiting.seconds)}; "
                # Otherwise the driver escapes the bytes that it sends through COPY twice.
                "SET LOCAL standard_conforming_strings = on; "
                # On a long log, a read of a hundred rows looks worth compiling or starting workers for.
                "SET LOCAL jit = off; SET LOCAL max_parallel_workers_per_gather = 0".encode()
            )
            yield

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """A durable transaction with the schema's write lock: writers queue, readers and VACUUM pass."""
        with self.connection() as connection, self.transaction(connection, "READ COMMITTED"):
            connection.execute(
                "SELECT set_config(name, wanted, true) FROM (VALUES ('synchronous_commit', 'off', 'on'), "
                "('idle_in_transaction_session_timeout', '0', '10min')) AS unsafe (name, found, wanted) "
                "WHERE current_setting(name) = found"
            )
            if not self.lock(connection, f"SELECT pg_advisory_xact_lock(hashtext('{self.lock_name}'))"):
                raise locked(self.name)
            yield connection

    def lock(self, connection: Connection, statement: str) -> bool:
        """Runs a statement that takes a lock. False if another held the lock for too long."""
        usual = f"{_lock_timeout(self._waiting.seconds)}; SET LOCAL statement_timeout TO DEFAULT"

        def attempt(seconds: float) -> bool:
            try:
                with connection.transaction():
                    connection.execute(f"{_lock_timeout(seconds)}; SET LOCAL statement_timeout = 0".encode())
                    connection.execute(f"{statement}; {usual}".encode())
            except errors.LockNotAvailable:
                return False
            return True

        return self._waiting.take(self.name, attempt)

    @property
    def lock_name(self) -> str:
        """It can stand in a statement, since a schema's name has no quote."""
        return f"clearing-ledger {self.schema}"

    def close(self) -> None:
        self._connections.close()

    def under_maintenance(self) -> Refusal:
        return Refusal(
            f"Maintenance, such as VACUUM FULL or REINDEX, has locked a table of {self.name}",
            "Nothing was written. Try again when it has finished; pg_stat_activity shows it",
        )

    def _refusal(self, error: psycopg.Error) -> Refusal:
        if isinstance(error, errors.LockNotAvailable):
            return self.under_maintenance()
        if isinstance(error, errors.DataCorrupted | errors.IndexCorrupted):
            return unreadable(self.name, self._words(error))
        remedy = _REMEDIES.get(type(error), _AGAIN)
        if isinstance(error, errors.SerializationFailure):
            remedy = "Set hot_standby_feedback = on for this replica, or read from the primary"
        # Classes 08 and 57P are a lost connection and a shutdown; one with no code never reached the server.
        lost = isinstance(error, psycopg.OperationalError) and (error.sqlstate or "08").startswith(
            ("08", "57P")
        )
        return (Outage if lost else Refusal)(f"Cannot use {self.name}: {self._words(error)}", remedy)

    def _words(self, error: psycopg.Error) -> str:
        text = " ".join(str(error).split()).rstrip(".?")
        for secret in (self._settings.get("password"), os.environ.get("PGPASSWORD")):
            text = text.replace(secret, "***") if secret else text
        return text


def _lock_timeout(seconds: float) -> str:
    return f"SET LOCAL lock_timeout = {max(1, round(min(seconds, LONGEST_ATTEMPT) * 1000))}"


def _answers(connection: Connection) -> bool:
    try:
        connection.execute("")
    except psycopg.Error:
        return False
    return connection.info.transaction_status == psycopg.pq.TransactionStatus.IDLE


def _parse(url: str, default_schema: str) -> tuple[dict[str, Any], str]:
    """The connection's settings and the schema. No message repeats the URL, which may hold a password."""
    address, _, query = url.partition("?")
    pairs = [pair for pair in query.split("&") if pair]
    names = [unquote(pair[7:]) for pair in pairs if pair.startswith("schema=")]
    rest = "&".join(pair for pair in pairs if not pair.startswith("schema="))
    malformed = Refusal(
        "The PostgreSQL URL is malformed",
        "Write postgresql://user@host:port/database?schema=name, with special characters percent-encoded",
    )
    try:
        settings: dict[str, Any] = conninfo_to_dict(f"{address}?{rest}" if rest else address)
    except (psycopg.Error, ValueError):
        raise malformed from None
    # An unescaped @ or / in a password makes part of it the host, port or database.
    place = f"{settings.get('host', '')}{settings.get('dbname', '')}"
    if "@" in place or not re.fullmatch(r"[\d,]*", settings.get("port", "")):
        raise malformed
    name = names[-1] if names else default_schema
    if not re.fullmatch(r"\w[\w-]{0,62}", name, re.ASCII):
        raise Refusal("The schema's name is not valid", "Use up to 63 letters, digits, _ and -")
    timeout = {} if "PGCONNECT_TIMEOUT" in os.environ else {"connect_timeout": "5"}
    return {**_DEFAULTS, **timeout, **settings, "client_encoding": "UTF8"}, name
