"""Finds the series that each entry of an action's `series` is meant for.

An entry names its series by the terms from before the action. If another action has gone ex earlier on the
same day, a venue's table can name the series in two ways: as the earlier action left it, or as it was at the
last close. The reading under which the table names series that facts have named is taken. If both readings
do, the user is asked.
"""

from collections.abc import Callable, Collection
from typing import NamedTuple

from ledger.facts import Action, PublishedSeries
from ledger.rules.calendars import DAY
from projections.market.classes import ClassMaster, ContractSpec
from projections.market.market import Market
from projections.market.series import Series
from projections.market.unapplied import StrikePending, Unbookable


class _Readings(NamedTuple):
    """The series that goes into the action, under each reading of an entry."""

    entry: PublishedSeries
    as_left: Series | None
    as_at_the_close: Series | None


def published_series(
    market: Market, class_master: ClassMaster, action: Action, adjusted: Collection[ContractSpec]
) -> dict[Series, PublishedSeries]:
    """`adjusted` are the specifications that the action changes. Raises Unbookable."""
    is_second = bool(market.history.gone_ex_before(action))
    table = [_readings(market, class_master, entry, is_second=is_second) for entry in action.series]
    from_the_close = _is_read_from_the_close(table)
    found: dict[Series, PublishedSeries] = {}
    for entry, as_left, as_at_the_close in table:
        series = (as_at_the_close or as_left) if from_the_close else (as_left or as_at_the_close)
        if series is None:
            continue  # Its strike is not known yet.
        if series.spec not in adjusted:
            raise Unbookable(f"the action does not adjust {series.name}", "Remove it", "series")
        if entry.differential is not None and entry.symbol and series is not as_left:
            message = f"in `series`, the differential of {series.name} may include the earlier action's"
            raise Unbookable(
                message, "Name the series so, and give only this action's differential", "series"
            )
        if found.setdefault(series, entry) is not entry:
            raise Unbookable(f"`series` names {series.name} twice", "Keep one of the entries", "series")
    return found


def _readings(
    market: Market, class_master: ClassMaster, entry: PublishedSeries, *, is_second: bool
) -> _Readings:
    day, resolver = class_master.day, market.resolver
    faults: list[Unbookable] = []

    def attempt(find: Callable[[], Series]) -> Series | None:
        try:
            return market.on(find(), day)
        except StrikePending:
            return None
        except Unbookable as reason:
            faults.append(reason)
            return None

    as_left = as_at_the_close = None
    if entry.symbol is None:
        as_at_the_close = attempt(lambda: market.codes.series_of(entry, day - DAY))
    else:
        as_left = attempt(lambda: resolver.by_terms(class_master, entry, day))
    if entry.symbol and is_second:
        as_at_the_close = attempt(lambda: resolver.by_terms(market.class_master(day - DAY), entry, day))
        if as_left and as_left.spec.is_first_listed_on(day) and as_at_the_close:
            as_left = None  # Nobody can hold it yet.
    if faults and not (as_left or as_at_the_close):
        raise Unbookable(f"in `series`, {faults[0]}", faults[0].remedy, "series")
    return _Readings(entry, as_left, as_at_the_close)


def _is_read_from_the_close(table: list[_Readings]) -> bool:
    differing = [(a, b) for _, a, b in table if a and b and a is not b]
    as_left = [series for series, _ in differing if series.cum]
    as_at_the_close = [series for _, series in differing if series.cum]
    if as_left and as_at_the_close:
        message = (
            "`series` may name its series as they were at the last close, or as the day's earlier action "
            f"left them: it may be about {as_at_the_close[0].name} or {as_left[0].name}"
        )
        raise Unbookable(message, "Give each entry its original_strike, or name it by its ISIN", "series")
    return bool(as_at_the_close)
