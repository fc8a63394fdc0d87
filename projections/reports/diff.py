"""What differs between two points of the log, in every report on the book."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal

from ledger.basics.numbers import ZERO, money
from ledger.facts import streams
from ledger.rules.calendars import FIRST_DAY
from ledger.store import replay_queries
from projections.market.source import records_of
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay import activity
from projections.replay.impact import filed_days, impacts
from projections.replay.view import AsOfView
from projections.reports.cash import plus
from projections.reports.causes import Causes
from projections.reports.context import ReportContext
from projections.reports.fees import fee_rows
from projections.reports.parameters import RATES
from projections.reports.positions import SERIES_ORDER
from projections.reports.selection import Selection
from projections.reports.snapshot import Rows, Snapshot
from projections.reports.table import Report, Row, columns, ordered

COLUMNS = columns(
    "[section] account class [type] expiry:date put_call strike:decimal [status] item before:decimal "
    "after:decimal change:decimal [currency] [from_date:date] [to_date:date] key events:footnote"
)
_GROUPS = ("deliverable", "underlying", "class_group", "product_group", "venue")
# For each section: the figures, which are 0 in a row that is absent, and the other items.
ITEMS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "action": ((), ("status", "ex_date", "kind", "ratio", "terms", "classes")),
    "position": (
        ("long", "short"),
        ("class", "expiry", "strike", "version", "lot", *_GROUPS, "original_strike", "isin", "code"),
    ),
    "parameters": ((), ("multiplier", "underlying_value", *RATES, *_GROUPS, "currency")),
    "delivery": (("shares", "cash"), ("class", "due_date", "status", "currency", "exercise")),
    "cover": (("shares",), ("covered", "uncovered", "shortfall", "spare")),
    "margin": (
        ("total",),
        ("mark_to_market", "straddle_margin", "premium_margin", "additional_margin", "minimum_margin"),
    ),
    "cash": ((), ()),
    "cash_total": ((), ()),
    "account": ((), ("netting", "parent")),
}
_SERIES = ("class", "expiry", "put_call", "strike", "version")


def _scopes(
    before: AsOfView, after: AsOfView, day: date, selection: Selection
) -> Iterator[tuple[list[UnderlyingGroup], list[UnderlyingGroup], date, Selection | None]]:
    """Groups to compare, the first day on which they can differ, and the accounts if only some can."""
    earlier = {group.key: group for group in before.groups.all}
    later = {group.key for group in after.groups.all}
    new, since = [], day
    for group, first, _, accounts in impacts(before, after):
        if group.key not in earlier:
            new.append(group)
            since = min(since, first)
            continue
        dates = [a.differential_date for a in group.actions if a.differential_date and a.ex_date >= first]
        if min([first, *dates]) > day and group.actions == earlier[group.key].actions:
            continue
        first, pair = max(min([first, day, *dates]), FIRST_DAY), ([earlier[group.key]], [group])
        if accounts is None:
            yield *pair, first, None
            continue
        names = _with_destinations(accounts, first, (before, earlier[group.key]), (after, group))
        if names := names & selection.accounts if selection.accounts else names:
            yield *pair, first, replace(selection, accounts=names)
    gone = [group for group in earlier.values() if group.key not in later]
    if gone or new:
        yield gone, new, max(since, FIRST_DAY), None


def _with_destinations(
    accounts: frozenset[str], since: date, *sides: tuple[AsOfView, UnderlyingGroup]
) -> frozenset[str]:
    links: list[activity.Link] = []
    for view, group in sides:
        facts = view.market(group).source.rows(
            replay_queries.BETWEEN_ACCOUNTS, since, date.max, group.streams_of(streams.CLASS)
        )
        links += activity.links_of(view, group, list(records_of(facts)))
    return frozenset(activity.with_destinations(accounts, links))


def _aligned(before: Rows, after: Rows, terms: Callable[[Row], Row] = lambda row: row) -> Rows:
    """The later rows, under the earlier key where only the series' first known terms have changed."""
    gone = {(*map(terms(row).get, _SERIES), *key[1:]): key for key, row in before.items() if key not in after}
    if not gone:
        return after
    return {
        key if key in before else gone.pop((*map(terms(row).get, _SERIES), *key[1:]), key): row
        for key, row in after.items()
    }


def _changes(section: str, before: Rows, after: Rows) -> Iterator[Row]:
    figures, others = ITEMS[section]
    after = _aligned(before, after) if section in ("position", "delivery") else after
    for key in before.keys() | after.keys():
        old, new = before.get(key), after.get(key)
        if old == new:
            continue
        compared = {item: (old.get(item), new.get(item)) for item in others} if old and new else {}
        compared |= {
            item: (old.get(item) if old else ZERO, new.get(item) if new else ZERO) for item in figures
        }
        if not (figures or (old and new)):
            name = "class" if section == "parameters" else others[0]
            compared[name] = (old and old.get(name), new and new.get(name))
        for item, values in compared.items():
            was, now = (Decimal(v) if type(v) is int and item != "version" else v for v in values)
            # A margin that was not known, or is not, says nothing by coming or going.
            if was != now and not (section == "margin" and None in values and not (old and new)):
                yield {**(new or old or {}), "section": section, "item": item, "before": was, "after": now}


