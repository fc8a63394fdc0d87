"""Invents a market: events on up to three days, dividends, lot changes, and the shares' prices."""

from decimal import Decimal

from tests.simulation.classes import invent_classes
from tests.simulation.model.adjustment import Event, half_up
from tests.simulation.model.calendar import ACCELERATED_DAY, CALENDAR, DAYS, EXPIRY_DAY
from tests.simulation.model.market import Dividend, LotChange, Market

VENUES = [("idem",), ("occ",), ("euronext",), ("eurex",), ("occ",), ("idem", "eurex"), ("euronext", "idem")]
EUROPEAN_KINDS = [
    *("rights", "rights", "bonus", "whole split", "odd split", "reverse split", "dividend", "capital return"),
    *("published ratio", "takeover", "demerger", "rename", "close-out", "cash merger"),
    *("split by contracts", "worthless rights"),
]
OCC_KINDS = [
    *("whole split", "whole split", "odd split", "bonus", "reverse split", "dividend", "dividend"),
    *("takeover", "demerger", "rename", "cash merger", "small dividend"),
]
# Another action of the day would be on another share, or on none.
LAST_OF_A_DAY = ("takeover", "rename", "cash merger", "close-out")
FIRST_PRICES = {"KAP": Decimal(40), "LUX": Decimal(24)}


def invent_market(random, venues):
    kinds = OCC_KINDS if "occ" in venues else EUROPEAN_KINDS
    # IDEM's options expire against the previous close, which is no price for ex terms.
    days = [day for day in DAYS[2:-1] if day not in (EXPIRY_DAY, ACCELERATED_DAY) or "idem" not in venues]
    plan = {}
    for day in random.sample(days, random.choice([1, 2, 2, 3, 3, 3])):
        first, second = random.choices(kinds, k=2)
        is_pair = random.random() < 0.4 and first not in LAST_OF_A_DAY and second != "close-out"
        plan[day] = [first, second] if is_pair else [first]
    events, prices = invent_events(random, plan, "occ" in venues)
    classes = invent_classes(random, venues)
    changes = _lot_changes(random, classes, events)
    market = Market(classes, events, prices, _dividends(random, events, prices), changes)
    return Market(classes, events, prices, market.dividends) if _is_refused(market) else market


def _is_refused(market):
    """A changed lot's expiry is brought forward, and the older expiries of its class stay on a basket."""
    return any(
        listed.last_expiry and not live[other].last_expiry
        for day, live in enumerate(market.classes_by_day)
        for line, listed in live.items()
        for other in market.lines_of_a_class(line, day)
    )


def invent_events(random, plan, is_occ):
    """`plan` says what happens, by ex day. Each event is on the share that the one before has left."""
    prices, events, share = [FIRST_PRICES], [], "KAP"
    for day in DAYS[1:]:
        closes = prices[-1]
        for order, what in enumerate(plan.get(day, ()) if share else (), 1):
            event = invent_event(random, what, share, day, closes, is_occ)
            if any(_look_alike(event, earlier) for earlier in events):
                continue
            if len(plan[day]) > 1:
                event = _in_order(event, order, closes[share])
            events.append(event)
            closes = {name: half_up(price, 2) for name, price in fair_prices(event, closes)[1].items()}
            share = None if event.is_for_cash or event.kind == "close_out" else event.successor
        prices.append({name: part_of(random, price, 97, 103) for name, price in closes.items()})
    return events, prices


def _look_alike(one, other):
    """No company repeats itself within days, so the ledger would take them for one event entered twice."""
    if {one.kind, other.kind} <= {"split", "bonus_issue"}:
        return one.shares_for_one == other.shares_for_one
    return one.kind == other.kind and one.terms.get("amount", 1) == other.terms.get("amount", 2)


def _in_order(event, order, cum_price):
    """The second action starts from a price that was never a close."""
    terms = event.terms | {"order": order}
    if order > 1:
        terms.pop("ordinary_dividend", None)
        if event.kind in ("rights_issue", "special_dividend", "capital_return"):
            terms["cum_price"] = cum_price
    return event._replace(name=f"{event.name}{'ab'[order - 1]}", terms=terms)


def _dividends(random, events, prices):
    found = [Dividend(share, None, part_of(random, price, 1, 3)) for share, price in FIRST_PRICES.items()]
    stated = [event for event in events if "ordinary_dividend" in event.terms]
    found += [Dividend(event.share, event.day, event.terms["ordinary_dividend"]) for event in stated]
    taken = {event.day for event in events if event in stated or event.kind == "rename"}
    for day in sorted({*random.sample(DAYS[1:], 3), events[0].day} - taken):
        share = random.choice([name for name in prices[day - 1] if not name.startswith("SP")] or ["LUX"])
        if share in prices[day - 1]:
            found.append(Dividend(share, day, part_of(random, prices[day - 1][share], 1, 2)))
    return [dividend for dividend in found if dividend.amount]


