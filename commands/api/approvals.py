"""The methods of `Ledger` with which a second person looks at a proposal and decides."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

from commands.api.core import Core, KnownAt, Signing
from commands.api.declaration import KNOWN_AT, Level, Page, Parameter, by, chosen_level, report
from ledger.basics.bulk import bulk
from ledger.basics.errors import Refusal

if TYPE_CHECKING:
    from commands.recording.receipt import Receipt
    from projections.reports.table import Report

_LEVELS = by(
    Level("proposal", "Proposals"), Level("fact", "Facts"), Level("file", "Files"), Level("impact", "Impact")
)


class Approvals(Core):
    @report(
        Page("Proposals", "Sign off", "No proposal waits for approval.", findings="To be looked at"),
        Parameter("id", "Only this proposal, whatever its status.", metavar="ID", positional=True),
        Parameter("all", "Also those that were approved or rejected.", "flag"),
        _LEVELS,
        KNOWN_AT,
        examples=["proposals", "proposals --all --by impact"],
    )
    def proposals(
        self,
        id: str | None = None,
        *,
        all: bool = False,
        by: str | None = None,
        known_at: KnownAt | None = None,
    ) -> Report:
        """The writes that wait for a second person, with their facts, files, reason and impact."""
        from projections.control.proposals import proposals

        level = chosen_level(_LEVELS, by)
        return self._report(lambda view, _: proposals(view, id, every=all, by=level), known_at=known_at)

    def approve(
        self,
        id: str,
        *,
        reason: str | None = None,
        actor: str | None = None,
        impact: str | None = None,
        dry_run: bool = False,
        **signing: Unpack[Signing],
    ) -> Receipt:
        """Books another person's proposal, if its impact is still the proposed one, or else is `impact`."""
        from commands.recording.transaction import Request, write
        from commands.workflows.approve import Approver

        with bulk():
            with self._view(None) as (view, _):
                approver = Approver(view, id, impact, reason)
            accepts = approver.content.accept_breaks
            request = Request(
                reason=approver.reason, actor=actor, dry_run=dry_run, accept_breaks=accepts, **signing
            )
            receipt = write(self._store, request, approver.fill, creates=False)
        if dry_run:
            return receipt
        head = f"Keep this head outside the ledger, for `verify --head`: {self.point(receipt.sequence).hash}"
        is_close = any(fact.kind == "close" for fact in approver.content.facts)
        return replace(receipt, notes=(*receipt.notes, head)) if is_close else receipt

    def reject(
        self, id: str, *, reason: str, actor: str | None = None, **signing: Unpack[Signing]
    ) -> Receipt:
        """Ends a proposal without booking it. Its proposer may do so too."""
        from commands.recording.transaction import Request, write
        from commands.workflows.approve import reject

        if not (reason or "").strip():
            raise Refusal("A rejection needs a reason", "Add --reason TEXT")
        request = Request(reason=reason, actor=actor, **signing)
        with bulk():
            return write(self._store, request, lambda work: reject(work, id), creates=False)
