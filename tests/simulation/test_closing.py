"""A correction after a close is a restatement, by as much cash as the model says."""

from collections import Counter
from decimal import Decimal
from random import Random

from tests.simulation.business import invent
from tests.simulation.comparing import answers, assert_as_modelled, assert_figures, assert_same, totals
from tests.simulation.model.calendar import CALENDAR, DAYS
from tests.simulation.model.market import Market
from tests.simulation.publishing import by_kind, facts_of
from tests.simulation.seeds import seeded

TICK = Decimal("0.03")


def with_another_trade_price(random, book):
    """Its allocations move at the trade's price too."""
    name = random.choice([b.columns["id"] for b in book.bookings if b.kind == "trade"])
    moved = (name in (b.columns.get("id"), b.columns.get("trade")) for b in book.bookings)
    bookings = [b._replace(price=b.price + TICK) if next(moved) else b for b in book.bookings]
    return book._replace(bookings=bookings)


def with_another_settlement_price(random, book):
    key = random.choice([key for key in book.marks if key[0].put_call is None] or [None])
    return book._replace(marks=book.marks | {key: book.marks[key] + TICK}) if key else book


def with_other_dividends(_, book):
    """Those of the spring, which no action states."""
    old = book.market
    dividends = [d._replace(amount=d.amount + TICK) if d.day is None else d for d in old.dividends]
    return book._replace(market=Market(old.classes, old.events, old.prices, dividends, old.lot_changes))


def cash_moved(old, new, last):
    """By account, up to a day."""
    moved = Counter()
    for sign, book in ((-1, old), (1, new)):
        for (day, account, *_), amount in book.cash().items():
            moved[account,] += sign * amount * (day <= CALENDAR[last])
    return {key: amount for key, amount in moved.items() if amount}


@seeded(4)
def test_a_restatement_and_its_diff_move_the_cash_that_the_model_moves(ledger, seed):
    random, book = Random(seed), invent(seed)
    day = random.choice(DAYS[8:])
    ledger.record(by_kind(facts_of(book)))
    ledger.close_day(CALENDAR[day])
    close, signed = ledger.point().sequence, answers(ledger, [day])
    for correct in (with_another_trade_price, with_another_settlement_price, with_other_dividends):
        old, book = book, correct(random, book)
        facts, moved = by_kind(facts_of(book)), cash_moved(old, book, day)
        before, listed = ledger.point().sequence, len(ledger.restatements().rows)
        ledger.record(facts, amend=True, reason="Corrected")
        changes = [row for row in ledger.diff(CALENDAR[day], before=before) if row["section"] == "cash_total"]
        assert_figures("diff", totals(changes, "change", "account"), moved)
        restated = ledger.restatements().rows[listed:]
        assert restated or not moved
        assert sum(row["cash"] or 0 for row in restated) == sum(moved.values())
    assert_same(answers(ledger, [day], known_at=close), signed)
    ledger.rebuild()
    assert_as_modelled(ledger, book, [day])
