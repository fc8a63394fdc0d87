"""The methods of `Ledger` that report on the book."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, Unpack

from commands.api.core import Core, Date, Query, day_of
from commands.api.declaration import (
    DATE,
    FILTERS,
    FROM,
    TO,
    Level,
    Page,
    Totals,
    by,
    chosen_level,
    report,
)

if TYPE_CHECKING:
    from projections.reports.table import Report

_OTHER_DAY = "Try another business date."
_POSITIONS_BY = by(
    Level("series", "By account and series"), Level("class", "By class"), Level("parent", "By parent")
)
_CASH_BY = by(
    Level("series", "By series"),
    Level("account", "By account"),
    Level("parent", "By parent"),
    Level("period", "For the period"),
)
_MARGIN_BY = by(
    Level("group", "By product group"), Level("account", "By account"), Level("parent", "By parent")
)
_MOVEMENTS = ("opening", "bought", "sold", "transferred", "exercised", "expired", "adjusted", "closing")
_SCENARIOS = tuple(f"{side}{step}" for side in ("downside", "upside") for step in range(1, 6))


class Book(Core):
    @report(
        Page(
            "Positions",
            "Book",
            f"No contract is open or in delivery. {_OTHER_DAY}",
            more=("type", "accounts", "underlying"),
            long=("series", "parent"),
        ),
        DATE,
        _POSITIONS_BY,
        *FILTERS,
        examples=["positions --date 2017-06-12 --by class", "positions --account HOUSE --known-at 30"],
    )
    def positions(
        self,
        date: Date | None = None,
        *,
        by: Literal["series", "class", "parent"] | None = None,
        by_class: bool = False,
        **query: Unpack[Query],
    ) -> Report:
        """Open, exercised and assigned contracts, by account and series."""
        from projections.reports.positions import positions

        level = chosen_level(_POSITIONS_BY, by, "class" if by_class else None)
        return self._report(lambda v, s: positions(v, day_of(date), s, by=level), **query)

    @report(
        Page(
            "Parameters",
            "Book",
            f"No class is listed. {_OTHER_DAY}",
            more=("class_group", "product_group"),
            without_fields=("account",),
        ),
        DATE,
        *FILTERS,
        examples=["parameters --date 2017-06-12"],
    )
    def parameters(self, date: Date | None = None, **query: Unpack[Query]) -> Report:
        """Each class's multiplier, underlying value and margin parameters.

        With `account`, it has only the classes in which those accounts have contracts.
        """
        from projections.reports.parameters import parameters_of_accounts

        return self._report(lambda v, s: parameters_of_accounts(v, day_of(date), s), **query)

    @report(
        Page(
            "Deliveries",
            "Book",
            f"No delivery is due or failed. {_OTHER_DAY}",
            more=("contracts", "currency"),
            totals=Totals(("cash",), per=("currency", "status")),
        ),
        DATE,
        FROM,
        TO,
        *FILTERS,
        examples=["deliveries --date 2017-06-12", "deliveries --from 2017-06-01 --to 2017-06-30"],
    )
    def deliveries(
        self, date: Date | None = None, *, since: Date | None = None, **query: Unpack[Query]
    ) -> Report:
        """Shares against cash, due or failed. Positive is received.

        With `since`, it has every delivery that was listed on a day from then on, as it stood on the last.
        """
        from projections.reports.deliveries import deliveries

        return self._report(lambda v, s: deliveries(v, day_of(date), s, day_of(since)), **query)

    @report(
        Page(
            "Cash",
            "Book",
            "No cash moves. Try another business date, or fill in From for a range.",
            more=("value_date",),
            totals=Totals(("amount",)),
            long=True,
        ),
        DATE,
        FROM,
        TO,
        _CASH_BY,
        *FILTERS,
        examples=["cash --date 2017-06-12 --by account", "cash --from 2017-06-08 --to 2017-06-13"],
    )
    def cash(
        self,
        date: Date | None = None,
        *,
        since: Date | None = None,
        by: Literal["series", "account", "parent", "period"] | None = None,
        by_account: bool = False,
        **query: Unpack[Query],
    ) -> Report:
        """Premiums, variation margin, differentials, final settlements and fees. Positive is received.

        It is the cash of one day, or of the days from `since` to it.
        """
        from projections.reports.cash import cash

        first, last = day_of(since), day_of(date)
        level = chosen_level(_CASH_BY, by, "account" if by_account else None)
        return self._report(lambda v, s: cash(v, first, last, s, by=level), **query)

    @report(
        Page(
            "Trades",
            "Book",
            "No trade was made on these days. Fill in From for a range.",
            more=("currency", "allocated"),
            long=True,
        ),
        DATE,
        FROM,
        TO,
        *FILTERS,
        examples=["trades --from 2017-06-08 --to 2017-06-12"],
    )
    def trades(
        self, date: Date | None = None, *, since: Date | None = None, **query: Unpack[Query]
    ) -> Report:
        """The trades of a day or a period, as they stand after corrections."""
        from projections.reports.trades import trades

        return self._report(lambda v, s: trades(v, day_of(since), day_of(date), s), **query)

    @report(
        Page(
            "Allocations",
            "Book",
            "No trade was allocated or given up on these days. Fill in From for a range.",
            more=("kind", "currency"),
        ),
        DATE,
        FROM,
        TO,
        *FILTERS,
        examples=["allocations --from 2017-06-01 --to 2017-06-30"],
    )
    def allocations(
        self, date: Date | None = None, *, since: Date | None = None, **query: Unpack[Query]
    ) -> Report:
        """The allocations and give-ups of a day or a period, each with its trade."""
        from projections.reports.allocations import allocations

        return self._report(lambda v, s: allocations(v, day_of(since), day_of(date), s), **query)

    @report(
        Page(
            "Roll-forward",
            "Book",
            "No contract was open on these days. Fill in From for a range.",
            totals=Totals(_MOVEMENTS, per=("class", "type")),
            long=True,
        ),
        DATE,
        FROM,
        TO,
        *FILTERS,
        examples=["rollforward --from 2017-06-01 --to 2017-06-30"],
    )
    def rollforward(
        self, date: Date | None = None, *, since: Date | None = None, **query: Unpack[Query]
    ) -> Report:
        """Each position from its opening to its closing, by kind of movement. Long is positive."""
        from projections.reports.rollforward import rollforward

        return self._report(lambda v, s: rollforward(v, day_of(since), day_of(date), s), **query)

    @report(
        Page("Cover", "Book", f"No shares are deposited. {_OTHER_DAY}", more=("spare",)),
        DATE,
        *FILTERS,
        examples=["cover --date 2017-06-12"],
    )
    def cover(self, date: Date | None = None, **query: Unpack[Query]) -> Report:
        """Shares deposited against short calls and futures, and any shortfall."""
        from projections.reports.cover import cover

        return self._report(lambda v, s: cover(v, day_of(date), s), **query)

    @report(
        Page(
            "Margin",
            "Book",
            f"No position is margined. {_OTHER_DAY}",
            fewer=_SCENARIOS,
            totals=Totals(("total",), levels=("account", "parent")),
            long=True,
        ),
        DATE,
        _MARGIN_BY,
        *FILTERS,
        examples=["margin --date 2017-06-12 --account HOUSE"],
    )
    def margin(
        self,
        date: Date | None = None,
        *,
        by: Literal["group", "account", "parent"] | None = None,
        by_account: bool = False,
        **query: Unpack[Query],
    ) -> Report:
        """Initial margin by CC&G's MARS method. Positive is owed."""
        from projections.reports.margin import margin

        level = chosen_level(_MARGIN_BY, by, "account" if by_account else None)
        return self._report(lambda v, s: margin(v, day_of(date), s, by=level), **query)
