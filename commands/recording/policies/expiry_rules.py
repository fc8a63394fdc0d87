"""A change of a class's expiry rule must not split one expiry into two.

An expiry that is typed as a month is stored as its date under the rule of the time. After a change of rule,
the same month would name another date, and a sale would not meet the purchase that it closes.
"""

from collections.abc import Iterator
from datetime import date
from typing import Any

from commands.recording.policies.policy import ProposedWrite, WritePolicy
from ledger.basics.errors import Problem
from ledger.facts import ACTIVITY_KINDS, ContractClass, streams
from ledger.store import replay_queries
from projections.reference.expiries import Expiries
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay.view import AsOfView

_FACTS_NAMED = 3


class ExpiryRules(WritePolicy):
    def check(self, write: ProposedWrite) -> None:
        for group, since in _groups_with_another_rule(write.before, write.after).items():
            split: dict[tuple[str, date, date], list[str]] = {}
            for fact, now in _dated_by_the_old_rule(write, group, since):
                split.setdefault((fact.symbol, fact.expiry, now), []).append(f"{fact.kind_name} {fact.key}")
            for (symbol, was, now), names in sorted(split.items()):
                more = f" and {len(names) - _FACTS_NAMED} more" if names[_FACTS_NAMED:] else ""
                message = (
                    f"With this expiry_rule, {symbol} {now:%Y-%m} expires on {now}, but it is recorded as "
                    f"{was} in {', '.join(names[:_FACTS_NAMED])}{more}"
                )
                if write.request.accept_breaks:
                    write.work.remarks.note(message)
                else:
                    remedy = "Import those rows again with the class and --amend, or use --accept-breaks"
                    write.work.remarks.problem(Problem(message, remedy))


def _groups_with_another_rule(before: AsOfView, after: AsOfView) -> dict[UnderlyingGroup, date]:
    """Each with the first day of the rows that differ."""
    if not before.known_at or before.reference is after.reference:
        return {}
    old, new = ({(c.key, c.expiry_rule): c for c in view.reference.classes} for view in (before, after))
    changed: list[ContractClass] = [(old | new)[key] for key in old.keys() ^ new.keys()]
    with_a_rule = {after.groups.of_symbol(c.symbol) for c in (*old.values(), *new.values()) if c.expiry_rule}
    found: dict[UnderlyingGroup, date] = {}
    for listed in changed:
        if (group := after.groups.of_symbol(listed.symbol)) in with_a_rule:
            found[group] = min(listed.date, found.get(group, date.max))
    return found


def _dated_by_the_old_rule(
    write: ProposedWrite, group: UnderlyingGroup, since: date
) -> Iterator[tuple[Any, date]]:
    """The accounts' earlier facts whose expiry is that of its month under the old rule, with the new date."""
    before, after = write.before, write.after
    old, new = (Expiries(after.reference.venues, view.groups) for view in (before, after))
    live = replay_queries.on_series_from(after.session, since)
    for fact in after.market(group).source.records(live, date.min, date.max, group.streams_of(streams.CLASS)):
        if fact.sequence <= before.known_at and fact.kind_name in ACTIVITY_KINDS:
            month = (fact.symbol, fact.put_call, f"{fact.expiry:%Y-%m}")
            if fact.expiry == old.dated(*month) != new.dated(*month):
                yield fact, new.dated(*month)
