"""The four promises of docs/design/ARCHITECTURE.md, on invented books.

seeds.py says how to run more of them.
"""

from random import Random

import pytest

from commands import Ledger, Refusal
from tests.simulation import detours
from tests.simulation.business import Desk, invent, with_marks
from tests.simulation.comparing import (
    CITING,
    LAST,
    OF_AN_ACCOUNT,
    answers,
    assert_as_modelled,
    assert_open_as_modelled,
    assert_same,
    report,
)
from tests.simulation.corrections import corrected_books, correction, decoy, restruck
from tests.simulation.model.calendar import CALENDAR, DAYS, NEAR
from tests.simulation.publishing import booking_fact, by_kind, facts_of, price_facts
from tests.simulation.seeds import seeded

NEWCOMERS = ("X", "Y")
AMENDED = {"amend": True, "reason": "simulated"}


def telling_days(book):
    return sorted({LAST, *(event.day for event in book.market.events)})


@seeded(7)
@pytest.mark.parametrize("detour", [detours.shuffled, detours.mistaken])
def test_same_facts_same_book(ledger, tmp_path, detour, seed):
    book = invent(seed)
    facts, days = facts_of(book), telling_days(book)
    for write in detour(Random(seed), facts):
        detours.make(ledger, *write)
    if breaks := ledger.breaks().rows:
        # A mistake or a late action can leave a row's series in doubt. The user confirms the rows.
        assert detour is detours.mistaken or all("--amend" in row["remedy"] for row in breaks), breaks
        ledger.record(by_kind(facts), **AMENDED)
    assert ledger.breaks().rows == []
    assert_as_modelled(ledger, book, days)
    with Ledger(tmp_path / "direct.db") as direct:
        direct.record(by_kind(facts))
        assert_same(answers(ledger, days), answers(direct, days))
    assert ledger.verify().findings == []


@seeded(4)
def test_a_fact_follows_its_series(ledger, seed):
    believed, true = next(corrected_books(seed))
    ledger.record(by_kind(facts_of(believed)))
    ledger.record(by_kind(correction(believed, true)), **AMENDED)
    assert_as_modelled(ledger, true, telling_days(true))
    ledger.record(by_kind(correction(true, believed)), **AMENDED)
    assert_as_modelled(ledger, believed, [LAST])
    assert ledger.verify().findings == []


def trades_with_a_decoy(seed):
    for believed, true in corrected_books(seed):
        for booking in restruck(believed, true):
            is_opening_trade = booking.kind == "trade" and "open_close" not in booking.columns
            # Where two lots were brought to one expiry, a first trade cannot name its series.
            has_one_lot = not true.market.lines_of_a_class(booking.listing.line, booking.day)[1:]
            if is_opening_trade and has_one_lot and (other := decoy(believed, true, booking)):
                marks = dict.fromkeys([(booking.listing, other.day), (other, other.day)], booking.price)
                alone = {"bookings": [booking], "marks": marks}
                if all(event.kind != "close_out" for event in true.market.events):
                    yield believed._replace(**alone), true._replace(**alone), other


@seeded(4)
@pytest.mark.parametrize("meant", ["the series that it matched", "the terms that it has"])
def test_doubt_is_loud_when_terms_and_match_pull_apart(ledger, meant, seed):
    believed, true, other = next(trades_with_a_decoy(seed))
    (trade,), amendments = true.bookings, by_kind(correction(believed, true))
    ledger.record(by_kind(facts_of(believed)))
    with pytest.raises(Refusal, match=trade.columns["id"]):
        ledger.record(amendments, **AMENDED)
    ledger.record(amendments, accept_breaks=True, **AMENDED)
    assert [row["key"] for row in ledger.breaks()] == [trade.columns["id"]]
    for name in ("positions", "cash", "margin", "rollforward"):
        assert report(ledger, name, trade.day, account=trade.columns["account"]).findings, name

    if meant == "the terms that it has":
        true = true._replace(bookings=[trade._replace(listing=other)])
    ledger.record(by_kind([booking_fact(true, *true.bookings)]), **AMENDED)
    assert ledger.breaks().rows == []
    assert_open_as_modelled(ledger, true, trade.day)


