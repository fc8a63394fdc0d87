"""The two times of an answer, as users give them: a business date, and a point of the log."""

import datetime as dt
import re
from dataclasses import dataclass

from ledger.basics.errors import Refusal
from ledger.basics.formatting import timestamp
from ledger.basics.scalars import native
from ledger.facts.signoff import Close
from ledger.rules.calendars import FIRST_DAY, LAST_DAY
from ledger.store.chain import Write
from ledger.store.session import Session
from projections.reference.control_records import standing

Date = dt.date | str
KnownAt = int | dt.datetime | dt.date | str
CLOSE = "close:"
CLOSES_NAMED = 5


@dataclass(frozen=True)
class Point:
    """The log at the end of a write. `recorded_at` and `latest_date` are None while it is empty."""

    sequence: int
    hash: str
    recorded_at: dt.datetime | None
    latest_date: dt.date | None


def business_date(given: Date | None) -> dt.date | None:
    if given is None:
        return None
    try:
        day = (
            dt.date.fromisoformat(given.strip())
            if isinstance(given, str)
            else dt.date(*native(given).timetuple()[:3])
        )
    except (ValueError, AttributeError):
        raise Refusal(f"{given!r} is not a date", "Write it as YYYY-MM-DD") from None
    if not FIRST_DAY <= day <= LAST_DAY:
        raise Refusal(f"{day} is outside the calendars", f"Give a date from {FIRST_DAY} to {LAST_DAY}")
    return day


def write_at(session: Session, known_at: KnownAt | None) -> tuple[Write, list[str]]:
    """The last write complete at that point, and what a reader should be told about it."""
    head = session.last_write()
    if known_at is None:
        return head, session.doubts(head)
    if day := day_of_close(known_at):
        return _write_of_close(session, day, head), session.doubts(head)
    point = native(known_at)
    # The empty time of pandas is a datetime that differs from itself.
    if not isinstance(point, int | dt.date) or point != point:
        point = _parsed(str(known_at))
    if isinstance(point, int):
        # A point that the log has yet to reach would give one answer today and another tomorrow.
        if not 0 <= point <= head.last_sequence:
            raise Refusal(f"There is no event {point}", f"Give a sequence number up to {head.last_sequence}")
        write = session.last_write(point)
        whole = f"Event {point} is inside a write, which is seen whole or not at all: this is as of event"
        notes = [] if write.last_sequence == point else [f"{whole} {write.last_sequence}"]
    else:
        moment = _moment(point)
        write = session.last_write(time=timestamp(moment))
        notes = session.doubts(write, moment)
    if not write.last_sequence:
        notes.append("Nothing had been recorded by then")
    return write, notes


def day_of_close(known_at: KnownAt | None) -> dt.date | None:
    """The date in `close:DATE`."""
    if isinstance(known_at, str) and known_at.strip().lower().startswith(CLOSE):
        return business_date(known_at.strip()[len(CLOSE) :])
    return None


def _write_of_close(session: Session, day: dt.date, head: Write) -> Write:
    closes: list[Close] = standing(session, "close", head.last_sequence)
    of_day = [close.sequence for close in closes if close.date == day]
    if not of_day:
        days = sorted({str(close.date) for close in closes})[-CLOSES_NAMED:]
        remedy = f"The latest closes are of {', '.join(days)}" if days else "No day has been closed yet"
        raise Refusal(f"There is no close of {day}", remedy)
    # An approval and a signature can follow the close in its write.
    return session.write_of(of_day[-1]) or head


def _parsed(text: str) -> int | dt.date:
    text = text.strip()
    try:
        if re.fullmatch(r"-?[0-9]{1,18}", text):
            return int(text)
        return dt.date.fromisoformat(text) if len(text) <= 10 else dt.datetime.fromisoformat(text)
    except ValueError:
        remedy = (
            "Give a sequence number, a date (2017-06-12), a time with a zone (2017-06-12T18:00+02:00) "
            "or a close (close:2017-06-30)"
        )
        raise Refusal(f"{text!r} is not a point of the log", remedy) from None


def _moment(point: dt.date) -> dt.datetime:
    if not 1970 <= point.year <= 9998:
        raise Refusal(f"{point} is not a point of the log", "Correct the year")
    if not isinstance(point, dt.datetime):
        return dt.datetime.combine(point, dt.time.max, dt.UTC)
    if point.utcoffset() is None:
        raise Refusal(
            f"The time {point.isoformat()} has no zone", "Add Z for UTC, or an offset such as +02:00"
        )
    return point
