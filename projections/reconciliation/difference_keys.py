"""Where a difference lies, in words that stay the same from one statement and one day to the next.

A place is the columns that name a row, as text. An action gives a series other terms, so a place is carried
through the actions between two days before it is looked for on the later one.
"""

from datetime import date
from decimal import Decimal
from hashlib import sha256

from ledger.basics.formatting import format_value
from ledger.basics.numbers import trimmed
from ledger.facts import OnSeries
from projections.market.market import Market
from projections.market.series import Series
from projections.market.unapplied import StrikePending, Unbookable
from projections.reconciliation.scope import Scope
from projections.reconciliation.subjects import ADJUSTMENTS, CASH, POSITIONS
from projections.replay.view import AsOfView
from projections.reports.table import Row

Place = dict[str, str]
# Without the letters that are misread as digits, and without vowels, so that no id spells a word.
_ID_LETTERS = "23456789BCDFGHJKMNPQRSTVWXZ"
_ID_LENGTH = 6
# What a statement says by leaving the column out.
DEFAULTS = {"version": "0", "status": "open"}


def spelt(value: object) -> str:
    return format_value(trimmed(value) if isinstance(value, Decimal) else value)


def place_of(row: Row, names: tuple[str, ...], scope: Scope) -> Place:
    place = {name: spelt(row.get(name)) for name in names}
    if "expiry" in place:
        place.setdefault("version", DEFAULTS["version"])
    if scope.subject is POSITIONS:
        place.setdefault("status", DEFAULTS["status"])
    elif scope.subject is CASH:
        place.setdefault("date", scope.day.isoformat())
    elif scope.subject is ADJUSTMENTS and len(scope.limits["action"]) == 1:
        place.setdefault("action", min(scope.limits["action"]))
    if "account" not in place and len(scope.selection.accounts) == 1:
        place["account"] = min(scope.selection.accounts)
    return place


def label_of(place: Place) -> tuple[tuple[str, str], ...]:
    return tuple(sorted(place.items()))


def id_for(subject: str, place: Place, taken: set[str]) -> str:
    """Made from the place, so that it does not depend on the order in which days are recorded."""
    digest = repr((subject, label_of(place))).encode()
    while True:
        digest = sha256(digest).digest()
        name = "D" + "".join(_ID_LETTERS[byte % len(_ID_LETTERS)] for byte in digest[:_ID_LENGTH])
        if name not in taken:
            return name


def carried(view: AsOfView, place: Place, since: date, day: date, *, versions: bool) -> Place:
    """The place of open contracts on a later day. `versions` is whether the statement told versions apart."""
    group = view.groups.of_symbol(place.get("class", ""))
    actions = [action for action in group.actions if since < action.ex_date <= day]
    if not actions or place.get("status") != DEFAULTS["status"]:
        return place
    market = view.market(group)
    if not place.get("expiry"):
        for action in actions:
            moves = (m for m in market.outcomes[action.id].moves if m.cum.symbol == place["class"])
            ex = next((m.ex for m in moves if m.ex and place.get("type") in (None, m.cum.type)), None)
            place = {**place, "class": ex.symbol} if ex else place
        return place
    later = _series_on(market, place, since, day)
    if later is None:
        return place
    terms = market.terms(later, day)
    moved = ["class", "expiry", "strike", "lot", *(["version"] if versions else [])]
    return place | {name: spelt(terms[name]) for name in moved if name in place}


def _series_on(market: Market, place: Place, since: date, day: date) -> Series | None:
    """It need not be one that we hold."""
    typed = OnSeries(
        symbol=place["class"],
        expiry=date.fromisoformat(place["expiry"]),
        put_call=place["put_call"] or None,
        strike=place["strike"] or None,
        version=int(place["version"]),
        original_strike=Decimal(place["original_strike"]) if place.get("original_strike") else None,
    )
    try:
        return market.on(market.resolver.by_terms(market.class_master(since), typed, since), day)
    except (Unbookable, StrikePending):
        return None