def with_newcomers(random, book):
    """Two more accounts deal in the same series, before anyone else. Gives the book and their rows."""
    newcomers = Desk(random, book._replace(bookings=list(book.bookings)), NEWCOMERS)
    listings = dict.fromkeys(booking.listing for booking in book.bookings)
    for listing in listings:
        newcomers.buy_on_listing(listing)
    newcomers.work(random.choice(DAYS[1:-1]), listings)
    filled = with_marks(random, newcomers.book, from_listing=True)
    return filled, [booking_fact(filled, booking) for booking in filled.bookings[len(book.bookings) :]]


def theirs(rows):
    return [row for row in rows if row["account"] not in NEWCOMERS]


def fail_the_deliveries_of_expiry(ledger):
    due = {row["exercise"]: row["due_date"] for row in theirs(ledger.deliveries(NEAR))}
    ledger.record({"settlement": [{"date": due[name], "exercise": name, "status": "failed"} for name in due]})


def bystanders(ledger, book):
    # An old fact on a series does tell what its strike and its price once were. That can rename a delivery
    # made at expiry, but the report of its failure must stay with it.
    ignoring = (*CITING, "original_strike", "previous_price", "exercise")
    found = answers(ledger, telling_days(book), OF_AN_ACCOUNT, ignoring)
    return {key: sorted(theirs(rows), key=str) for key, rows in found.items()}


@seeded(4)
def test_nothing_moves_what_it_does_not_touch_by_back_filling(ledger, seed):
    random, book = Random(seed), invent(seed)
    facts, (filled, dealt) = facts_of(book), with_newcomers(random, book)
    ledger.record(by_kind(facts))
    fail_the_deliveries_of_expiry(ledger)
    before = bystanders(ledger, book)
    old_prices = [fact for fact in price_facts(filled) if fact not in facts]
    for back_fill in random.sample([dealt, old_prices], 2):
        ledger.record(by_kind(back_fill))
        assert_same(bystanders(ledger, book), before)
    assert_open_as_modelled(ledger, filled, LAST)
    assert ledger.verify().findings == []


@seeded(4)
def test_nothing_moves_what_it_does_not_touch_by_cancelling(ledger, seed):
    """Some series were known before their ex date only through the trades that are cancelled."""
    random, book = Random(seed), invent(seed)
    trades = [fact for fact in with_newcomers(random, book)[1] if fact.kind == "trade"]
    ledger.record(by_kind([*facts_of(book), *trades]), accept_breaks=True, reason="simulated")
    fail_the_deliveries_of_expiry(ledger)
    before = bystanders(ledger, book)
    for kind, row in random.sample(trades, len(trades)):
        ledger.cancel(kind, row["id"], **detours.REGARDLESS)
    assert_same(bystanders(ledger, book), before)
    assert ledger.breaks().rows == []
    assert ledger.verify().findings == []


@seeded(4)
def test_nothing_moves_what_it_does_not_touch_by_a_corrected_price(ledger, seed):
    book = invent(seed)
    ledger.record(by_kind(facts_of(book)))
    listing, day = Random(seed).choice([key for key in book.marks if key[0].expiry > CALENDAR[key[1]]])
    repriced = book._replace(marks=book.marks | {(listing, day): book.marks[listing, day] + 1})
    uses = {series.name for d in (day, day + 1) if d in DAYS and (series := book.market.series(listing, d))}
    uses |= {book.market.series(listing, day - 1).name} if not uses else set()

    def untouched():
        found = answers(ledger, [day, LAST], ("positions", "deliveries", "trades", "rollforward", "cash"))
        named = ("class", "version", "expiry", "put_call", "strike")
        found["cash", LAST] = [row for row in found["cash", LAST] if tuple(map(row.get, named)) not in uses]
        return found

    before = untouched()
    ledger.record(by_kind(facts_of(repriced)), **AMENDED)
    assert_same(untouched(), before)
    assert_as_modelled(ledger, repriced, [])
