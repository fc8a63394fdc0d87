"""A write that changes the positions from which an assignment was drawn leaves a record of that.

The draw itself stays as it was made. The record becomes a doubt on the accounts concerned.
"""

from collections import defaultdict
from datetime import date

from commands.recording.control_facts import append_controls
from commands.recording.policies.policy import ProposedWrite, WritePolicy
from ledger.facts import Scope, kinds_of
from ledger.facts.draw import Draw, PoolChange
from ledger.store import queries
from projections.accounting.pools import Shorts, change_of_pool, draws_between
from projections.findings.changed_pools import sentence, standing_changes
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay import impact
from projections.reports.table import Row


class ChangedPools(WritePolicy):
    def record(self, write: ProposedWrite) -> None:
        work, view = write.work, write.after
        if work.kinds <= {*kinds_of(Scope.MARKET, Scope.CONTROL), "fee"}:
            return
        if not queries.has_fact_of_kind(work.session, "draw"):
            return
        known, tree, rows = standing_changes(view), view.reference.accounts, list[Row]()
        for (group, day), draws in _draws_touched(write).items():
            accounts = {name for draw in draws for name in tree.under(draw.parent, day)}
            accounts |= {entry.account for draw in draws for entry in draw.pool}
            shorts = Shorts(view, group, day, accounts, with_ages=any(d.method == "fifo" for d in draws))
            for draw in draws:
                change, concerned = change_of_pool(view, draw, shorts) or (None, set())
                if change != (known[draw.id].change if draw.id in known else None):
                    row: Row = {"draw": draw.id, "drawn_at": draw.sequence, "date": day, "change": change}
                    row |= {"accounts": sorted(concerned), "known_at": write.before.known_at}
                    rows.append({**row, "class": draw.symbol})
                    if change:
                        work.remarks.note(sentence(PoolChange(**row, symbol=draw.symbol)))
        append_controls(work, "pool_change", rows)


def _draws_touched(write: ProposedWrite) -> dict[tuple[UnderlyingGroup, date], list[Draw]]:
    before, after = write.before, write.after
    since = {found.group: found.day for found in impact.impacts(before, after, write.work.first_days)}
    if "account" in write.work.kinds:
        # Another parent changes no figure of the account itself, and yet moves it to another pool.
        moved = min(impact.reference_days_changed(before, after).values(), default=date.max)
        since = {group: min(moved, since.get(group, date.max)) for group in after.groups.all}
    touched: dict[tuple[UnderlyingGroup, date], list[Draw]] = defaultdict(list)
    for draw in draws_between(after, min(since.values(), default=date.max)):
        group = after.groups.of_symbol(draw.symbol)
        if since.get(group, date.max) <= draw.date:
            touched[group, draw.date].append(draw)
    return touched
