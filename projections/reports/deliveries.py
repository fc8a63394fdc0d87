"""Shares against cash, for exercises, assignments and expired physical futures. Positive is received."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from ledger.numbers import ZERO, cents
from projections.replay.book import Book
from projections.replay.exercising import delivery_id
from projections.replay.state import Tranche
from projections.reports.selection import Answer, Selection
from projections.reports.table import Report, Row, columns, ordered
from projections.view import View

COLUMNS = columns(
    "exercise account class underlying due_date:date shares:count cash:decimal status [currency] "
    "[date:date] [expiry:date] [put_call] [strike:decimal] [contracts:count] [fraction_cash:decimal] "
    "note:footnote"
)


def delivery_status(tranche: Tranche, account: str, day: date) -> str:
    if account in tranche.failed:
        return "settled" if tranche.failed[account] else "failed"
    return "settled" if day >= tranche.due_on and not tranche.undecided else "pending"


def _legs(tranche: Tranche, contracts: int) -> Iterator[Row]:
    """One for each share delivered. The strike is paid against the first, and a fraction in cash."""
    size = tranche.size
    shares = size.shares()
    if tranche.undecided or shares is None or size.lot is None:
        yield {"note": tranche.undecided or "The lot is not known"}
        return
    received = contracts if tranche.long != (tranche.put_call == "P") else -contracts
    owed: Decimal | None = None if tranche.price is None else -received * tranche.price * size.lot
    for underlying in sorted(shares, key=lambda name: (name != size.underlying, name)):
        whole, fraction = divmod(shares[underlying], 1)
        price = tranche.share_prices.get(underlying)
        for_fraction = None if price is None else cents(received * fraction * price)
        leg: Row = {"underlying": underlying, "shares": received * int(whole), "fraction_cash": for_fraction}
        if owed is None:
            leg["note"] = f"No final price of {tranche.listed.symbol} {tranche.expiry}"
        elif fraction and for_fraction is None:
            leg["note"] = f"No price of {underlying} on {tranche.made_on}, at which the fraction is paid"
        else:
            leg["cash"] = cents(owed) + (for_fraction or ZERO)
        owed = ZERO
        yield leg


def _rows(book: Book, selection: Selection) -> Iterator[Row]:
    for tranche in book.state.tranches:
        terms = {**book.terms(tranche), "date": tranche.made_on, "due_date": tranche.due_on}
        for account, contracts in selection.held(tranche.contracts) if selection.has(terms) else ():
            for leg in _legs(tranche, contracts):
                yield {
                    **terms,
                    "exercise": delivery_id(tranche, account),
                    "account": account,
                    "contracts": contracts,
                    "status": delivery_status(tranche, account, book.day),
                    **leg,
                }


def deliveries(view: View, day: date | None, selection: Selection) -> Report:
    answer = Answer(view, day, selection)
    rows = [row for book in answer.books() for row in _rows(book, selection)]
    answer.findings += [row["note"] for row in rows if row.get("note")]
    return answer.report("deliveries", COLUMNS, ordered(rows, "due_date", "account", "class", "exercise"))
