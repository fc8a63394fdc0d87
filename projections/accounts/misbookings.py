"""Trades that were probably meant for an adjusted series which the account holds.

A doubt about an account's own trade stays with the account. It lasts until the account has nothing left in
that series, and it goes along with a transfer.
"""

from datetime import date
from decimal import Decimal

from msgspec.structs import replace

from ledger.basics.memo import Memo
from ledger.facts import Allocation, Trade, Transfer
from projections.accounts.account_state import AccountState
from projections.accounts.book import Book
from projections.market import lookalikes
from projections.market.finding import Finding, FindingScope, doubt
from projections.market.series import Series
from projections.market.strikes import lists_new_series
from projections.market.unapplied import StrikePending, Unbookable

# Expiry, put or call, and strike.
_Terms = tuple[date, str | None, Decimal | None]


def _adjusted_terms(state: AccountState) -> set[_Terms]:
    return {(held.expiry, held.put_call, held.strike) for held in state.held if held.spec.lineage}


class Misbookings:
    """Looks at a book as it stands. Positions must not change while it is in use."""

    def __init__(self, book: Book) -> None:
        self._book = book
        self._adjusted = Memo(_adjusted_terms)

    def look(self, state: AccountState, series: Series, *, is_new: bool) -> None:
        book, market = self._book, self._book.market
        near = market.remembered(lookalikes.near_misses, series, book.day) if series.spec.lineage else []
        for adjusted in filter(state.held.__contains__, near):
            text = (
                f"{series.name} is not the adjustment of any known series, and {state.name} holds "
                f"{adjusted.name}: "
                "check K and the strike, or confirm the series with a listing"
            )
            scope, rests_on = (
                FindingScope.of_series(series, state.name),
                (state.name, series.name, adjusted.name),
            )
            book.raise_doubt(state, doubt("strike_near_adjusted", text, scope, book.day, rests_on=rests_on))
        if is_new:
            for text in self.remarks_on(state, series):
                book.warn(text)

    def remarks_on(self, state: AccountState, series: Series) -> list[str]:
        """What a reader should check about a position, although it may well be right."""
        market, day, spec = self._book.market, self._book.day, series.spec
        if spec.lineage:
            if lists_new_series(spec) or not lookalikes.is_unexplained(market, series, day):
                return []
            return [
                f"{series.name} is not the adjustment of any series that the ledger knows: check its strike"
            ]
        # The search below goes through every earlier action of the share.
        if (series.expiry, series.put_call, series.strike) not in self._adjusted[state]:
            return []
        return [
            f"{state.name} has the standard {series.name} beside the adjusted {adjusted.name}: "
            "check which was meant"
            for adjusted in market.remembered(lookalikes.adjusted_lookalikes, series, day)
            if adjusted.strike == series.strike
            and adjusted in state.held
            and (series.put_call or state.net(adjusted) * state.net(series) < 0)
        ]


def look_for_misbookings(book: Book, trades: list[Trade]) -> None:
    series_of = book.market.usual_series(book.day)
    misbookings = Misbookings(book)
    for fact in trades:
        try:
            series, state = series_of(fact), book.state_of(fact.account)
        except (Unbookable, StrikePending):
            continue
        if not series.cum:
            misbookings.look(state, series, is_new=fact.sequence > book.trace.new_after)


def look_for_misbookings_of_receivers(book: Book, allocations: list[tuple[Allocation, Trade]]) -> None:
    """The account that a trade is allocated to is the one that may hold what was meant."""
    market, misbookings = book.market, Misbookings(book)
    for fact, trade in allocations:
        try:
            series = market.traded_series(trade, trade.date)
        except (Unbookable, StrikePending):
            continue
        destination = book.states.get(fact.to_account or "")
        if destination and series in destination.held and not series.cum:
            misbookings.look(
                destination, series, is_new=max(fact.sequence, trade.sequence) > book.trace.new_after
            )


def standing(state: AccountState) -> list[Finding]:
    return [finding for finding in state.findings if finding.last_day == date.max]


def pass_doubts_on(book: Book, transfer: Transfer) -> None:
    source, destination = (book.states.get(name) for name in (transfer.from_account, transfer.to_account))
    for finding in standing(source) if source else ():
        if destination and any(map(finding.scope.has_series, destination.held)):
            scope = replace(finding.scope, accounts=(destination.name,))
            book.raise_doubt(destination, replace(finding, scope=scope, first_day=book.day))


def end_doubts(book: Book) -> None:
    """At the close of a day, for the series that an account no longer holds.

    A delivery prolongs the doubt.
    """
    for state in book.watched:
        for finding in standing(state) if state.findings else ():
            if not any(map(finding.scope.has_series, state.held)):
                last_day = max([book.day, *_due_dates(book, state, finding)])
                state.findings[state.findings.index(finding)] = replace(finding, last_day=last_day)


def _due_dates(book: Book, state: AccountState, finding: Finding) -> list[date]:
    return [d.due_on for d in state.deliveries if finding.scope.has_series(book.series_of(d))]
