"""The reports of the closes, and of the restatements that came after them."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from ledger.basics.formatting import format_number
from ledger.basics.numbers import ZERO
from ledger.facts.signoff import Close, Effect, Restatement
from projections.reference import control_records
from projections.replay.view import AsOfView
from projections.reports.log import provenance_of, with_both_people
from projections.reports.table import Report, Row, columns, ordered

CLOSES = columns(
    "date:date sequence:count status [restatements:count] contracts:count cash:decimal currency "
    "[closed_again:count] (actor) (recorded_at:time) (hash) [key] reason:note accepted:note changed:note"
)
RESTATEMENTS = columns(
    "sequence:count first_day:date close:date contracts:count cash:decimal currency (actor) "
    "(recorded_at:time) [known_at:count] reason:note changed:note [write:count]"
)
RESTATEMENTS_NAMED = 10


class SignOffs:
    def __init__(self, view: AsOfView) -> None:
        self.recorded = control_records.controls(view.session, "close", view.known_at)
        self.standing: list[Close] = [c.record for c in self.recorded if c.cancellation is None]
        self.restatements: list[Restatement] = control_records.standing(
            view.session, "restatement", view.known_at
        )

    def restating(self, close: Close) -> list[Restatement]:
        """Those that changed its days, until the next close of the same date took its place."""
        successors = (
            c.sequence for c in self.standing if c.date == close.date and c.sequence > close.sequence
        )
        until = min(successors, default=2**62)
        return [r for r in self.restatements if close.sequence < r.sequence < until and r.date <= close.date]

    def closed_again(self, close: Close) -> Close | None:
        """The close, of that date or a later one, that signed off its last restatement."""
        last = max((r.sequence for r in self.restating(close)), default=2**62)
        return next((c for c in self.standing if c.date >= close.date and c.sequence > last), None)

    def unanswered_withdrawals(self) -> list[control_records.Control]:
        """Cancelled closes after which nothing has been signed off."""
        last = max((close.sequence for close in self.standing), default=0)
        return [c for c in self.recorded if c.cancellation and c.cancellation.sequence > last]

    def findings(self) -> list[tuple[Close, str]]:
        restated = [
            close for close in self.standing if self.restating(close) and not self.closed_again(close)
        ]
        return [
            *((c, f"The close of {c.date} was restated, and has not been closed again") for c in restated),
            *(
                (c.record, f"The close of {c.record.date} was cancelled, and nothing has been closed since")
                for c in self.unanswered_withdrawals()
            ),
        ]


def closes(view: AsOfView, up_to: date | None) -> Report:
    sign_offs, up_to = SignOffs(view), up_to or date.max
    events = [e.sequence for c in sign_offs.recorded for e in (c.event, c.cancellation) if e]
    sources = provenance_of(view.session, [*events, *(r.sequence for r in sign_offs.restatements)])
    rows = []
    for event, close, cancellation in (c for c in sign_offs.recorded if c.record.date <= up_to):
        restating, again = sign_offs.restating(close), sign_offs.closed_again(close)
        changed = [_told(r, close.date, sources[r.sequence]) for r in restating[:RESTATEMENTS_NAMED]]
        if restating[RESTATEMENTS_NAMED:]:
            changed.append(f"{len(restating) - RESTATEMENTS_NAMED} more: see `restatements`")
        if cancellation:
            by = sources[cancellation.sequence]
            changed.append(f"Cancelled by {by['actor']}, in event {cancellation.sequence} ({by['reason']})")
        rows.append(
            {
                **sources[event.sequence],
                **(_totals(_effect(r, close.date) for r in restating) if restating else {}),
                # The head just after the sign-off, which therefore vouches for the sign-off too.
                "hash": view.session.last_write(sources[event.sequence]["write"]).hash,
                "status": "cancelled" if cancellation else "restated" if restating else "standing",
                "restatements": len(restating),
                "closed_again": again and again.sequence,
                "accepted": ". ".join(close.accepted) or None,
                "changed": ". ".join(changed) or None,
            }
        )
    findings = [finding for close, finding in sign_offs.findings() if close.date <= up_to]
    return Report(
        "closes",
        with_both_people(view.session, CLOSES),
        ordered(rows, "date", "sequence"),
        None,
        view.known_at,
        [],
        findings,
    )


def restatements(view: AsOfView, up_to: date | None) -> Report:
    sign_offs = SignOffs(view)
    sources = provenance_of(view.session, [r.sequence for r in sign_offs.restatements])
    pairs = {
        (r.sequence, c.record.date): r for c in sign_offs.recorded for r in sign_offs.restating(c.record)
    }
    rows = [
        {
            **sources[restatement.sequence],
            **_totals([_effect(restatement, day)]),
            "first_day": restatement.date,
            "close": day,
            "known_at": restatement.known_at,
            "changed": _summary(restatement, day, sources[restatement.sequence]),
        }
        for (_, day), restatement in sorted(pairs.items())
        if day <= min(restatement.closed, up_to or date.max)
    ]
    return Report("restatements", with_both_people(view.session, RESTATEMENTS), rows, None, view.known_at)


def _effect(restatement: Restatement, day: date) -> Effect | None:
    return next((effect for effect in restatement.effects if effect.date == day), None)


def _summary(restatement: Restatement, day: date, source: Row) -> str:
    if effect := _effect(restatement, day):
        return effect.summary
    return f"see `diff --date {day} --before {restatement.known_at} --after {source['write']}`"


def _told(restatement: Restatement, day: date, source: Row) -> str:
    who = f"Event {restatement.sequence}, by {source['actor']} ({source['reason']})"
    return f"{who}: {_summary(restatement, day, source)}"


def _totals(effects: Iterable[Effect | None]) -> Row:
    """Empty where a part is unknown. Currencies are never added: several are spelt out in `currency`."""
    contracts = 0
    cash: dict[str, Decimal] = {}
    unknown: set[str] = set()
    for effect in effects:
        if effect is None:
            return {}
        contracts += effect.contracts
        unknown.update(effect.unknown)
        for currency, amount in effect.cash.items():
            cash[currency] = cash.get(currency, ZERO) + amount
    amounts = {name: None if name in unknown else cash[name] for name in sorted({*cash, *unknown})}
    if len(amounts) > 1:
        by_currency = (
            f"{name} {'unknown' if a is None else format_number(a)}" for name, a in amounts.items()
        )
        return {"contracts": contracts, "currency": ", ".join(by_currency)}
    name, total = next(iter(amounts.items()), (None, ZERO))
    return {"contracts": contracts, "cash": total, "currency": name}
