"""What each account is told of an action. An account whose figures have a finding is told nothing."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from ledger.basics.errors import Refusal
from ledger.basics.formatting import format_number, format_value
from ledger.facts import CANCELLATION, Action
from ledger.store.chain import Event
from projections.replay.view import AsOfView
from projections.reports.actions import action_named, action_row
from projections.reports.log import content_of
from projections.reports.preview.effects import AccountEffect, ActionEffects
from projections.reports.preview.suppositions import market_of, suppose
from projections.reports.selection import Selection
from projections.reports.table import Row

# What an amendment of the action can change without changing an advice's figures.
_ONLY_WORDS = ("sequence", "notice", "documents", "condition")


class Payment(NamedTuple):
    item: str
    value_date: date
    currency: str
    amount: Decimal


@dataclass(frozen=True)
class Advice:
    account: str
    name: str | None
    lei: str | None
    # Rows of `ActionEffects`.
    positions: list[Row]
    staying_cum: list[Row]
    cover: list[Row]
    payments: list[Payment]


class Correction(NamedTuple):
    """The last write that changed the action's terms, or a price behind its K."""

    sequence: int
    recorded_at: str
    what: str
    earlier_ratio: Decimal | None


class Advices:
    """Everything outside `advices` is the same for every account, and names none."""

    def __init__(
        self, view: AsOfView, name: str, prices: Mapping[str, Decimal], selection: Selection
    ) -> None:
        if action_named(view, name).status == "lapsed":
            raise Refusal(
                f"Action {name} has lapsed, and touches no account", "See `clearing-ledger actions`"
            )
        today, supposition = view.latest_day, suppose(view, [name], prices, view.latest_day)
        effects = ActionEffects(supposition, name, selection, today)
        self.action, self.known_at, self.recorded_at = effects.action, view.known_at, view.write.recorded_at
        # The action's row of `actions`.
        self.terms = action_row(effects.market, effects.action)
        # With none, the advices are final.
        self.provisional_because = list(supposition.sentences)
        if today and today < (cum_day := self.terms["last_cum_day"]):
            self.provisional_because.append(
                f"The positions are those of {today}, and can change until the close of {cum_day}"
            )
        self.correction = _last_correction(view, action_named(view, name))
        self.notes = [*self.provisional_because, *supposition.notes, *effects.notes()]
        self.advices: list[Advice] = []
        # By finding, the accounts that it keeps from an advice.
        self.withheld: dict[str, list[str]] = defaultdict(list)
        for account, effect in sorted(effects.accounts.items()):
            if findings := dict.fromkeys([*effects.findings, *effect.findings]):
                for finding in findings:
                    self.withheld[finding].append(account)
            else:
                self.advices.append(_advice(view, account, effect, self.action.ex_date))
        self.findings = [
            *(f"No advice for {', '.join(names)}: {finding}" for finding, names in self.withheld.items()),
            *(finding for finding in effects.findings if finding not in self.withheld),
        ]


def _advice(view: AsOfView, account: str, effect: AccountEffect, day: date) -> Advice:
    described = view.reference.accounts.on(account, day)
    return Advice(
        account=account,
        name=described.name if described else None,
        lei=described.lei if described else None,
        positions=[row for row in effect.rows if not row["stays_cum"]],
        staying_cum=[row for row in effect.rows if row["stays_cum"]],
        cover=effect.cover,
        payments=_payments(effect.rows),
    )


def _payments(rows: list[Row]) -> list[Payment]:
    sums: dict[tuple[str, date, str], Decimal] = defaultdict(Decimal)
    for row in rows:
        for item in ("differential", "final_settlement"):
            if row.get(item):
                sums[item, row["value_date"], row["currency"]] += row[item]
    return [Payment(*line, amount) for line, amount in sorted(sums.items())]


def _last_correction(view: AsOfView, action: Action) -> Correction | None:
    """No advice can be older than the action, so an earlier correction of a price replaces none."""
    revisions = view.session.revisions([f"action:{action.id}"])[f"action:{action.id}"]
    revisions = [e for e in revisions if e.sequence <= view.known_at and e.topic != CANCELLATION]
    first_write = view.session.write_of(revisions[0].sequence)
    assert first_write
    changes = [*_amendments(view, revisions), *_corrected_prices(view, action)]
    sequence, what = max(changes, default=(0, ""))
    write = view.session.write_of(sequence) if sequence > first_write.last_sequence else None
    if write is None:
        return None
    before = view.at(view.session.last_write(write.first_sequence - 1))
    earlier = before.reference.actions.get(action.id)
    ratio = action_row(market_of(before, earlier), earlier)["ratio"] if earlier else None
    return Correction(write.last_sequence, write.recorded_at, what, ratio)


def _amendments(view: AsOfView, revisions: list[Event]) -> Iterator[tuple[int, str]]:
    for old, new in pairwise(view.reference.records[event.sequence] for event in revisions):
        fields = (name for name in Action.__struct_fields__ if name not in _ONLY_WORDS)
        changed = [name for name in fields if getattr(old, name) != getattr(new, name)]
        if changed == ["status"]:
            yield (
                new.sequence,
                "the action was confirmed" if new.status == "confirmed" else "the action became pending",
            )
        elif changed:
            yield new.sequence, f"the action was amended ({', '.join(_change(old, new, n) for n in changed)})"


def _change(old: Action, new: Action, term: str) -> str:
    was, words = getattr(old, term), term.replace("_", " ")
    return f"{words} was {format_value(was)}" if isinstance(was, Decimal | date | int) else words


def _corrected_prices(view: AsOfView, action: Action) -> Iterator[tuple[int, str]]:
    for share, (price, sequence) in market_of(view, action).outcomes[action.id].prices.items():
        (event,) = view.session.events_at([sequence])
        for earlier in view.session.events_at([event.supersedes]) if event.supersedes else ():
            was = content_of(view.session, earlier)["price"]
            yield sequence, f"the close of {share} was corrected from {was} to {format_number(price)}"