def _cash_changes(before: Rows, after: Rows) -> Iterator[Row]:
    """For each account, series, item and currency: the sum over the days that differ."""
    after, rows = _aligned(before, after, lambda row: row["of"]), dict[tuple[object, ...], Row]()
    for key in sorted(before.keys() | after.keys()):
        (_, account, item, currency, day), old, new = key, before.get(key), after.get(key)
        nothing, shown = money(ZERO, currency), (new or old or {})["of"]
        was, now = old["amount"] if old else nothing, new["amount"] if new else nothing
        first = {"section": "cash", "account": account, "from_date": day}
        if old and new and old["of"]["value_date"] != shown["value_date"]:
            dates = {
                "item": f"{item} value_date",
                "before": old["of"]["value_date"],
                "after": shown["value_date"],
            }
            yield {**shown, **first, "to_date": day, **dates}
        if was != now:
            row = rows.setdefault(key[:-1], {**shown, **first, "before": nothing, "after": nothing})
            row["before"], row["after"], row["to_date"] = (
                plus(row["before"], was),
                plus(row["after"], now),
                day,
            )
    yield from rows.values()


def _fee_changes(before: AsOfView, after: AsOfView, day: date, selection: Selection) -> Iterator[Row]:
    first = min((on for stream, on in filed_days(before, after) if stream == streams.FEES), default=date.max)
    if first <= day:
        old, new = (
            {
                (row["id"], row["account"], "fee", row["currency"], row["date"]): {
                    "of": {**row, "key": row["id"]},
                    "amount": row["amount"],
                }
                for row in fee_rows(ReportContext(view, day, selection, first))
            }
            for view in (before, after)
        )
        yield from _cash_changes(old, new)


def _account_changes(before: AsOfView, after: AsOfView, day: date, selection: Selection) -> Iterator[Row]:
    """A new parent changes what is rolled up, and no account's own figures."""
    trees = before.reference.accounts, after.reference.accounts
    names = (trees[0].names | trees[1].names) & before.accounts.keys() if trees[0] is not trees[1] else set()
    old, new = (
        {
            (name,): {
                "account": name,
                "parent": tree.parent(name, day),
                "netting": "gross" if tree.is_gross(name, day) else "net",
            }
            for name in (names & selection.accounts if selection.accounts else names)
        }
        for tree in trees
    )
    return _changes("account", old, new)


def _once_each(rows: list[Row]) -> list[Row]:
    """The margin of a product group that spans underlying groups is met once for each of them."""
    margins = {
        (r["account"], r["key"], r["currency"], r["item"]): r for r in rows if r["section"] == "margin"
    }
    return [*(row for row in rows if row["section"] != "margin"), *margins.values()]


def _totals(rows: list[Row]) -> list[Row]:
    totals: dict[tuple[str, str], Row] = {}
    for row in rows:
        if row["section"] == "cash" and not isinstance(row["before"], date):
            first = {
                "section": "cash_total",
                "account": row["account"],
                "currency": row["currency"],
                "item": "total",
            }
            total = totals.setdefault(
                (row["account"], row["currency"]), {**first, "before": ZERO, "after": ZERO}
            )
            total["before"], total["after"] = (
                plus(total["before"], row["before"]),
                plus(total["after"], row["after"]),
            )
    return list(totals.values())


def diff(before: AsOfView, after: AsOfView, day: date | None, selection: Selection) -> Report:
    day = day or max(filter(None, (before.latest_day, after.latest_day)), default=None)
    context = ReportContext(after, day, selection)
    day, causes, rows = context.day, Causes(before, after, context.day), list[Row]()
    asked = {*context.groups(), *ReportContext(before, day, selection).groups()}
    earlier_findings: list[str] = []
    for old_groups, new_groups, since, narrowed in _scopes(before, after, day, selection):
        old, new = (
            Snapshot(ReportContext(view, day, narrowed or selection, since)).read(
                [f for f in groups if f in asked], whole=not narrowed
            )
            for view, groups in ((before, old_groups), (after, new_groups))
        )
        found = [
            row
            for section in ITEMS
            if section != "cash"
            for row in _changes(section, old.rows[section], new.rows[section])
        ]
        found += _cash_changes(old.cash_unlike(new), new.cash_unlike(old))
        events = {
            account: causes.of(new_groups, account) for account in {row.get("account") for row in found}
        }
        rows += [{**row, "events": events[row.get("account")]} for row in found]
        context.findings += new.context.sentences
        earlier_findings += old.context.sentences
    rows = _once_each(rows)
    rows += [*_fee_changes(before, after, day, selection), *_account_changes(before, after, day, selection)]
    rows += _totals(rows)
    for row in rows:
        row["rank"] = list(ITEMS).index(row["section"])
        if isinstance(row["before"], Decimal) and isinstance(row["after"], Decimal):
            row["change"] = row["after"] - row["before"]
    context.notes += [f"From event {before.known_at} to event {after.known_at}", *causes.notes()]
    context.notes += [f"At event {before.known_at}: {finding}" for finding in earlier_findings]
    if any(row["section"] == "cash_total" and "change" not in row for row in rows):
        context.notes.append("An empty amount is unknown for want of a price: `cash` names it")
    return context.report(
        "diff",
        COLUMNS,
        ordered(rows, "rank", "account", *SERIES_ORDER, "status", "key", "item", "currency", "from_date"),
    )
