"""The short contracts that an assignment on a parent account can fall on.

They are those of the accounts beneath the parent after the day's trades and transfers, and before the day's
exercises and expiry.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from datetime import date
from itertools import takewhile

from ledger.basics.formatting import some
from ledger.facts import TOPICS, Exercise, streams
from ledger.facts.draw import Draw, PoolEntry
from ledger.store import replay_queries
from projections.accounting.cost import SHORT, CostBook, Parcel
from projections.accounting.days import Day, Extent, days_by_group
from projections.accounts.trace import Step
from projections.market.series import Series
from projections.market.source import records_of
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay.view import AsOfView

_FROM_EXERCISES_ON = ("exercise", "assignment", "abandon", "opening", "lapse", "expiry")


class Shorts:
    """What some accounts of one underlying group were short on a day, and that day's rows on those shorts."""

    def __init__(
        self, view: AsOfView, group: UnderlyingGroup, day: date, accounts: Collection[str], *, with_ages: bool
    ) -> None:
        """Ages need every trade. Without them, the replay starts from a checkpoint."""
        self._parcels: dict[Series, dict[str, list[Parcel]]] = defaultdict(dict)
        # The assignments and the reported expiries that were applied, each with its series.
        self.rows: dict[str, tuple[Exercise, Series]] = {}
        extent = Extent(view, [group], frozenset(accounts), day, day)
        for days in days_by_group(extent, steps_from=date.min if with_ages else day):
            costs = CostBook()
            for replayed in days:
                if replayed.book.day == day:
                    self._take(replayed, costs)
                elif with_ages:
                    costs.follow(replayed.steps)
                elif replayed.book.day == extent.eve:
                    costs.start_from(replayed.book)

    def _take(self, day: Day, costs: CostBook) -> None:
        costs.follow(takewhile(_is_before_exercises, day.steps))
        for (account, series), inventory in costs.inventories.items():
            if inventory.sides[SHORT]:
                self._parcels[series][account] = inventory.sides[SHORT]
        facts = {fact.sequence: fact for fact in day.facts.get("exercise", ())}
        for step in day.steps:
            if step.sequence in facts and step.step in ("assignment", "lapse"):
                self.rows[facts[step.sequence].id] = (facts[step.sequence], step.series)

    def series_of(self, draw: Draw) -> Series | None:
        """That of its assignments, which follow their series when K is corrected."""
        return next((self.rows[name][1] for name in draw.assignments if name in self.rows), None)

    def pool(
        self,
        series: Series,
        accounts: Collection[str],
        taken: Mapping[str, int] = {},
        *,
        by_age: bool = False,
    ) -> list[PoolEntry]:
        """By account, and then by age. The contracts that are `taken` are an account's oldest."""
        entries = []
        for account in sorted(self._parcels[series].keys() & accounts):
            parcels, left = self._parcels[series][account], taken.get(account, 0)
            own = [PoolEntry(account=account, short=sum(parcel.contracts for parcel in parcels))]
            if by_age:
                own = [
                    PoolEntry(account=account, opened=opened, trade=trade or None, short=contracts)
                    for opened, trade, contracts, _ in parcels
                ]
            for entry in own:
                entry.taken = min(left, entry.short)
                left -= entry.taken
            entries += own
        return entries


def _is_before_exercises(step: Step) -> bool:
    return step.step not in _FROM_EXERCISES_ON


def draws_between(view: AsOfView, first: date, last: date = date.max) -> list[Draw]:
    span = (str(date.fromordinal(max(first.toordinal() - 1, 1))), str(last))
    is_draw = f"{{e}}topic = '{TOPICS['draw']}'"
    rows = replay_queries.facts(view.session, is_draw, [streams.RECONCILIATIONS], span, view.known_at)
    return sorted(records_of(rows), key=lambda draw: (draw.date, draw.sequence))


def change_of_pool(view: AsOfView, draw: Draw, shorts: Shorts) -> tuple[str, set[str]] | None:
    """How the ledger now differs from what the draw recorded, and the accounts that this concerns."""
    recorded = {name: (fact.account, fact.quantity) for name, (fact, _) in shorts.rows.items()}
    lost = [name for name, assigned in draw.assignments.items() if recorded.get(name) != assigned]
    accounts, series = {draw.parent, *(entry.account for entry in draw.pool)}, shorts.series_of(draw)
    if lost or series is None:
        return f"{some(lost)} no longer stand{'s' * (len(lost) == 1)} as drawn", accounts
    clients = view.reference.accounts.under(draw.parent, draw.date)
    then, now = (
        _by_account(draw.pool),
        _by_account(shorts.pool(series, clients, by_age=draw.method == "fifo")),
    )
    changes = []
    for account in (account for account in then.keys() | now.keys() if then[account] != now[account]):
        before, after = then[account].total(), now[account].total()
        changes.append(
            f"{account} was short {before} and is short {after}"
            if before != after
            else f"{account} has contracts of another age"
        )
    return (some(changes), accounts | now.keys()) if changes else None


def _by_account(pool: Iterable[PoolEntry]) -> dict[str, Counter[tuple[date | None, str | None]]]:
    found: dict[str, Counter[tuple[date | None, str | None]]] = defaultdict(Counter)
    for entry in pool:
        found[entry.account][entry.opened, entry.trade] += entry.short
    return found
