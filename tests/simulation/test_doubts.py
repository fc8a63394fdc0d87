"""A slip planted in a clean book is doubted on the accounts that it touches, and on no others.

That clean books raise no doubt is part of every comparison with the model.
"""

from decimal import Decimal
from itertools import count
from random import Random

from tests.simulation.business import Desk, invent, with_marks
from tests.simulation.comparing import LAST, assert_as_modelled, assert_open_as_modelled, report
from tests.simulation.corrections import books_from
from tests.simulation.detours import REGARDLESS
from tests.simulation.model.accounts import ACCOUNTS, ALWAYS_NET
from tests.simulation.model.adjustment import half_up
from tests.simulation.model.calendar import CALENDAR, DAYS
from tests.simulation.model.exposure import touched
from tests.simulation.publishing import by_kind, facts_of, series_columns
from tests.simulation.seeds import seeded

AMENDED = {"amend": True, **REGARDLESS}
BYSTANDER, LATECOMER = "X", "Y"


def open_doubts(ledger, code):
    found = ledger.doubts(CALENDAR[LAST], since=CALENDAR[0])
    return [row["id"] for row in found if (row["code"], row["status"]) == (code, "open")]


def doubted(ledger, ids, name, day):
    """The accounts whose report names one of the doubts."""
    findings = {
        account: " ".join(report(ledger, name, day, account=account).findings)
        for account in (*ACCOUNTS, BYSTANDER, LATECOMER)
    }
    return {account for account, text in findings.items() if any(doubt in text for doubt in ids)}


def quiet_after_an_action(seed, fits):
    """A book that ends with such an action. Its bookings stop there, so that a slip can break none of them.

    Beside its own accounts, one deals in all that the action leaves alone, and one only comes after it.
    """
    for book in books_from(seed):
        event = book.market.events[-1]
        steps = book.market.steps[event.name]
        if "order" in event.terms or not fits(event, list(steps.values())):
            continue
        quiet = book._replace(bookings=[booking for booking in book.bookings if booking.day < event.day])
        for listing in dict.fromkeys(booking.listing for booking in book.bookings):
            if listing.line not in steps:
                account = BYSTANDER if listing.day < event.day else LATECOMER
                Desk(Random(seed), quiet, [account]).buy_on_listing(listing)
        venues = {listed.venue for listed in book.market.classes}
        if touched(quiet, event, venues):
            yield with_marks(Random(seed), quiet), event, venues


def unpriced_from(day, facts):
    """Until an action is confirmed, its adjusted series can have no prices."""
    kinds = facts.keys() & {"price", "risk_array"}
    return facts | {kind: [row for row in facts[kind] if row["date"] < CALENDAR[day]] for kind in kinds}


def has_a_computed_ratio(event, steps):
    return event.kind != "other" and any(step.method == "ratio" for step in steps)


@seeded(7)
def test_a_mistyped_ratio_is_doubted_until_it_is_accepted_or_corrected(ledger, seed):
    book, event, _ = next(quiet_after_an_action(seed, has_a_computed_ratio))
    step = next(step for step in book.market.steps[event.name].values() if step.method == "ratio")
    facts, accounts = by_kind(facts_of(book)), touched(book, event, [step.ex.venue])
    (action,) = (row for row in facts["action"] if row["id"] == f"{event.name}-{step.ex.venue}")
    ledger.record(facts)

    def mistype(by):
        ledger.record({"action": [action | {"ratio": half_up(step.scale, 6) + Decimal(by)}]}, **AMENDED)
        (doubt,) = open_doubts(ledger, "published_ratio")
        assert doubted(ledger, [doubt], "positions", LAST) == accounts
        return doubt

    doubt = mistype("0.009")
    assert doubted(ledger, [doubt], "cash", LAST) == accounts
    assert doubted(ledger, [doubt], "positions", event.day - 1) == set()
    ledger.accept(doubt, reason="As in the notice")
    assert doubted(ledger, [doubt], "positions", LAST) == set()
    assert mistype("0.018") != doubt
    ledger.record({"action": [action]}, **AMENDED)
    assert_as_modelled(ledger, book, [event.day, LAST])


def halves_the_price(event, _):
    return event.kind in ("split", "bonus_issue") and not Decimal("0.5") < event.shares_for_one < 2


