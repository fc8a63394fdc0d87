"""One request for a page: its two times, and the links that keep them."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property
from urllib.parse import quote, urlencode

from commands.api import REPORTS, Ledger
from commands.web.queries import Given, each
from commands.web.recent import RecentAnswers
from ledger.basics.formatting import format_value
from ledger.rules.calendars import FIRST_DAY, LAST_DAY
from projections.replay.points import CLOSE, Point, business_date, day_of_close
from projections.reports.table import Report

TIMES = ("date", "known_at")


def url(path: str, parameters: dict[str, object]) -> str:
    query = urlencode(
        [
            (name, format_value(value))
            for name, values in parameters.items()
            for value in (values if isinstance(values, tuple) else [values])
            if value is not None
        ]
    )
    return quote(path) + (f"?{query}" if query else "")


def with_the_day_of_a_close(given: Given) -> Given:
    """The form of the two times also sends what it showed, which the address does not keep.

    Someone who types a close under "Known at", and leaves the business date alone, means the closed day.
    """
    given = dict(given)
    shown = {name: given.pop(f"shown_{name}", None) for name in TIMES}
    known_at = given.get("known_at")
    is_new_close = known_at != shown["known_at"] and (known_at or "").lower().startswith(CLOSE)
    if is_new_close and shown["date"] and given.get("date") == shown["date"]:
        del given["date"]
    return given


@dataclass(frozen=True)
class PageContext:
    """Every report on a page is taken at `point`, so that a write meanwhile cannot split the page."""

    recent: RecentAnswers
    path: str
    given: Given
    point: Point
    head: Point
    date: dt.date | None
    # The first day of a period that the report chose itself.
    since: dt.date | None = None

    @classmethod
    def of(cls, recent: RecentAnswers, path: str, given: Given) -> "PageContext":
        ledger = recent.ledger
        point = ledger.point(given.get("known_at"))
        head = ledger.point() if "known_at" in given else point
        return cls(recent, path, given, point, head, business_date(given.get("date")))

    @property
    def ledger(self) -> Ledger:
        return self.recent.ledger

    def report(self, name: str, /, **values: object) -> Report:
        """A declared report at this page's point, by the names of its parameters. It must not be changed."""
        given = {parameter: value for parameter, value in values.items() if value is not None}
        # A close gives the default day as well as the point.
        close = day_of_close(self.given.get("known_at"))
        known_at = f"{CLOSE}{close}" if close else self.point.sequence
        return self.recent.answer(REPORTS[name], {**given, "known_at": known_at}, self.point)

    @cached_property
    def restatements(self) -> Report:
        return self.report("restatements")

    @cached_property
    def parents(self) -> dict[str, str | None]:
        """Every account, in order, with its parent on the page's day."""
        return self.ledger.accounts(self.day, known_at=self.point.sequence)

    def within(self, parent: str) -> tuple[str, ...]:
        """An account, and those beneath it at any depth."""
        found, level = [parent], {parent}
        while level := {name for name, above in self.parents.items() if above in level}:
            found += sorted(level)
        return tuple(found)

    @property
    def day(self) -> dt.date | None:
        return self.date or self.point.latest_date

    @property
    def is_past(self) -> bool:
        return self.point.sequence < self.head.sequence

    def to(self, path: str, **parameters: object) -> str:
        """Another page, at the same two times."""
        return url(path, {**{name: self.given.get(name) for name in TIMES}, **parameters})

    def to_named(self, folder: str, name: str, /, **parameters: object) -> str:
        """The page of an account, an action or a proposal.

        Browsers and proxies rewrite a path with .. or // in it, so such a name goes in the query.
        """
        if "/" in name or not name.strip("."):
            return self.to(f"{folder}/", name=name, **parameters)
        return self.to(f"{folder}/{name}", **parameters)

    def is_named(self, folder: str, name: str) -> bool:
        """Whether this is the page that `to_named` leads to."""
        return f"{self.path}{self.given.get('name', '')}" == f"{folder}/{name}"

    def here(self, **changes: object) -> str:
        """This page with some parameters changed, from its first row."""
        return url(self.path, {**self.given, "page": None, **changes})

    def without(self, name: str, value: str | None = None) -> str:
        """This page without a parameter, or without one of its values."""
        kept = tuple(other for other in each(self.given[name]) if value not in (None, other))
        return url(self.path, {**self.given, "page": None, name: kept})

    def pinned(self, date: dt.date | None, **changes: object) -> str:
        """This page as it is now, whatever is recorded later."""
        times = {"date": date, "known_at": self.point.sequence}
        return url(self.path, {"from": self.since, **self.given, **times, **changes})

    def weekday(self, step: int) -> dt.date | None:
        """The weekday before or after. Holidays differ by venue, so none is skipped."""
        if self.day is None:
            return None
        day = self.day + dt.timedelta(step)
        while day.weekday() > 4:
            day += dt.timedelta(step)
        return day if FIRST_DAY <= day <= LAST_DAY else None
