"""Each method keeps a position's value, within its rounding and cash.

This uses no adjusted term of the model's. It values the ledger's own rows at the shares' fair prices.
"""

from decimal import Decimal
from random import Random

import pytest

from tests.simulation.classes import standard_classes
from tests.simulation.comparing import deliverable
from tests.simulation.events import EUROPEAN_KINDS, OCC_KINDS, fair_prices, invent_events
from tests.simulation.model.adjustment import DECIMALS
from tests.simulation.model.book import Book, Booking, Leg
from tests.simulation.model.calendar import CALENDAR, FAR
from tests.simulation.model.market import Listing, Market
from tests.simulation.publishing import by_kind, facts_of
from tests.simulation.seeds import seeded

# A close-out pays what the venue says, and a dividend that is too small is the holder's loss.
NOT_KEPT = ("close-out", "small dividend")
CASES = [("occ", kind) for kind in dict.fromkeys(OCC_KINDS) if kind not in NOT_KEPT]
CASES += [("europe", kind) for kind in dict.fromkeys(EUROPEAN_KINDS) if kind not in NOT_KEPT]
CONTRACTS, CENT = 7, Decimal("0.01")


def a_call_in_each_class(market, day):
    """Each is bought by an account of its own, on the first day that its class is there."""
    for line, listed in market.classes_by_day[day].items():
        if listed.type == "option" and market.classes_by_day[0].get(line, listed).underlying != "LUX":
            first = market.first_day(line)
            listing = Listing(line, first, FAR, "C", round(market.prices[first]["KAP"] * Decimal("0.8"), 1))
            columns = {"id": f"T{line}", "account": f"L{line}", "side": "buy", "quantity": CONTRACTS}
            yield Booking("trade", first, listing, (Leg(f"L{line}", CONTRACTS, 0),), columns, Decimal(1))


def value(row, prices):
    """What exercise would give, less what it would cost."""
    shares, cash = deliverable(row)
    delivered = sum(count * prices[share] for share, count in shares.items()) + cash
    return row["long"] * (delivered - row["strike"] * row["lot"])


def rounding(row, prices):
    """The most by which the last places of K, the strike, the shares and the cash can move the value."""
    halves = (0 if places is None else Decimal(10) ** -places / 2 for places in DECIMALS[row["venue"]])
    of_ratio, of_strike, of_shares = halves
    shares, _ = deliverable(row)
    moneyness = abs(value(row, prices)) / row["long"] / row["lot"]
    per_share = sum(map(prices.get, shares)) if row["deliverable"] and row["venue"] != "occ" else 0
    worth = sum(count * prices[share] for share, count in shares.items())
    each = of_strike * row["lot"] + of_shares * max(per_share, moneyness) + 10 * of_ratio * worth
    return row["long"] * (each + 2 * CENT * (row["venue"] == "occ"))


@seeded(1)
@pytest.mark.parametrize(("region", "kind"), CASES)
def test_each_method_keeps_a_position_s_value(ledger, region, kind, seed):
    """It comes after another action, so that it meets standard classes and adjusted ones."""
    random = Random(f"{region} {kind} {seed}")
    venues = ("occ",) if region == "occ" else ("idem", "euronext", "eurex")
    earlier = random.choice(["bonus", "odd split", "reverse split", "demerger"])
    market = Market(
        standard_classes(venues), *invent_events(random, {2: [earlier], 5: [kind]}, region == "occ")
    )
    book = Book(market, list(a_call_in_each_class(market, 4)), {})
    ledger.record(by_kind(facts_of(book)))
    for event in market.events:
        cum_prices, ex_prices = fair_prices(event, market.prices[event.day - 1])
        ex_rows = {row["account"]: row for row in ledger.positions(CALENDAR[event.day])}
        cum_rows = ledger.positions(CALENDAR[event.day - 1]).rows
        assert len(cum_rows) >= len(venues)
        for cum in cum_rows:
            ex = ex_rows[cum["account"]]
            assert abs(value(ex, ex_prices) - value(cum, cum_prices)) <= rounding(ex, ex_prices), (cum, ex)
