"""Posts what the replay did on each day: cash, options at their value, and deliveries.

Options are carried at fair value. A premium, a transfer or an exercise changes a position's carrying amount,
and the day's revaluation then brings that amount to the position's value. A position without a price keeps
its carrying amount until the next price catches up. So the journal needs no cost, except for what is
transferred, and can start from a checkpoint.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property

from ledger.basics.numbers import ZERO
from ledger.facts import Opening, Trade, Transfer, streams
from ledger.rules.calendars import DAY, FIRST_DAY
from ledger.store import replay_queries
from projections.accounting import postings
from projections.accounting.cost import CostBook, opening_cost
from projections.accounting.days import Day, Extent, days_by_group
from projections.accounting.delivery_postings import DeliveryPostings
from projections.accounting.postings import Flow, Sum
from projections.accounting.value import ClosingPrices, value_at
from projections.accounting.worksheet import Worksheet
from projections.accounts.book import Book
from projections.accounts.trace import CashEntry, Step, amounts_of
from projections.market.series import Series
from projections.market.underlying_value import Value, exercise_price_events
from projections.reference.underlying_groups import UnderlyingGroup

# A carrying amount is known from a position's last price on. These are the starts that are tried in turn.
_LEADS = (timedelta(days=40), timedelta(days=400), timedelta(days=40_000))
_ENDINGS = ("exercise", "assignment", "close_out")


class _Carried:
    """One option position in the books. `amount` is None until the replay has met a price for it."""

    __slots__ = ("amount", "is_in_suspense", "net")

    def __init__(self, net: int = 0, amount: Decimal | None = ZERO) -> None:
        self.net, self.amount = net, amount
        # An unknown amount came or went, so the next revaluation is not all profit or loss.
        self.is_in_suspense = False

    def add(self, amount: Decimal | None) -> None:
        if amount is None:
            self.is_in_suspense = True
        elif self.amount is not None:
            self.amount += amount


def post(extent: Extent, sheet: Worksheet) -> None:
    """Adds the days' postings to the sheet."""
    for lead in (timedelta(0), *_LEADS):
        start = max(FIRST_DAY, extent.first - lead)
        extent = extent._replace(groups=list(_post_from(start, extent, sheet)))
        if not extent.groups:
            return


def _post_from(start: date, extent: Extent, sheet: Worksheet) -> Iterator[UnderlyingGroup]:
    """Yields each group in which a position has had no price since the start. Nothing is posted for it."""
    for days in days_by_group(extent, steps_from=start, cash_from=start):
        keeper, differentials = None, list[CashEntry]()
        for day in days:
            book = day.book
            # The replay can come to a differential before the start, or after the last day.
            differentials += (entry for entry in day.cash if entry.item == "differential")
            if book.day == start - DAY:
                keeper = _Bookkeeper(extent, sheet, book)
            elif keeper and book.day <= extent.last:
                keeper.follow(day)
                sheet.posted.make_room()
            if keeper and book.day == extent.eve and not keeper.knows_every_amount():
                yield book.market.group
                break
        else:
            for entry in differentials:
                _post_differential(extent, sheet, entry)


def _post_differential(extent: Extent, sheet: Worksheet, entry: CashEntry) -> None:
    change = entry.series.spec.change
    assert change
    for account, amount in amounts_of(entry, extent.accounts):
        owed = entry.missing[account] if amount is None else amount
        sheet.post(entry.day, postings.DIFFERENTIAL, account, entry.terms, owed, (change.action.sequence,))


