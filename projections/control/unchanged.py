"""Tells from two checkpoints' outlines which accounts of a family can need attention on a day.

On most days nothing falls due in a family, and its futures have their prices. An account that has only held
and traded then has no unknown cash, and its day is not replayed. If no series that is held lacks a price or
faces an expiry or an action either, the account is not even unpacked, and `status` costs what it prints.
"""

from datetime import date
from typing import NamedTuple

from ledger.basics.tuning import tuning
from ledger.facts import streams
from ledger.rules.calendars import DAY
from ledger.store import replay_queries
from projections.market.market import Market
from projections.market.series import Series
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay import activity
from projections.replay.checkpoints.codec import CheckpointIndex
from projections.replay.impact import accounts_of
from projections.replay.start import can_scope
from projections.replay.view import AsOfView

MOST_FACTS = 100
Saved = tuple[date, CheckpointIndex]


class Quiet(NamedTuple):
    """The accounts that did more than hold and trade, and whether they are all that need be read."""

    stirred: frozenset[str]
    is_all: bool
    # The series in the checkpoint of the day.
    held: set[Series]


def unchanged_groups(
    view: AsOfView, groups: list[UnderlyingGroup], day: date, horizon: date
) -> dict[UnderlyingGroup, Quiet]:
    """`horizon` is the last day on which an expiry is worth telling of."""
    if not tuning().unchanged_accounts:
        return {}
    eves, closes = _outlines(view, groups, day - DAY), _outlines(view, groups, day)
    saved = [group for group in groups if group in eves and group in closes]
    saved = [f for f in saved if closes[f][0] == day or not _has_been_busy(view, f, closes[f][0], day)]
    view.read_ahead(saved)
    quiet = [f for f in saved if _is_quiet(view.market(f), eves[f], closes[f], day)]
    stirred = {group: eves[group][1].with_open_items | closes[group][1].with_open_items for group in quiet}
    since_eve, since_close = (
        {name: str(outlines[f][0]) for f in quiet for name in f.streams_of(streams.CLASS)}
        for outlines in (eves, closes)
    )
    session, span = view.session, (str(day), view.known_at)
    rows = [
        *replay_queries.facts_after(session, replay_queries.OF_ONE_ACCOUNT, since_close, *span),
        *replay_queries.facts_after(session, replay_queries.unusual(session, day), since_eve, *span),
        *replay_queries.facts_after(session, replay_queries.BETWEEN_ACCOUNTS, since_eve, *span),
    ]
    for group, facts in activity.by_group(view, rows).items():
        if not can_scope(facts):
            del stirred[group]
        else:
            stirred[group].update(*(accounts_of(fact, view) for fact in facts))
    return {
        group: Quiet(
            frozenset(names),
            _has_nothing_to_tell(view.market(group), closes[group][1], day, horizon),
            set(view.market(group).series_master.by_keys(closes[group][1].holders)),
        )
        for group, names in stirred.items()
        if can_scope(names)
    }


def _outlines(view: AsOfView, groups: list[UnderlyingGroup], day: date) -> dict[UnderlyingGroup, Saved]:
    saved = view.checkpoints.books(groups, day)
    return {group: (saved_on, head.index()) for group, (saved_on, head) in saved.items()}


def _has_been_busy(view: AsOfView, group: UnderlyingGroup, saved_on: date, day: date) -> bool:
    """Whether so many accounts' facts follow its checkpoint that the whole family is quicker to replay."""
    after, most = dict.fromkeys(group.streams_of(streams.CLASS), str(saved_on)), MOST_FACTS
    return (
        replay_queries.count_after(view.session, replay_queries.OF_ONE_ACCOUNT, after, most, str(day)) >= most
    )


def _is_quiet(market: Market, eve: Saved, close: Saved, day: date) -> bool:
    differentials = filter(None, (action.differential_date for action in market.group.actions))
    changes = (*market.days, *market.reference.accounts.netting_days, *differentials)
    live = [slot.spec for listed in market.class_master(day).all() for slot in listed.slots]
    if any(eve[0] < changed <= day for changed in changes) or any(g.parent or g.last_expiry for g in live):
        return False
    held = market.series_master.by_keys({*eve[1].holders, *close[1].holders})
    return all(
        series.expiry > day and (series.put_call or _is_priced(market, series, day)) for series in held
    )


def _has_nothing_to_tell(market: Market, index: CheckpointIndex, day: date, horizon: date) -> bool:
    if any(action.ex_date > day for action in market.group.actions):
        return False
    held = list(market.series_master.by_keys(index.holders))
    return all(series.expiry > horizon for series in held) and all(_is_priced(market, s, day) for s in held)


def _is_priced(market: Market, series: Series, day: date) -> bool:
    return market.prices.settlement(series, market.venue_of(series).calendar.before(day + DAY)) is not None
