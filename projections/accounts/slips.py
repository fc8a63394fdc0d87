"""Trades that were probably meant for an adjusted series which the account holds."""

from datetime import date
from decimal import Decimal

from ledger.memo import Memo
from ledger.records import Allocation, Trade
from projections.accounts.book import Book
from projections.accounts.holder import Holder
from projections.market import doubts
from projections.market.contract import Unbookable
from projections.market.matching import Waiting
from projections.market.series import Series
from projections.market.strikes import lists_new_series

# Expiry, put or call, and strike.
_Terms = tuple[date, str | None, Decimal | None]


def _adjusted_terms(holder: Holder) -> set[_Terms]:
    return {(held.expiry, held.put_call, held.strike) for held in holder.held if held.generation.lineage}


class Slips:
    """Looks at a book as it stands. Positions must not change while it is in use."""

    def __init__(self, book: Book) -> None:
        self._book = book
        self._adjusted = Memo(_adjusted_terms)

    def look(self, holder: Holder, series: Series, *, is_new: bool) -> None:
        book, market = self._book, self._book.market
        near = market.remembered(doubts.near_misses, series, book.day) if series.generation.lineage else []
        for adjusted in filter(holder.held.__contains__, near):
            text = (
                f"{series.name} is not the adjustment of any known series, and {holder.name} holds "
                f"{adjusted.name}: "
                "check K and the strike, or confirm the series with a listing"
            )
            holder.doubt(series, doubts.Doubt(text, of_terms=True))
            book.watched.add(holder)
            book.warn(text)
        if is_new:
            for text in self.remarks_on(holder, series):
                book.warn(text)

    def remarks_on(self, holder: Holder, series: Series) -> list[str]:
        """What a reader should check about a position, although it may well be right."""
        market, day, generation = self._book.market, self._book.day, series.generation
        if generation.lineage:
            if lists_new_series(generation) or not doubts.is_unexplained(market, series, day):
                return []
            doubt = "is not the adjustment of any series that the ledger knows"
            return [f"{series.name} {doubt}: check its strike"]
        # The search below goes through every earlier action of the share.
        if (series.expiry, series.put_call, series.strike) not in self._adjusted[holder]:
            return []
        return [
            f"{holder.name} has the standard {series.name} beside the adjusted {adjusted.name}: "
            "check which was meant"
            for adjusted in market.remembered(doubts.adjusted_lookalikes, series, day)
            if adjusted.strike == series.strike
            and adjusted in holder.held
            and (series.put_call or holder.net(adjusted) * holder.net(series) < 0)
        ]


def look_for_slips(book: Book, trades: list[Trade]) -> None:
    market, series_of = book.market, book.market.usual_series(book.day)
    slips = Slips(book)
    for fact in trades:
        try:
            series, holder = series_of(fact), book.holder(fact.account)
        except (Unbookable, Waiting):
            continue
        if not series.cum:
            slips.look(holder, series, is_new=fact.sequence > market.matcher.new_after)


def look_for_slips_of_takers(book: Book, allocations: list[tuple[Allocation, Trade]]) -> None:
    """The account that a trade is allocated to is the one that may hold what was meant."""
    market, slips = book.market, Slips(book)
    for fact, trade in allocations:
        try:
            series = market.traded_series(trade, trade.date)
        except (Unbookable, Waiting):
            continue
        taker = book.holders.get(fact.to_account or "")
        if taker and series in taker.held and not series.cum:
            slips.look(taker, series, is_new=max(fact.sequence, trade.sequence) > market.matcher.new_after)
