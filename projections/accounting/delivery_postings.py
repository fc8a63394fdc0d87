"""Posts deliveries: the shares and the cash fall due when a delivery arises, and move when it settles."""

from collections.abc import Iterator
from typing import NamedTuple

from ledger.basics.numbers import ZERO
from projections.accounting import postings
from projections.accounting.days import Day, Extent
from projections.accounting.postings import Flow
from projections.accounting.value import DeliveryValues, open_deliveries
from projections.accounting.worksheet import Worksheet
from projections.accounts.account_state import Delivery
from projections.accounts.book import Book
from projections.market.series import Series
from projections.market.underlying_value import Value, exercise_price_events
from projections.replay import activity


class _Owed(NamedTuple):
    account: str
    delivery: Delivery


class DeliveryPostings:
    def __init__(self, extent: Extent, sheet: Worksheet, book: Book) -> None:
        self._extent, self._sheet, self._book = extent, sheet, book
        self._values, self._open = DeliveryValues(book), self._still_open()

    def _still_open(self) -> dict[int, _Owed]:
        """By identity, since two deliveries can be alike in every field."""
        book = self._book
        return {
            id(delivery): _Owed(state.name, delivery)
            for state in book.watched
            if self._extent.has(state.name)
            for delivery in open_deliveries(state, book.day)
        }

    def follow(self, day: Day) -> Iterator[tuple[str, Series, Value]]:
        """Yields the value that each exercise takes out of its account's options."""
        arisen = {id(found): _Owed(name, found) for name, found in day.deliveries if self._extent.has(name)}
        before, self._open = self._open | arisen, self._still_open()
        # A delivery that was taken as settled can be reported failed while it is still listed.
        turned = [(1, owed) for key, owed in before.items() if key not in self._open]
        turned += [(-1, owed) for key, owed in self._open.items() if key not in before]
        named = {owed.delivery.exercise for owed in (*arisen.values(), *(owed for _, owed in turned))}
        exercises = (
            activity.standing(self._extent.view, "exercise", filter(None, named)) if any(named) else {}
        )

        def events_of(delivery: Delivery) -> tuple[int, ...]:
            return (exercises[delivery.exercise].sequence,) if delivery.exercise else ()

        for account, delivery in arisen.values():
            series = self._book.series_of(delivery)
            if series.put_call:
                flows = (postings.EXERCISED_SHARES, postings.EXERCISED_CASH)
                yield account, series, self._post(account, delivery, flows, 1, events_of(delivery))
            else:
                self._post(account, delivery, (None, postings.EXPIRED_FUTURES), 1, ())
        reported = day.facts.get("settlement", ())
        for sign, (account, delivery) in turned:
            events = (*events_of(delivery), *(r.fact.sequence for r in reported if r.account == account))
            self._post(account, delivery, (postings.DELIVERED_SHARES, postings.DELIVERED_CASH), sign, events)

    def _post(
        self,
        account: str,
        delivery: Delivery,
        flows: tuple[Flow | None, Flow],
        sign: int,
        events: tuple[int, ...],
    ) -> Value:
        """The shares stand at the delivery's value less its cash. What is not known counts as nothing."""
        book, series = self._book, self._book.series_of(delivery)
        terms, (value, cash, _) = book.market.terms(series, delivery.made_on), self._values.of(delivery)
        for reason in (figure for figure in (value, cash) if isinstance(figure, str)):
            self._sheet.note_missing(book.day, terms, reason)
        known_value, known_cash = (ZERO if isinstance(figure, str) else figure for figure in (value, cash))
        prices = book.market.remembered(exercise_price_events, series, delivery.made_on)
        for flow, amount in zip(flows, (known_value - known_cash, known_cash), strict=True):
            if flow:
                self._sheet.post(book.day, flow, account, terms, sign * amount, events, prices)
        return value
