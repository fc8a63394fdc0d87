"""What must hold of every book. A write that would violate it is refused, and `verify` checks it again."""

from itertools import chain
from typing import TYPE_CHECKING

from ledger.facts import Action
from projections.accounts.account_state import AccountState
from projections.market.series import Series

if TYPE_CHECKING:
    from projections.accounts.book import Book


class Violation(Exception):
    def __init__(
        self, message: str, remedy: str = "This is a fault in the ledger's own working: please report it"
    ):
        super().__init__(message)
        self.remedy = remedy


def check_contracts_kept(state: AccountState, action: Action, ex: Series, net: int) -> None:
    if state.net(ex) != net:
        raise Violation(
            f"Action {action.id} left {state.name} with {state.net(ex)} contracts of {ex.name}, not {net}"
        )


def check_book(book: "Book") -> None:
    held = [state.held for state in book.states.values()]
    live = set(chain(*held, book.unloaded.series() if book.unloaded else ()))
    # Nearly all positions are one of a few pairs of sides.
    all_sides = set(chain.from_iterable(map(dict.values, held)))
    if any(long < 0 or short < 0 or (long and short) for long, short in all_sides):
        _check_sides(book)
    by_terms: dict[tuple[object, ...], Series] = {}
    for series in live:
        _check_listed(book, series)
        # Expiries of two lots that were brought forward to one day are told apart by their former expiries.
        if (
            by_terms.setdefault(series.order() if series.spec.last_expiry else series.terms, series)
            is not series
        ):
            raise Violation(f"Two live series are both {series.name} on {book.day}")


def _check_sides(book: "Book") -> None:
    for state in book.states.values():
        for series, (long, short) in state.held.items():
            if long < 0 or short < 0 or (long and short and not state.gross):
                raise Violation(
                    f"{state.name} is long {long} and short {short} in {series.name} on {book.day}"
                )


def _check_listed(book: "Book", series: Series) -> None:
    """The terms of a series that is held must lead back to it, or a later trade would open a second one."""
    listed = book.market.class_master(book.day).classes.get(series.symbol, {}).get(series.type)
    spec = listed.spec(series.version, series.expiry) if listed else None
    if spec is None:
        raise Violation(f"{series.name} is held on {book.day}, but its class is not live")
    if series.spec.last_expiry and not spec.last_expiry:
        raise Violation(
            f"{series.name} is brought forward to an expiry in which its class still delivers a basket",
            "Record the contracts of the later expiries under a class of their own",
        )
    if spec is not series.spec and not spec.last_expiry:
        raise Violation(
            f"{series.name} is held with a lot of {series.size.lot}, and from {spec.born} its class "
            f"gives that expiry a lot of {spec.size.lot}",
            "Make the class's first_expiry later than every expiry that is held, or record an action",
        )