@seeded(7)
def test_an_action_that_nobody_entered_is_doubted_until_it_is_recorded(ledger, seed):
    book, event, venues = next(quiet_after_an_action(seed, halves_the_price))
    facts = by_kind(facts_of(book))
    missing = [row for row in facts["action"] if row["ex_date"] == CALENDAR[event.day]]
    entered = [row for row in facts["action"] if row not in missing]
    ledger.record(unpriced_from(event.day, facts) | {"action": entered}, **REGARDLESS)
    doubts = open_doubts(ledger, "missing_action")
    assert doubted(ledger, doubts, "positions", LAST) == touched(book, event, venues)
    assert doubted(ledger, doubts, "positions", event.day - 1) == set()
    ledger.record(facts, **AMENDED)
    assert_as_modelled(ledger, book, [event.day, LAST])


@seeded(4)
def test_a_pending_action_is_doubted_until_it_is_confirmed(ledger, seed):
    book, event, _ = next(quiet_after_an_action(seed, lambda event, steps: event.kind != "rename" and steps))
    bookings = [booking for booking in book.bookings if booking.day < event.day]
    book = book._replace(bookings=bookings)
    facts = unpriced_from(event.day, by_kind(facts_of(book)))
    pending = [
        row | {"status": "pending"} for row in facts["action"] if row["ex_date"] == CALENDAR[event.day]
    ]
    ledger.record(facts)
    ledger.record({"action": pending}, **AMENDED)
    accounts = touched(book, event, {row["venue"] for row in pending})
    for name in ("positions", "cash", "margin"):
        assert doubted(ledger, open_doubts(ledger, "pending_action"), name, event.day) == accounts, name
    ledger.record(facts, **AMENDED)
    assert assert_open_as_modelled(ledger, book, event.day).findings == []


def futures_carried_overnight(seed):
    """A book, a day and a future on shares that is held at that day's close. OCC's books have none."""
    for book in map(invent, count(seed, 100_000)):
        day = Random(seed).choice(DAYS[1:])
        for _, listing in book.open(day):
            listed = book.market.classes_by_day[day][listing.line]
            if listed.type == "future" and listed.basket is None:
                yield book, day, listing


@seeded(4)
def test_a_future_s_slipped_decimal_point_is_doubted_in_cash_but_not_in_positions(ledger, seed):
    book, day, listing = next(futures_carried_overnight(seed))
    ledger.record(
        by_kind(facts_of(book._replace(marks=book.marks | {(listing, day): book.mark(listing, day) * 10})))
    )
    (doubt,) = open_doubts(ledger, "futures_price")
    holders = {account for account, held in book.open(day) if held == listing}
    dealers = {
        leg.account for b in book.bookings if book.market.merged(b.listing, day) == listing for leg in b.legs
    }
    assert holders <= doubted(ledger, [doubt], "cash", day) <= dealers
    assert doubted(ledger, [doubt], "cash", day - 1) == doubted(ledger, [doubt], "positions", day) == set()


def positions_of_net_accounts(seed):
    """Options that are held on the last day, and were not touched on it."""
    for book in books_from(seed):
        busy = {leg.account for booking in book.bookings if booking.day == LAST for leg in booking.legs}
        for (account, listing), sides in book.open(LAST).items():
            if account in ALWAYS_NET and account not in busy:
                yield book, account, listing, sides


@seeded(4)
def test_closing_more_than_is_held_is_doubted_on_that_account_alone(ledger, seed):
    book, account, listing, (long, short) = next(positions_of_net_accounts(seed))
    trade = {"id": "Slip", "date": CALENDAR[LAST], "account": account, "open_close": "close", "price": 1}
    trade |= series_columns(book.market.series(listing, LAST)) | {"side": "sell" if long else "buy"}
    ledger.record(by_kind(facts_of(book)))
    ledger.record({"trade": [trade | {"quantity": long + short + 1}]})
    assert doubted(ledger, open_doubts(ledger, "nothing_to_close"), "positions", LAST) == {account}
    ledger.record({"trade": [trade | {"quantity": long + short}]}, amend=True, reason="One too many")
    assert report(ledger, "positions", LAST).findings == []
