"""One event that was recorded twice, under keys that the ledger cannot tell to be the same."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from itertools import combinations

from msgspec.structs import replace

from ledger.basics.formatting import format_number, some
from ledger.facts import Action, Dividend, Opening, streams
from ledger.store import finding_queries
from projections.findings.action_terms import action_doubt
from projections.findings.check_context import CheckContext
from projections.market.finding import Figures, Finding, FindingScope, doubt
from projections.market.market import Market
from projections.market.source import records_of

_TERMS = ("new_shares", "old_shares", "subscription_price", "amount", "cash", "components", "ratio")
# One may be the computed K, and the other the published K with fewer decimals.
_SAME_RATIO = Decimal("0.001")
_YEAR = timedelta(days=366)


def duplicate_actions(context: CheckContext) -> Iterator[Finding]:
    market = context.market
    for earlier, later in combinations(market.applied(lambda action: action.kind != "rename"), 2):
        if (earlier.venue, earlier.underlying) != (later.venue, later.underlying):
            continue
        days = market.reference.venues[later.venue].rules(later.ex_date).same_event_days
        if (later.ex_date - earlier.ex_date).days <= days and _say_the_same(market, earlier, later):
            text = (
                f"Actions {earlier.id} of {earlier.ex_date} and {later.id} of {later.ex_date} "
                "have the same terms, "
                f"so {later.underlying} is adjusted twice: if they are one event, cancel one of them"
            )
            ratio = market.outcomes[later.id].ratio
            finding = action_doubt(
                "duplicate_action", text, later, earlier.id, earlier.ex_date, ratio, also=(earlier.sequence,)
            )
            # The earlier one may be the one with the wrong date.
            yield replace(finding, first_day=earlier.ex_date)


def _say_the_same(market: Market, one: Action, other: Action) -> bool:
    """They give the same K, or they are of one kind and agree in every term that both state."""
    ours, theirs = market.outcomes[one.id].ratio, market.outcomes[other.id].ratio
    if ours and theirs and abs(ours - theirs) < _SAME_RATIO * ours:
        return True
    pairs = [(getattr(one, term), getattr(other, term)) for term in _TERMS]
    shared = [ours == theirs for ours, theirs in pairs if ours is not None and theirs is not None]
    return one.kind == other.kind and bool(shared) and all(shared)


def duplicate_dividends(context: CheckContext) -> Iterator[Finding]:
    """Two dividends of one amount and ex date, as when one came under the ticker and one under the ISIN."""
    market = context.market
    shares = {spec.size.underlying for spec in market.specs if spec.type == "dividend_future"}
    for share in sorted(shares):
        alike: dict[tuple[date, object], list[Dividend]] = {}
        for dividend in market.prices.dividends(share, date.min, context.last):
            alike.setdefault((dividend.ex_date, dividend.amount), []).append(dividend)
        for twins in (twins for twins in alike.values() if twins[1:]):
            first, ids = twins[0], sorted(twin.id for twin in twins)
            yield doubt(
                "duplicate_dividend",
                f"Dividends {' and '.join(ids)} are each {format_number(first.amount)} on {share} on "
                f"{first.ex_date}, and are counted separately: if they are one, cancel the others",
                FindingScope(share, type="dividend_future"),
                first.ex_date,
                last_day=first.ex_date + _YEAR,
                rests_on=(*ids, first.ex_date, first.amount),
                events=tuple(sorted(twin.sequence for twin in twins)),
                bears_on=Figures.AMOUNTS,
            )


def duplicate_openings(context: CheckContext) -> Iterator[Finding]:
    """A parent's own opening balance is added to its clients', so it must not be their total."""
    tree = context.market.reference.accounts
    if not tree.has_parents:
        return
    parents = _openings(context, tree.parents)
    if not parents:
        return
    clients: dict[str, list[Opening]] = {}
    for opening in _openings(context, tree.ever_under({parent.account for parent in parents})):
        clients.setdefault(opening.series_key, []).append(opening)
    doubled: dict[tuple[str, str | None], list[tuple[Opening, Opening]]] = {}
    for parent in parents:
        for client in clients[parent.series_key]:
            if parent.account in tree.above(client.account, max(parent.date, client.date)):
                doubled.setdefault((parent.account, parent.symbol), []).append((parent, client))
    for (account, symbol), pairs in doubled.items():
        openings = sorted({o.sequence: o for pair in pairs for o in pair}.values(), key=lambda o: o.key)
        names = {client.account for _, client in pairs}
        yield doubt(
            "duplicate_opening",
            f"{account} has opening balances of its own in {symbol or 'the same series'}, "
            "and so do its clients "
            f"{some(names)}: both are counted, so cancel the parent's if they are the clients' totals",
            FindingScope(symbol=symbol, accounts=(account, *sorted(names))),
            min(max(parent.date, client.date) for parent, client in pairs),
            rests_on=tuple((opening.key, opening.long, opening.short) for opening in openings),
            events=tuple(sorted(opening.sequence for opening in openings)),
        )


def _openings(context: CheckContext, accounts: set[str]) -> list[Opening]:
    view, group = context.view, context.market.group
    rows = finding_queries.openings_of(view.session, group.streams_of(streams.CLASS), accounts, view.known_at)
    return sorted(records_of(rows), key=lambda opening: opening.key)