class _Bookkeeper:
    """Keeps the books of one underlying group, from the close of one day on."""

    def __init__(self, extent: Extent, sheet: Worksheet, book: Book) -> None:
        self._extent, self._sheet, self._book = extent, sheet, book
        self._deliveries = DeliveryPostings(extent, sheet, book)
        self._options: dict[Series, dict[str, _Carried]] = defaultdict(lambda: defaultdict(_Carried))
        self._prices = ClosingPrices(book)
        for state in book.of(extent.accounts):
            for series in (series for series in state.held if series.put_call):
                value = self._prices.value(state, series)
                amount = None if isinstance(value, str) else value
                self._options[series][state.name] = _Carried(state.net(series), amount)

    def knows_every_amount(self) -> bool:
        return all(
            own.amount is not None for by_account in self._options.values() for own in by_account.values()
        )

    def follow(self, day: Day) -> None:
        book = self._book
        self._prices = ClosingPrices(book)
        changed: set[Series] = set()
        for step in (step for step in day.steps if self._extent.has(step.account)):
            self._follow_step(step)
            changed.add(step.series)
        # An expiry has a step for every position, and about as many deliveries are still to be posted.
        day.steps.clear()
        for entry in day.cash:
            if entry.item != "differential":
                self._post_cash(entry)
        for account, series, value in self._deliveries.follow(day):
            self._options[series][account].add(None if isinstance(value, str) else -value)
        for series in list(self._options):
            if not self._options[series]:
                del self._options[series]
            elif series in changed or self._prices.day_of(series) == book.day:
                self._revalue(series)

    def _follow_step(self, step: Step) -> None:
        fact, series = step.fact, step.series
        events: tuple[int, ...] = (step.sequence,) if step.sequence else ()
        if fact and fact.sequence != step.sequence:
            events += (fact.sequence,)
        if series.put_call is None:
            self._sheet.cite(step.day, postings.VARIATION_MARGIN, step.account, step.terms, events)
            return
        own = self._options[series][step.account]
        own.net = step.balance[0] - step.balance[1]
        cited = [postings.REVALUATION]
        if step.cum:
            cum = self._options[step.cum.series].pop(step.account)
            own.amount = None if own.amount is None or cum.amount is None else own.amount + cum.amount
            own.is_in_suspense |= cum.is_in_suspense
        elif isinstance(fact, Trade):
            cited.append(postings.PREMIUM)
        elif isinstance(fact, Opening):
            self._move(step, postings.OPENING, own, opening_cost(step, fact))
        elif isinstance(fact, Transfer):
            self._move(step, postings.TRANSFER, own, self._transfer_costs[step.sequence, step.account])
        elif step.step in _ENDINGS:
            cited.append(postings.CASH_SETTLEMENT)
        if step.sequence is None and step.day == series.expiry:
            events = self._book.market.remembered(exercise_price_events, series, step.day)
        for flow in cited:
            self._sheet.cite(step.day, flow, step.account, step.terms, events)

    def _move(self, step: Step, flow: Flow, own: _Carried, cost: Decimal | None) -> None:
        """Contracts come or go at their cost. Where that is not known, they do so at the day's value."""
        assert step.sequence
        price = self._prices.of_market(step.series).price
        amount = (
            value_at(step.series, price, step.quantity or 0, step.terms["currency"]) if cost is None else cost
        )
        own.add(None if isinstance(amount, str) else amount)
        self._sheet.post(step.day, flow, step.account, step.terms, amount, (step.sequence,))

    @cached_property
    def _transfer_costs(self) -> dict[tuple[int | None, str], Decimal | None]:
        """By event and account. Only the accounts that transfer are replayed from their first day."""
        market, last = self._book.market, self._extent.last
        names = market.group.streams_of(streams.CLASS)
        facts = market.source.records(replay_queries.BETWEEN_ACCOUNTS, self._book.day, last, names)
        ends = {
            end
            for fact in facts
            if isinstance(fact, Transfer)
            for end in (fact.from_account, fact.to_account)
        }
        extent = Extent(
            self._extent.view, [market.group], frozenset(filter(self._extent.has, ends)), last, last
        )
        costs = CostBook()
        found: dict[tuple[int | None, str], Decimal | None] = {}
        for days in days_by_group(extent, steps_from=date.min):
            for day in days:
                found |= {(step.sequence, step.account): cost for step, cost in costs.follow(day.steps)}
        return found

    def _post_cash(self, entry: CashEntry) -> None:
        series, market = entry.series, self._book.market
        flow = postings.PREMIUM if entry.item == "premium" else postings.CASH_SETTLEMENT
        prices: tuple[int, ...] = ()
        if series.put_call is None:
            flow = postings.VARIATION_MARGIN
        if entry.item == "variation_margin":
            prices = tuple(filter(None, [self._prices.of_market(series).event]))
        elif entry.item == "final_settlement":
            prices = exercise_price_events(market, series, entry.day)
        sums = self._sheet.sums(entry.day, flow, entry.terms)
        for account, amount in amounts_of(entry, self._extent.accounts):
            if series.put_call:
                self._options[series][account].add(amount and -amount)
            if amount is None:
                self._sheet.note_missing(entry.day, entry.terms, entry.missing[account])
            else:
                found = sums[account]
                found.amount += amount
                found.prices += prices

    def _revalue(self, series: Series) -> None:
        """This runs for every position on every day, so the usual position takes the fewest steps."""
        book, by_account = self._book, self._options[series]
        terms, (price, event) = book.terms(series), self._prices.of_market(series)
        sums = self._sheet.sums(book.day, postings.REVALUATION, terms)
        values: dict[int, Value] = {}
        unusual = []
        for account, own in by_account.items():
            value = values.get(own.net)
            if value is None:
                value = values[own.net] = value_at(series, price, own.net, terms["currency"])
            if isinstance(value, str) or own.amount is None or own.is_in_suspense or not (own.net and event):
                unusual.append(account)
            elif change := value - own.amount:
                found = sums[account]
                found.amount += change
                found.prices.append(event)
                own.amount = value
        for account in unusual:
            self._revalue_unusual(series, account, sums[account])

    def _revalue_unusual(self, series: Series, account: str, revaluation: Sum) -> None:
        """A position that is flat, has no price of the market's, or has met an unknown amount."""
        book, sheet, own = self._book, self._sheet, self._options[series][account]
        terms, state = book.terms(series), book.state_of(account)
        value = self._prices.value(state, series)
        if isinstance(value, str):
            sheet.note_missing(book.day, terms, value)
            return
        if own.amount is not None and own.is_in_suspense:
            sheet.posted.unpack(book.day)
            sheet.post(
                book.day, postings.SUSPENSE, account, terms, value - own.amount, tuple(revaluation.events)
            )
            sheet.note_suspense(book.day, account, terms, series)
        elif own.amount is not None:
            revaluation.amount += value - own.amount
        own.amount, own.is_in_suspense = value, False
        if series not in state.held:
            del self._options[series][account]
