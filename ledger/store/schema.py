"""The tables. `{key}`, `{text}`, `{bytes}` and `{hash}` stand for each back end's types.

Format 2 is format 1 with the table `originals`, and with kinds and fields that a reader of format 1 would
pass over in silence. Both are read as they are; the first write turns format 1 into format 2.

Format 3 has the same tables. It marks a ledger with approvals, which a writer of format 2 would go round.
"""

from ledger.basics.errors import Refusal
from ledger.store.chain import FORMAT_VERSION, NEWEST_FORMAT
from ledger.store.session import Session

APPEND_ONLY = ("stored_events", "matches", "writes")

LOG = (
    "CREATE TABLE ledger_format (version integer NOT NULL)",
    f"INSERT INTO ledger_format VALUES ({FORMAT_VERSION})",
    """CREATE TABLE stored_events (
        sequence {key} PRIMARY KEY,
        originator_id {text} NOT NULL,
        originator_version integer NOT NULL,
        topic text NOT NULL,
        stream {text} NOT NULL,
        day {text} NOT NULL,
        supersedes bigint,
        file integer,
        line integer,
        state text NOT NULL,
        {hash},
        UNIQUE (originator_id, originator_version))""",
    "CREATE INDEX stored_events_by_day ON stored_events (stream, day)",
    "CREATE UNIQUE INDEX corrections ON stored_events (supersedes) WHERE supersedes IS NOT NULL",
    "CREATE TABLE matches (sequence {key} PRIMARY KEY, series text NOT NULL)",
    """CREATE TABLE writes (
        first_sequence bigint NOT NULL,
        last_sequence {key} PRIMARY KEY,
        recorded_at {text} NOT NULL,
        actor text NOT NULL,
        reason text,
        files text NOT NULL,
        new_accounts text,
        latest_day text,
        hash text NOT NULL)""",
    "CREATE INDEX writes_by_time ON writes (recorded_at, last_sequence)",
    "CREATE INDEX writes_with_accounts ON writes (last_sequence) WHERE new_accounts IS NOT NULL",
)

ORIGINALS = """CREATE TABLE originals (
    sha256 {text} NOT NULL,
    part integer NOT NULL,
    content {bytes} NOT NULL,
    PRIMARY KEY (sha256, part))"""

MARK_FORMAT = f"UPDATE ledger_format SET version = {FORMAT_VERSION}"

CHECKPOINTS = (
    """CREATE TABLE checkpoints (
        version integer NOT NULL,
        book {text} NOT NULL,
        day {text} NOT NULL,
        known_from bigint NOT NULL,
        known_until bigint NOT NULL,
        state {bytes} NOT NULL)""",
    "CREATE INDEX checkpoints_by_day ON checkpoints (version, book, day, known_from, known_until)",
)


class NoLedger(Refusal):
    def __init__(self, name: str) -> None:
        super().__init__(
            f"There is no ledger at {name}",
            "Name one with --db or CLEARING_LEDGER_DB, or start one with `clearing-ledger import`",
        )


def not_a_ledger(name: str) -> Refusal:
    return Refusal(f"{name} is not a ledger, and was left untouched", "Name another with --db")


def raise_format(session: Session, version: int) -> None:
    """In a write, for a format that adds no table."""
    if session.format < version:
        session.rows("UPDATE ledger_format SET version = ?", version)
        session.format = version


def check_format(name: str, version: object) -> int:
    if not isinstance(version, int) or not 1 <= version <= NEWEST_FORMAT:
        raise Refusal(
            f"{name} is a ledger of format {version}, and this version reads formats up to {NEWEST_FORMAT}",
            "Upgrade clearing-ledger; the ledger was left untouched",
        )
    return version
