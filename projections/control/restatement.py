"""Measures a restatement: which closed days a write bears on, and what it changes at each close."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.basics.formatting import format_number
from ledger.basics.numbers import ZERO
from ledger.rules.calendars import FIRST_DAY
from projections.reference.control_records import closed_days
from projections.replay import driver
from projections.replay.impact import first_day_changed, reference_days_changed, reference_impacts
from projections.replay.view import AsOfView
from projections.reports.diff import unchecked_diff
from projections.reports.table import Row

# Each takes a replay under the write lock, and a firm may close every day.
MOST_CLOSES_MEASURED = 12
ACCOUNTS_NAMED = 5


class RestatedDays(NamedTuple):
    """The first day that a write can change, and the dates of the closes from then on."""

    first: date
    closes: list[date]


def restated_days(before: AsOfView, after: AsOfView, broken_days: list[date]) -> RestatedDays | None:
    """A later fact can break or repair an earlier one, as an action does that suspends exercise."""
    closed = closed_days(after.session, before.known_at)
    if not closed:
        return None
    first = min(
        [
            first_day_changed(before, after) or date.max,
            *broken_days,
            *_days_repaired(before, after, closed[-1]),
        ]
    )
    return RestatedDays(first, [day for day in closed if day >= first]) if first <= closed[-1] else None


def _days_repaired(before: AsOfView, after: AsOfView, closed: date) -> set[date]:
    """The days of the closed facts that could not be applied, and that new reference data lets through."""
    shares = {
        share
        for impact in reference_impacts(after, before.known_at)
        if impact.replay_from <= closed < impact.day
        for share in impact.group.underlyings
    }

    def broken(view: AsOfView) -> set[tuple[int, date]]:
        groups = (group for group in view.groups.all if not shares.isdisjoint(group.underlyings))
        return {(b.sequence, b.day) for group in groups for b in driver.breaks(view, group, closed)}

    earlier = broken(before) if shares else set()
    return {day for _, day in earlier - broken(after)} if earlier else set()


def restatement_of(before: AsOfView, after: AsOfView, days: RestatedDays) -> Row:
    """The fields of the `restatement` fact."""
    first, restated = days
    measured = sorted({restated[0], *restated[1 - MOST_CLOSES_MEASURED :]})
    effects = [_effect(before, after, day) for day in measured]
    undated = reference_days_changed(before, after)
    if (first_day_changed(before, after) or date.max) > restated[-1]:
        undated = dict.fromkeys(undated, first)
    return {
        "date": max(first, FIRST_DAY),
        "closed": restated[-1],
        "known_at": before.known_at,
        "events": sorted(sequence for sequence, day in undated.items() if day <= restated[-1]),
        "effects": effects,
    }


def _effect(before: AsOfView, after: AsOfView, day: date) -> Row:
    """Contracts count in whichever direction they moved, so that a transfer does not come to nothing."""
    changes: dict[str, list[str]] = defaultdict(list)
    sides: dict[tuple[str, str], list[int]] = defaultdict(list)
    cash: dict[str, Decimal] = {}
    unknown: set[str] = set()
    with_other_terms, parameters, deliveries = set(), set(), set()
    accounts: dict[str, set[str]] = defaultdict(set)
    for row in unchecked_diff(before, after, day):
        account, change, currency = row["account"], row["change"], row["currency"]
        if row["section"] == "position" and row["item"] in ("long", "short"):
            sides[account, row["item"]].append(int(change))
        elif row["section"] == "position":
            with_other_terms.add(tuple(row[n] for n in ("account", "class", "expiry", "put_call", "strike")))
        elif row["section"] == "parameters":
            parameters.add(row["class"])
        elif row["section"] == "delivery":
            deliveries.add((account, row["key"]))
        elif row["section"] in ("account", "cover", "margin"):
            accounts[row["section"]].add(account)
        elif row["section"] == "cash_total" and change is None:
            unknown.add(currency)
            changes[account].append(f"cash in {currency} by an unknown amount")
        elif row["section"] == "cash_total":
            cash[currency] = cash.get(currency, ZERO) + change
            net = f"cash {'+' * (change > 0)}{format_number(change)} {currency}"
            changes[account].append(net if change else f"cash in {currency} moved between days or items")
    for (account, side), moves in sorted(sides.items(), reverse=True):
        totals = (sum(move for move in moves if move > 0), sum(move for move in moves if move < 0))
        changes[account].insert(0, f"{side} {' and '.join(f'{total:+}' for total in totals if total)}")
    parts = [f"{account} {', '.join(changes[account])}" for account in sorted(changes)[:ACCOUNTS_NAMED]]
    counts = {
        "other accounts": len(changes) - len(parts),
        "positions with other terms": len(with_other_terms),
        "classes with other parameters": len(parameters),
        "deliveries that changed": len(deliveries),
        "accounts with another parent or netting": len(accounts["account"]),
    }
    if not sides:
        # Where contracts changed, these follow as a matter of course.
        counts |= {f"accounts with other {name}": len(accounts[name]) for name in ("cover", "margin")}
    parts += [f"{what}: {count}" for what, count in counts.items() if count]
    return {
        "date": day,
        "contracts": sum(abs(move) for moves in sides.values() for move in moves),
        "cash": {currency: amount for currency, amount in sorted(cash.items()) if currency not in unknown},
        "unknown": sorted(unknown),
        "summary": "; ".join(parts) or "no position or cash changed",
    }
