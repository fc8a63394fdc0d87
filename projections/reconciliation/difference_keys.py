"""Where a difference lies, in words that stay the same from one statement and one day to the next.

A difference's key is the columns that name its row, as text. The log stores it as `place`. An action gives a
series other terms, so a key is carried through the actions between two days before it is sought on the later.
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
from projections.replay.view import AsOfView

DifferenceKey = dict[str, str]
# Without the letters that are misread as digits, and without vowels, so that no id spells a word.
_ID_LETTERS = "23456789BCDFGHJKMNPQRSTVWXZ"
_ID_LENGTH = 6


def key_text(value: object) -> str:
    return format_value(trimmed(value) if isinstance(value, Decimal) else value)


def label_of(key: DifferenceKey) -> tuple[tuple[str, str], ...]:
    return tuple(sorted(key.items()))


def id_for(subject: str, key: DifferenceKey, taken: set[str]) -> str:
    """Made from the key, so that it does not depend on the order in which days are recorded."""
    digest = repr((subject, label_of(key))).encode()
    while True:
        digest = sha256(digest).digest()
        name = "D" + "".join(_ID_LETTERS[byte % len(_ID_LETTERS)] for byte in digest[:_ID_LENGTH])
        if name not in taken:
            return name


def carried(view: AsOfView, key: DifferenceKey, since: date, day: date, *, versions: bool) -> DifferenceKey:
    """The key of open contracts on a later day. `versions` is whether the statement told versions apart."""
    group = view.groups.of_symbol(key.get("class", ""))
    actions = [action for action in group.actions if since < action.ex_date <= day]
    if not actions or key.get("status") != "open":
        return key
    market = view.market(group)
    if not key.get("expiry"):
        for action in actions:
            moves = (m for m in market.outcomes[action.id].moves if m.cum.symbol == key["class"])
            ex = next((m.ex for m in moves if m.ex and key.get("type") in (None, m.cum.type)), None)
            key = {**key, "class": ex.symbol} if ex else key
        return key
    later = _series_on(market, key, since, day)
    if later is None:
        return key
    terms = market.terms(later, day)
    moved = ["class", "expiry", "strike", "lot", *(["version"] if versions else [])]
    return key | {name: key_text(terms[name]) for name in moved if name in key}


def _series_on(market: Market, key: DifferenceKey, since: date, day: date) -> Series | None:
    """It need not be one that we hold."""
    typed = OnSeries(
        symbol=key["class"],
        expiry=date.fromisoformat(key["expiry"]),
        put_call=key["put_call"] or None,
        strike=key["strike"] or None,
        version=int(key["version"]),
        original_strike=Decimal(key["original_strike"]) if key.get("original_strike") else None,
    )
    try:
        return market.on(market.resolver.by_terms(market.class_master(since), typed, since), day)
    except (Unbookable, StrikePending):
        return None
