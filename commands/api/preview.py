"""The methods of `Ledger` for the days before an action: its preview, and the clients' advices."""

from __future__ import annotations

import os
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from commands.api.core import Core, FilePath, KnownAt, Names, Query, selection_of
from commands.api.declaration import FILTERS, KNOWN_AT, Page, Parameter, Totals, report
from ledger.basics.errors import Refusal

if TYPE_CHECKING:
    from projections.replay.view import AsOfView
    from projections.reports.selection import Selection
    from projections.reports.table import Report

Price = Decimal | int | str


class Previews(Core):
    @report(
        Page(
            "Preview",
            "Adjustments",
            "The action touches no position.",
            more=("cum_long", "cum_short", "status", "shortfall"),
            totals=Totals(("differential",)),
        ),
        Parameter("action", "The action's id.", positional=True, required=True, or_file=True),
        Parameter(
            "cum_price",
            "The share's supposed close on the last cum day. Default: its latest.",
            metavar="PRICE",
        ),
        Parameter("acquirer_price", "In a takeover, the same for the acquirer's share.", metavar="PRICE"),
        *FILTERS,
        examples=["preview UBI-2017 --cum-price 3.5", "preview action.toml --account HOUSE"],
    )
    def preview(
        self,
        action: str | os.PathLike[str],
        *,
        cum_price: Price | None = None,
        acquirer_price: Price | None = None,
        **query: Unpack[Query],
    ) -> Report:
        """What an action would do to each account's positions, cash and cover. It writes nothing.

        Text is always a recorded action's id, so a request can never name a file. Give a file as a `Path`.
        """
        from projections.reports.preview.report import preview
        from projections.reports.preview.suppositions import given_prices

        prices = given_prices(cum_price, acquirer_price)

        def make(view: AsOfView, selection: Selection) -> Report:
            name = os.fspath(action)
            if isinstance(action, str) or (name in view.reference.actions and not name.endswith(".toml")):
                return preview(view, view, [name], prices, selection)
            from commands.recording.supposed_import import with_actions_of

            supposed, names, notes = with_actions_of(view, Path(action))
            answer = preview(view, supposed, names, prices, selection)
            answer.notes[:0] = notes
            return answer

        return self._report(make, **query)

    @report(None, Parameter("action", "Its id.", positional=True, required=True), KNOWN_AT)
    def action_documents(self, action: str, *, known_at: KnownAt | None = None) -> Report:
        """The documents of an action's every revision. `original` gives one back by its SHA-256."""
        from projections.reports.documents import action_documents

        return self._report(lambda v, _: action_documents(v, action), known_at=known_at)

    def advices(
        self,
        action: str,
        folder: FilePath,
        *,
        cum_price: Price | None = None,
        acquirer_price: Price | None = None,
        replaces: FilePath | None = None,
        account: Names | None = None,
        known_at: KnownAt | None = None,
    ) -> Report:
        """Writes an HTML advice for each account that the action touches, and names those with a finding.

        An advice names the one that it replaces in the folder, or in the folder `replaces`.
        """
        from commands.workflows.advices import write_advices
        from projections.reports.preview.advices import Advices
        from projections.reports.preview.suppositions import given_prices

        prices, earlier = (
            given_prices(cum_price, acquirer_price),
            None if replaces is None else Path(replaces),
        )

        def make(view: AsOfView, selection: Selection) -> Report:
            advices = Advices(view, action, prices, selection)
            return write_advices(advices, Path(folder), earlier, selection.accounts)

        return self._report(make, known_at, account=account)

    def advice(self, action: str, account: str, *, known_at: KnownAt | None = None) -> str:
        """One account's advice as HTML. It writes nothing."""
        from commands.writers.advice import AdviceWriter
        from projections.reports.preview.advices import Advices

        with self._view(known_at) as (view, _):
            found = Advices(view, action, {}, selection_of(account))
        for advice in (advice for advice in found.advices if advice.account == account):
            writer = AdviceWriter(found)
            return writer.document(*writer.body(advice))
        message = ". ".join(found.findings) or f"Action {action} does not touch {account}"
        raise Refusal(message, f"See `clearing-ledger preview {action}`")
