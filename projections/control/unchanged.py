"""Tells from two checkpoints which accounts of an underlying group can have unknown cash on a day.

On most days nothing falls due in a group, and its futures have their prices. An account that has only held
and traded is then unchanged: all of its cash is known, and `status` need not replay its day.

This predicts what a replay would find, so only the topic of unknown cash uses it. An account counts as active
unless it is shown to be unchanged, so a fact of a kind that this module does not know makes its account
active.
"""

from datetime import date
from typing import Any, NamedTuple

from ledger.basics.tuning import tuning
from ledger.facts import Trade, streams
from ledger.rules.calendars import DAY
from ledger.store import replay_queries
from projections.market.market import Market
from projections.market.series import Series
from projections.market.unapplied import StrikePending, Unbookable
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay import activity
from projections.replay.checkpoints.codec import CheckpointIndex
from projections.replay.impact import accounts_of
from projections.replay.start import can_scope
from projections.replay.view import AsOfView

# With more facts than this after its checkpoint, a whole group is quicker to replay.
MOST_FACTS_UNSAVED = 100


class _Saved(NamedTuple):
    day: date
    summary: CheckpointIndex


class _Around(NamedTuple):
    """A group's last checkpoint before a day, and its last up to the close of that day."""

    eve: _Saved
    close: _Saved


def active_accounts(
    view: AsOfView, groups: list[UnderlyingGroup], day: date
) -> dict[UnderlyingGroup, frozenset[str]]:
    """The accounts that must be replayed. A group that must be replayed whole is left out."""
    if not tuning().unchanged_accounts:
        return {}
    saved = _checkpoints_around(view, groups, day)
    view.read_ahead(saved)
    ordinary = {g: around for g, around in saved.items() if _is_ordinary_day(view.market(g), around, day)}
    facts = _facts_since_eve(view, ordinary, day)
    active = {g: _active_in(view, g, around, facts.get(g, []), day) for g, around in ordinary.items()}
    return {group: frozenset(names) for group, names in active.items() if can_scope(names)}


def _checkpoints_around(
    view: AsOfView, groups: list[UnderlyingGroup], day: date
) -> dict[UnderlyingGroup, _Around]:
    eves, closes = view.checkpoints.books(groups, day - DAY), view.checkpoints.books(groups, day)
    return {
        group: _Around(*(_Saved(saved.day, saved.head.index()) for saved in (eves[group], closes[group])))
        for group in groups
        if group in eves and group in closes and not _has_been_busy(view, group, closes[group].day, day)
    }


def _has_been_busy(view: AsOfView, group: UnderlyingGroup, saved_on: date, day: date) -> bool:
    if saved_on == day:
        return False
    after, most = dict.fromkeys(group.streams_of(streams.CLASS), str(saved_on)), MOST_FACTS_UNSAVED
    return (
        replay_queries.count_after(view.session, replay_queries.OF_ONE_ACCOUNT, after, most, str(day)) >= most
    )


def _is_ordinary_day(market: Market, around: _Around, day: date) -> bool:
    """Whether nothing has fallen due since the eve's checkpoint, and every series held has a known amount."""
    differentials = filter(None, (action.differential_date for action in market.group.actions))
    changes = (*market.days, *market.reference.accounts.netting_days, *differentials)
    if any(around.eve.day < changed <= day for changed in changes):
        return False
    held = market.series_master.by_keys(
        {*around.eve.summary.accounts_by_series, *around.close.summary.accounts_by_series}
    )
    return all(_has_known_cash(market, series, day) for series in held)


def _has_known_cash(market: Market, series: Series, day: date) -> bool:
    if series.expiry <= day or series.size.lot is None:
        return False
    if series.put_call:
        return True
    return market.prices.settlement(series, market.venue_of(series).calendar.before(day + DAY)) is not None


def _facts_since_eve(
    view: AsOfView, groups: dict[UnderlyingGroup, _Around], day: date
) -> dict[UnderlyingGroup, list[Any]]:
    after = {
        name: str(around.eve.day) for g, around in groups.items() for name in g.streams_of(streams.CLASS)
    }
    rows = [
        row
        for which in (replay_queries.OF_ONE_ACCOUNT, replay_queries.BETWEEN_ACCOUNTS)
        for row in replay_queries.facts_after(view.session, which, after, str(day), view.known_at)
    ]
    return activity.by_group(view, rows)


def _active_in(
    view: AsOfView, group: UnderlyingGroup, around: _Around, facts: list[Any], day: date
) -> set[str]:
    market = view.market(group)
    active = around.eve.summary.with_open_items | around.close.summary.with_open_items
    for fact in facts:
        # What a trade has left undone shows in the checkpoint after it, as an open item.
        is_saved_trade = type(fact) is Trade and fact.date <= around.close.day
        if not (is_saved_trade and _is_plain_trade(market, fact, day)):
            active |= accounts_of(fact, view)
    return active


def _is_plain_trade(market: Market, trade: Trade, day: date) -> bool:
    try:
        series = market.resolver.series_of(trade, trade.date)
    except (Unbookable, StrikePending):
        return False
    return series.expiry > day and series.size.lot is not None
