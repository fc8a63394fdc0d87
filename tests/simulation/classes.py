"""Invents the classes with which a ledger goes live: standard ones, and some that were adjusted before."""

from decimal import Decimal

from tests.simulation.model.adjustment import Class

SHARES = ("KAP", "LUX")
SYMBOLS = {
    "idem": {"option": "{}", "future": "2{}", "dividend_future": "1{}"},
    "euronext": {"option": "{}N", "future": "{}F", "dividend_future": "{}D"},
    "eurex": {"option": "{}E", "future": "{}G", "dividend_future": "{}V"},
    "occ": {"option": "{}"},
}


def standard_classes(venues, shared=False):
    """With `shared`, the futures have the symbol of the options."""
    # A share has one currency, so only a book on Eurex alone can be in francs.
    currency = {("occ",): "USD", ("eurex",): "CHF"}.get(venues, "EUR")
    return [
        Class(
            *(venue, kind, form.format(share), form.format(share), share),
            lot=Decimal(500 if venue == "idem" else 100),
            settlement="cash" if kind == "dividend_future" else "physical",
            currency=currency,
        )
        for venue in venues
        for share in SHARES
        for kind, form in _symbols(venue, shared).items()
    ]


def _symbols(venue, shared):
    forms = SYMBOLS[venue]
    return forms | {"future": forms["option"]} if shared and "future" in forms else forms


def invent_classes(random, venues):
    shared = random.random() < 0.3
    standard = [
        c._replace(settlement="cash") if random.random() < 0.25 else c
        for c in standard_classes(venues, shared)
    ]
    earlier = [
        _adjusted_earlier(random, c) for c in standard if c.underlying == "KAP" and random.random() < 0.35
    ]
    # On Euronext an adjusted class is the standard one.
    replaced = {listed.name for listed in earlier if listed.is_standard}
    return [listed for listed in standard if listed.name not in replaced] + earlier


def _adjusted_earlier(random, standard):
    """It has another lot, or delivers a basket."""
    if standard.type != "dividend_future" and random.random() < 0.5:
        basket = {"KAP": standard.lot * 3 / 4, "LUX": standard.lot / 10}
        size = {"basket": basket, "cash": Decimal("7.50") * (standard.venue == "occ")}
    else:
        size = {"lot": Decimal("104.1667") if standard.venue == "eurex" else standard.lot * 27 / 25}
    match standard.venue:
        case "euronext":
            return standard._replace(**size)
        case "eurex":
            return standard._replace(version=1, is_standard=False, **size)
    return standard._replace(symbol=f"{standard.symbol}{random.randint(1, 3)}", is_standard=False, **size)