def _lot_changes(random, classes, events):
    """Futures with two lots are never brought to one expiry, which would be a doubt."""
    accelerates = any("accelerated_expiry" in event.terms for event in events)
    listed = [
        c for c in classes if c.is_standard and c.venue != "occ" and (c.type == "option" or not accelerates)
    ]
    days = [day for day in DAYS[1:-2] if all(event.day != day for event in events)]
    chosen = random.sample(listed, min(len(listed), random.choice([0, 1, 2])))
    return [
        LotChange(c.symbol, c.type, random.choice(days), c.lot * random.choice([2, 10]) / 5) for c in chosen
    ]


def part_of(random, price, least, most):
    """Between two percentages of a price, to the cent."""
    return half_up(price * random.randint(least * 10, most * 10) / 1000, 2)


def invent_event(random, what, share, day, closes, is_occ):
    if what == "takeover" and (share == "LUX" or "LUX" not in closes):
        what = "odd split"
    kind, terms = _terms(random, what, share, day, closes)
    if is_occ:
        terms.pop("ordinary_dividend", None)
    later = [expiry for expiry in (EXPIRY_DAY, ACCELERATED_DAY) if expiry > day]
    if what in ("cash merger", "published ratio", "takeover") and later and random.random() < 0.6:
        terms["accelerated_expiry"] = CALENDAR[random.choice(later)]
    event = Event(f"X{day}", share, day, kind, terms)
    if is_occ and kind in ("split", "bonus_issue", "takeover", "demerger") and not event.is_for_cash:
        received = terms.get("components", [event.successor])
        terms["cash_in_lieu"] = {name: half_up(fair_prices(event, closes)[1][name], 2) for name in received}
    return event


def _terms(random, what, share, day, closes):
    def part(least, most):
        return part_of(random, closes[share], least, most)

    def shares(*choices):
        return dict(zip(("new_shares", "old_shares"), random.choice(choices), strict=True))

    def perhaps(**terms):
        return terms if random.random() < 0.4 else {}

    match what:
        case "rights":
            terms = shares((2, 7), (6, 35), (1, 1)) | perhaps(dividend_not_entitled=part(1, 3))
            return "rights_issue", terms | {"subscription_price": part(40, 80)}
        case "worthless rights":
            return "rights_issue", shares((1, 4)) | {"subscription_price": part(101, 120)}
        case "bonus":
            return "bonus_issue", shares((1, 10), (1, 20), (1, 7), (1, 1))
        case "whole split":
            return "split", shares((2, 1), (3, 1), (4, 1))
        case "split by contracts":
            return "split", shares((2, 1), (3, 1)) | {"method": "contracts"}
        case "odd split":
            return "split", shares((3, 2), (4, 3), (5, 4))
        case "reverse split":
            return "split", shares((1, 2), (1, 3), (2, 7))
        case "dividend":
            amount = max(part(3, 12), Decimal("0.13"))
            return "special_dividend", {"amount": amount} | perhaps(ordinary_dividend=part(1, 2))
        case "small dividend":
            return "special_dividend", {"amount": Decimal("0.12")}
        case "capital return":
            return "capital_return", {"cash": part(4, 15)} | perhaps(new_shares=16, old_shares=17)
        case "published ratio":
            return "other", {"ratio": Decimal(random.randint(700_000, 990_000)) / 10**6}
        case "takeover":
            cash = perhaps(cash=part(5, 25))
            given = half_up((closes[share] - cash.get("cash", 0)) / closes["LUX"], 3)
            return "takeover", cash | {
                "new_underlying": "LUX",
                "new_shares": given,
                "acquirer_price": closes["LUX"],
            }
        case "cash merger":
            return "takeover", {"cash": part(95, 110)}
        case "demerger":
            given = Decimal(random.choice(["0.2", "0.125", "1"]))
            return "demerger", {
                "components": {share: 1, f"SP{chr(ord('A') + len(closes))}{chr(ord('A') + day)}": given}
            }
        case "rename":
            return "rename", {"new_underlying": f"NU{chr(ord('A') + day)}"}
    return "close_out", {}


def fair_prices(event, closes):
    """The shares' prices just before and just after, such that a shareholder neither gains nor loses."""
    terms, cum = event.terms, dict(closes)
    new, old, cash = Decimal(terms.get("new_shares", 1)), terms.get("old_shares", 1), terms.get("cash", 0)
    ex = dict(closes)
    # An ordinary dividend is the shareholder's alone: no contract is compensated for it.
    price = cum[event.share] = ex.pop(event.share) - terms.get("ordinary_dividend", 0)
    match event.kind:
        case "takeover":
            cum[event.share] = cash if event.is_for_cash else new * closes[event.successor] + cash
        case "rights_issue":
            cost = min(terms["subscription_price"] + terms.get("dividend_not_entitled", 0), price)
            ex[event.share] = (old * price + new * cost) / (old + new)
        case "bonus_issue":
            ex[event.share] = price * old / (old + new)
        case "demerger":
            (_, (child, given)) = terms["components"].items()
            ex |= {event.share: price * 3 / 4, child: price / 4 / given}
        case "other":
            ex[event.share] = price * terms["ratio"]
        case "rename" | "split" | "special_dividend" | "capital_return":
            ex[event.successor] = (price - cash - terms.get("amount", 0)) * old / new
    return cum, ex
