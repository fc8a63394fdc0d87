"""The methods of `Ledger` for value, profit, postings and the assignment of clients."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Literal, Unpack

from commands.api.core import Core, Date, FilePath, Query, Writing, day_of
from commands.api.declaration import (
    DATE,
    FILTERS,
    FROM,
    TO,
    Level,
    Page,
    Parameter,
    Totals,
    by,
    chosen_level,
    dated,
    report,
)
from ledger.basics.bulk import bulk

if TYPE_CHECKING:
    from commands.readers import ReadOptions
    from commands.recording.receipt import Receipt
    from projections.reports.table import Report

_ONE_DAY = dated("One day. Default: the ledger's latest.")
_CURRENCY = Parameter(
    "currency", "Convert to this currency, at the recorded rates of the last day.", metavar="CCY"
)
_VALUATION_BY = by(
    Level("series", "By account and series"),
    Level("account", "By account"),
    Level("delivery", "Open deliveries"),
)
_PNL_BY = by(Level("series", "By account and series"), Level("account", "By account"))
_OTHER_DAYS = "Try another business date, or fill in From for a range."


class Accounting(Core):
    @report(
        Page(
            "Valuation",
            "Book",
            "Nothing is open. Try another business date.",
            more=("price_sequence",),
            totals=Totals(("cost", "value", "unrealised"), ("owner", "currency"), ("series", "account")),
            long=("series",),
        ),
        DATE,
        _VALUATION_BY,
        _CURRENCY,
        *FILTERS,
        examples=["valuation --date 2017-06-12", "valuation --by account --currency EUR"],
    )
    def valuation(
        self,
        date: Date | None = None,
        *,
        by: Literal["series", "account", "delivery"] | None = None,
        currency: str | None = None,
        **query: Unpack[Query],
    ) -> Report:
        """What open positions cost, and what they are worth at the day's settlement prices."""
        from projections.reports.valuation import valuation

        level = chosen_level(_VALUATION_BY, by)
        return self._report(lambda v, s: valuation(v, day_of(date), s, by=level, currency=currency), **query)

    @report(
        Page(
            "Profit and loss",
            "Book",
            f"No position made a profit or a loss. {_OTHER_DAYS}",
            totals=Totals(
                ("realised", "unrealised", "variation_margin", "differential", "fees", "total"),
                ("owner", "currency"),
            ),
            long=("series",),
        ),
        _ONE_DAY,
        FROM,
        TO,
        _PNL_BY,
        _CURRENCY,
        *FILTERS,
        examples=["pnl --from 2017-06-01 --to 2017-06-12 --by account"],
    )
    def pnl(
        self,
        date: Date | None = None,
        *,
        since: Date | None = None,
        by: Literal["series", "account"] | None = None,
        currency: str | None = None,
        **query: Unpack[Query],
    ) -> Report:
        """Profit and loss of a day or a period: realised, unrealised, variation margin and fees."""
        from projections.reports.pnl import pnl

        level = chosen_level(_PNL_BY, by)
        return self._report(
            lambda v, s: pnl(v, day_of(since), day_of(date), s, by=level, currency=currency), **query
        )

    @report(
        Page("Journal", "Book", f"Nothing is posted. {_OTHER_DAYS}", long=True),
        _ONE_DAY,
        FROM,
        TO,
        *FILTERS,
        examples=[
            "journal --from 2017-06-01 --to 2017-06-12",
            "journal --to 2017-06-12 --format beancount",
        ],
        files=[Parameter("chart", "A TOML file with your own name for each ledger account.", metavar="FILE")],
    )
    def journal(
        self,
        date: Date | None = None,
        *,
        since: Date | None = None,
        chart: FilePath | None = None,
        **query: Unpack[Query],
    ) -> Report:
        """Double-entry postings for the general ledger. A closed day's postings never change."""
        from projections.accounting.chart import Chart
        from projections.reports.journal import journal

        names = None
        if chart is not None:
            from commands.readers.chart import read_chart

            document = read_chart(Path(chart))
            names = Chart(document.content, str(chart), document.lines)
        return self._report(lambda v, s: journal(v, day_of(since), day_of(date), s, names), **query)

    def assign(
        self,
        path: FilePath,
        method: Literal["fifo", "pro-rata", "random"],
        *,
        seed: int | None = None,
        amend: bool = False,
        options: ReadOptions | None = None,
        **writing: Unpack[Writing],
    ) -> Receipt:
        """Shares the file's assignments on parent accounts among the short accounts beneath them."""
        from commands.readers import ReadOptions
        from commands.recording.transaction import Request, write
        from commands.workflows.assign import Method, assign

        request, chosen = Request(amend=amend, **writing), Method(method, seed)
        with bulk():
            return write(
                self._store,
                request,
                lambda work: assign(work, Path(path), options or ReadOptions(), chosen),
                creates=False,
            )

    @report(
        Page("Draws", "Audit", f"No assignment was shared among clients. {_OTHER_DAYS}"),
        _ONE_DAY,
        FROM,
        TO,
        *FILTERS,
        examples=["draws --from 2017-06-01 --to 2017-06-30"],
    )
    def draws(self, date: Date | None = None, *, since: Date | None = None, **query: Unpack[Query]) -> Report:
        """How assignments were shared among clients: the method, the seed and the positions drawn from."""
        from projections.reports.draws import draws

        return self._report(lambda v, s: draws(v, day_of(since), day_of(date), s), **query)
