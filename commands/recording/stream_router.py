"""Completes a fact from what the ledger already knows, and finds the stream that it belongs in."""

import json
import re
from functools import cached_property
from typing import Any

import msgspec

from ledger.facts import KINDS, TOPICS, streams
from ledger.facts.models.action import Action
from ledger.facts.models.base import FieldError
from ledger.rules.venues import Venue
from ledger.store import replay_queries
from projections.reference.expiries import Expiries
from projections.replay.view import AsOfView


def venue_named(venues: dict[str, Venue], name: str) -> Venue:
    if name not in venues:
        raise FieldError(
            "venue", "The venue is unknown", f"Use {', '.join(venues)}, or import its rules first"
        )
    return venues[name]


def stamped(action: Action, venues: dict[str, Venue]) -> Action:
    """The action with its venue's rules of the ex date, which then stay with it."""
    if action.rules is not None:
        raise FieldError("rules", "The ledger fills in the rules", "State other decimals under `rounding`")
    rules = venue_named(venues, action.venue).rules(action.ex_date)
    ticks = action.ticks and action.ticks.model_dump(exclude_none=True)
    rules_for_action = rules.for_action(action.rounding.model_dump(exclude_none=True), ticks)
    return action.model_copy(update={"rules": msgspec.to_builtins(rules_for_action)})


class StreamRouter:
    """Knows the log up to one event. The caller makes a new one after reference data or listings."""

    def __init__(self, view: AsOfView) -> None:
        self.view = view
        self.venues = view.reference.venues
        self.expiries = Expiries(self.venues, view.groups)

    def stream_of(self, kind: str, fact: Any) -> str:
        traits = KINDS[kind].traits
        if not streams.is_of_underlying(traits.stream):
            return traits.stream
        if traits.filed_with == "trade":
            return self._stream_of_trade(fact.trade)
        if traits.filed_with == "exercise":
            return self._stream_of_delivery(fact.exercise)
        if traits.stream == streams.SHARE:
            return streams.SHARE + str(fact.underlying)
        return traits.stream + str(fact.symbol or self._class_of_code(fact))

    def _stream_of_trade(self, name: str) -> str:
        for revisions in self.view.session.revisions([f"trade:{name}"]).values():
            return revisions[-1].stream
        raise FieldError("trade", "There is no such trade", "Import the trade first, or with its allocations")

    def _stream_of_delivery(self, name: str) -> str:
        for revisions in self.view.session.revisions([f"exercise:{name}"]).values():
            return revisions[-1].stream
        if not re.match(r"[^/]+/\d{4}-\d\d-\d\d/", name):
            raise FieldError("exercise", "There is no such exercise", "Use an id from `deliveries`")
        return streams.CLASS + name.partition("/")[0]

    def _class_of_code(self, fact: Any) -> str:
        column, code = ("isin", fact.isin) if fact.isin else ("code", fact.code)
        # An adjusted series' code is its cum code and a letter or more.
        while code and (column, code) not in self._listed and column == "code" and code[-1].isalpha():
            code = code[:-1]
        if (column, code) not in self._listed:
            raise FieldError(
                column, f"No series is listed with this {column}", "Import its listing (kind series)"
            )
        return self._listed[column, code]

    @cached_property
    def _listed(self) -> dict[tuple[str, str], str]:
        session = self.view.session
        names = [name for name in session.streams() if name.startswith(streams.LISTINGS)]
        listings = replay_queries.facts(session, replay_queries.ANY, names, ("", "~"), self.view.known_at)
        contents = (json.loads(row[2]) for row in listings)
        return {
            (c, listing[c]): listing["class"]
            for listing in contents
            for c in ("isin", "code")
            if c in listing
        }

    def stands_already(self, kind: str, stream: str, state: str) -> bool:
        """Whether the latest earlier fact on the same class and type says the same."""
        new = json.loads(state)
        if kind == "class":
            known = self._classes.get(new["class"], [])
        else:
            rows = replay_queries.facts(
                self.view.session, replay_queries.ANY, [stream], ("", new["date"]), self.view.known_at
            )
            known = [row[2] for row in rows]
        earlier = [
            old
            for old in map(json.loads, known)
            if old["date"] <= new["date"]
            and old.get("type") in (None, new.get("type"))
            and "version" not in old
        ]
        standing = max(earlier, key=lambda old: (old["date"], "type" in old), default=None)
        if standing is None:
            return False
        unsaid = dict.fromkeys(("date", "unstated", *new.get("unstated", ())))
        return bool(standing | unsaid == new | unsaid)

    @cached_property
    def _classes(self) -> dict[str, list[str]]:
        states = {e.sequence: e.state for e in self.view.reference.events if e.topic == TOPICS["class"]}
        found: dict[str, list[str]] = {}
        for listed in self.view.reference.classes:
            found.setdefault(listed.symbol, []).append(states[listed.sequence])
        return found
