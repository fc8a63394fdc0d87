"""What a write should say about the market and the accounts that it changes, beyond its breaks."""

from collections.abc import Iterator
from datetime import date

from ledger.basics.errors import Problem
from ledger.facts import ContractClass, streams
from ledger.rules.calendars import DAY, FIRST_DAY, LAST_DAY, third_friday
from ledger.store import replay_queries
from projections.findings.check_context import CheckContext
from projections.findings.dates import a_day_apart, a_day_apart_text
from projections.findings.exposure import Exposure
from projections.findings.group_findings import GroupFindings
from projections.findings.unapplied_actions import MISSING_ON_VENUE, PENDING
from projections.market import workings
from projections.market.finding import Figures
from projections.market.history import Inference
from projections.market.market import Market
from projections.replay import driver
from projections.replay.impact import Impact, account_day_changed, accounts_of, is_evidence
from projections.replay.view import AsOfView


def on_reference(before: AsOfView, after: AsOfView) -> list[str]:
    found = []
    for event in after.reference.events:
        record = after.reference.records.get(event.sequence) if event.sequence > before.known_at else None
        if (
            event.kind == "account"
            and record
            and not record.date
            and (day := account_day_changed(before, after, event))
        ):
            found.append(
                f"The netting, parent or owner of {record.account} changes for past days too, back to {day}: "
                "to change it from a day on, give a date"
            )
        elif event.kind == "venue" and record and record.get("like") and str(record["date"]) < "2001":
            found.append(
                f"Venue {record['name']} copies {record['like']} as it was in 2000, with none of its later "
                "rules: "
                "give a date, or use `follows`"
            )
    return found


def on_market(before: AsOfView, market: Market, impact: Impact) -> list[str]:
    found = [inferred.text for at, inferred in market.inferences.items() if at > before.known_at]
    for action in market.applied(lambda action: action.ex_date >= impact.day and impact.accounts is None):
        outcome = market.outcomes[action.id]
        found += filter(None, [outcome.missing])
        if action.sequence > before.known_at:
            found += [*outcome.warnings, *workings.remarks(market, action)]
    return found


def on_doubts(before: AsOfView, after: AsOfView, impact: Impact) -> list[str]:
    """The market's doubts that the write has a part in. The replay tells of those on accounts' own facts."""
    found = GroupFindings(after, impact.group, max(impact.day, FIRST_DAY), LAST_DAY, Figures.POSITIONS)
    new = [doubt for doubt in found.of_market if doubt.id and max(doubt.events, default=0) > before.known_at]
    # A ledger may well list classes in which it holds nothing, and record an action before it is confirmed.
    exposure = Exposure(
        CheckContext(after, after.market(impact.group), FIRST_DAY, LAST_DAY),
        frozenset(),
        lambda _: True,
        set(),
    )
    return [d.sentence for d in new if d.code not in (PENDING, MISSING_ON_VENUE) or exposure.touches(d)]


def on_expiries(after: AsOfView, impact: Impact) -> list[str]:
    """A write to a few accounts has met only their series. An odd expiry is worth meeting the others' too."""
    market = after.market(impact.group)
    if impact.accounts is not None and (odd := _odd_expiries(market, impact.day)):
        driver.book(after, impact.group, max(impact.day, min(odd) - 2 * DAY))
    in_use = ((s.symbol, s.expiry) for s in market.series_in_use() if s.expiry >= impact.day)
    return [a_day_apart_text(*found) for found in sorted(a_day_apart(in_use))]


def _odd_expiries(market: Market, since: date) -> list[date]:
    """Those a day away from the one that their month would give."""
    early = any(listed.expiry_rule == "day_before_third_friday" for listed in market.group.classes)
    expiries = {series.expiry for series in market.series_in_use() if series.expiry >= since}
    return [day for day in expiries if abs(third_friday(day.year, day.month) - early * DAY - day) == DAY]


def moved_inferences(before: AsOfView, after: AsOfView, impact: Impact) -> Iterator[Problem]:
    """A write must not, through what the ledger infers, change the terms of recorded contracts."""
    market = after.market(impact.group)
    if impact.accounts is not None or not market.inferences:
        return
    eve = impact.replay_from - DAY if impact.replay_from > date.min else date.min
    if not is_evidence(after, impact.group, eve):
        return
    earlier = next((group for group in before.groups.all if group.key == impact.group.key), None)
    if earlier is None:
        return
    before.read_ahead([earlier])
    for sequence, was in before.market(earlier).inferences.items():
        now = market.inferences.get(sequence)
        if now and now.value != was.value and _changes_recorded_contracts(before, market, was, now):
            change = f"Until now: {was.text}. With it: {now.text}"
            message = f"This changes the terms of contracts that are already recorded. {change}"
            yield Problem(message, f"{now.remedy}, or record this with --accept-breaks")


def _changes_recorded_contracts(before: AsOfView, market: Market, was: Inference, now: Inference) -> bool:
    names = market.group.streams_of(streams.CLASS)
    facts = list(market.source.records(replay_queries.OF_ONE_ACCOUNT, date.min, date.max, names))
    if isinstance(was.fact, ContractClass):
        moved, earlier = was.value ^ now.value, (fact for fact in facts if fact.sequence <= before.known_at)
        return any(getattr(fact, "expiry", None) in moved and fact.date >= was.fact.date for fact in earlier)
    # Another class number changes no amount, so the accounts of the write itself need no warning.
    writing = {name for fact in facts if fact.sequence > before.known_at for name in accounts_of(fact)}
    live = (fact for fact in facts if (getattr(fact, "expiry", None) or date.min) >= was.fact.ex_date)
    return any(fact.account not in writing for fact in live)
