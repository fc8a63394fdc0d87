"""Pairs of books that differ only in K: the one that the ledger believed, and the true one."""

from decimal import Decimal
from itertools import count
from random import Random

from tests.simulation import events
from tests.simulation.business import invent, with_marks
from tests.simulation.model.adjustment import half_up
from tests.simulation.model.market import Market
from tests.simulation.publishing import action_facts, share_prices

AMOUNTS = ("subscription_price", "amount", "cash", "ratio")


def books_from(seed):
    """The seed's book, and then others on the same venues, for a test that needs a certain feature."""
    for other in count(seed, 100_000 * len(events.VENUES)):
        yield invent(other)


def corrected_books(seed):
    """Gives (believed, true) where some booking's strike differs. Each series is priced from its listing."""
    random = Random(seed)
    for book in books_from(seed):
        believed = with_marks(random, book, from_listing=True)
        true = believed._replace(market=_with_other_ratios(random, book.market))
        if _layout(true.market) == _layout(book.market) and restruck(believed, true):
            yield believed, true


def restruck(believed, true):
    return [
        booking
        for booking in believed.bookings
        if len({book.market.series(booking.listing, booking.day).strike for book in (believed, true)}) > 1
    ]


def correction(believed, true):
    """The actions and share prices to amend."""
    recorded = [*action_facts(believed), *share_prices(believed.market)]
    return [fact for fact in (*action_facts(true), *share_prices(true.market)) if fact not in recorded]


def _with_other_ratios(random, market):
    def moved(value, places):
        return half_up(value * Decimal(random.choice(["0.97", "1.02", "1.03"])), places)

    prices, corrected = [dict(closes) for closes in market.prices], []
    for event in market.events:
        terms = dict(event.terms)
        if random.random() < 0.5:
            prices[event.day - 1][event.share] = moved(prices[event.day - 1][event.share], 2)
        elif amounts := [key for key in AMOUNTS if key in terms]:
            terms[amounts[0]] = moved(terms[amounts[0]], 4)
        elif terms.get("old_shares", 1) > 4:
            terms["old_shares"] += 1
        corrected.append(event._replace(terms=terms))
    return Market(market.classes, corrected, prices, market.dividends, market.lot_changes)


def _layout(market):
    """What a correction of K leaves alone: the classes that there are, and the numbers of contracts."""
    names = [
        {line: (listed.symbol, listed.version) for line, listed in day.items()}
        for day in market.classes_by_day
    ]
    return names, [{line: step.contracts for line, step in steps.items()} for steps in market.steps.values()]


def decoy(believed, true, booking):
    """A listing that the true K takes to the very strike that the booking was typed with, if there is one."""
    listing, day = booking.listing, booking.day
    typed, strike = believed.market.series(listing, day).strike, listing.strike
    for _ in range(20):
        found = true.market.series(listing._replace(strike=strike), day).strike
        if found == typed:
            return listing._replace(strike=strike)
        strike = half_up(strike * typed / found, 4)
    return None
