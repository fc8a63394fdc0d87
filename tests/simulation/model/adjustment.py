"""What one action does to one class, by the rules of its venue."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import floor
from typing import NamedTuple

from tests.simulation.model.calendar import FAR, NEAR

# The decimals of K, a strike and a lot. OCC does not round K.
DECIMALS = {"idem": (6, 4, 0), "euronext": (8, 2, 0), "eurex": (8, 2, 4), "occ": (None, 2, 4)}
LEAST_OCC_DIVIDEND = Decimal("0.125")


def half_up(value, places):
    """Ties go away from zero."""
    size = Decimal(floor(abs(Fraction(value)) * 10**places + Fraction(1, 2))) / 10**places
    return -size if value < 0 else size


class Event(NamedTuple):
    """What happens to a share. Each venue records it as an action, of which `terms` are the keys."""

    name: str
    share: str
    day: int
    kind: str
    terms: dict

    def term(self, key, default=0):
        return Fraction(self.terms.get(key, default))

    @property
    def successor(self):
        return self.terms.get("new_underlying", self.share)

    @property
    def shares_for_one(self):
        given = self.term("new_shares", 1) / self.term("old_shares", 1)
        return given + 1 if self.kind == "bonus_issue" else given

    @property
    def is_for_cash(self):
        return self.kind == "takeover" and "new_underlying" not in self.terms


class Class(NamedTuple):
    """`basket` is None while a contract delivers its lot of the underlying.

    A class with two lots is two of these, each with its own `expiries`.
    """

    venue: str
    type: str
    base: str
    symbol: str
    underlying: str
    lot: Decimal
    version: int = 0
    basket: dict | None = None
    cash: Decimal = Decimal(0)
    is_standard: bool = True
    settlement: str = "physical"
    currency: str = "EUR"
    expiries: tuple[date, ...] = (NEAR, FAR)
    last_expiry: date | None = None

    @property
    def name(self):
        return self.symbol, self.type, self.version

    @property
    def prefix(self):
        """On IDEM, the digit before the share's name."""
        return self.symbol[0] * self.symbol[0].isdigit()

    @property
    def is_delivered(self):
        return self.settlement == "physical" and bool(self.shares)

    @property
    def has_final_price(self):
        """The other options expire against a close of their shares."""
        return self.type != "option" or self.settlement == "cash" or self.venue in ("euronext", "eurex")

    @property
    def shares(self):
        return {self.underlying: self.lot} if self.basket is None else self.basket

    def worth(self, prices):
        """Of what one contract delivers."""
        return sum(count * prices[share] for share, count in self.shares.items()) + self.cash


class Adjustment(NamedTuple):
    method: str
    ex: Class
    scale: Fraction = Fraction(1)
    less: Fraction = Fraction(0)
    contracts: int = 1

    def strike(self, cum):
        if self.scale == 1 and not self.less:
            return cum
        return half_up(Fraction(cum) * self.scale - self.less, DECIMALS[self.ex.venue][1])

    def futures_price(self, cum):
        if self.scale == 1 and not self.less:
            return cum
        places = 3 if (self.ex.venue, self.ex.type) == ("eurex", "dividend_future") else 4
        return half_up(Fraction(cum) * self.scale - self.less, places)

    def dividend_sum(self, cum):
        """None if the action has no ratio, or brings the expiry forward."""
        has_ratio = self.method in ("ratio", "contracts", "rename") and not self.ex.last_expiry
        return cum * self.scale if has_ratio else None


def method_of(event, venue, cum_price):
    """None if the event adjusts nothing."""
    if event.kind in ("rename", "close_out"):
        return event.kind
    if event.kind == "rights_issue" and cum_price <= _cost_of_a_new_share(event):
        return None
    if event.kind == "demerger" or event.is_for_cash:
        return "deliverable"
    if "method" in event.terms or venue != "occ":
        return event.terms.get("method", "ratio")
    if event.kind == "special_dividend":
        return "subtract" if event.terms["amount"] >= LEAST_OCC_DIVIDEND else None
    if event.kind == "takeover" or event.shares_for_one < 1:
        return "deliverable"
    return "contracts" if event.shares_for_one.denominator == 1 else "ratio"


def _cost_of_a_new_share(event):
    return event.term("subscription_price") + event.term("dividend_not_entitled")


def ratio_of(event, cum_price):
    """K before it is rounded."""
    price, new, old = Fraction(cum_price), event.term("new_shares", 1), event.term("old_shares", 1)
    match event.kind:
        case "rights_issue":
            return (old * price + new * _cost_of_a_new_share(event)) / ((old + new) * price)
        case "special_dividend":
            price -= event.term("ordinary_dividend")
            return (price - event.term("amount")) / price
        case "capital_return":
            return (price - event.term("cash")) / price * old / new
        case "takeover":
            acquirer = event.term("acquirer_price")
            return acquirer / (new / old * acquirer + event.term("cash"))
        case "other":
            return event.term("ratio")
    return 1 / event.shares_for_one


def adjust(cum, event, cum_price):
    """The class keeps its name here: the market gives it the next one. None if nothing is adjusted."""
    step = _resized(cum, event, cum_price)
    day = event.terms.get("accelerated_expiry")
    # A basket that still holds a share keeps its expiries.
    if step and day and not step.ex.basket:
        return step._replace(ex=step.ex._replace(last_expiry=min(day, cum.last_expiry or day)))
    return step


def _resized(cum, event, cum_price):
    method = method_of(event, cum.venue, cum_price)
    if method is None or event.share not in cum.shares:
        return None
    held = Fraction(cum.shares[event.share])
    match method:
        case "close_out":
            return Adjustment(method, cum)
        case "rename":
            return Adjustment(method, _renamed(cum, event))
        case "subtract" if cum.is_standard:
            return Adjustment(method, cum, less=event.term("amount"))
        case "subtract":
            # No rule covers a class that is already adjusted. The invented memo adds the dividend as cash.
            cash = cum.cash + half_up(held * event.term("amount"), 2)
            return Adjustment("memo", cum._replace(basket=cum.shares, cash=cash))
        case "deliverable":
            parts = {share: held * count for share, count in _exchanged_for(event).items()}
            return Adjustment(method, _delivering(cum, event, parts, held * event.term("cash")))
    return _by_ratio(cum, event, method, ratio_of(event, cum_price))


def _by_ratio(cum, event, method, ratio):
    places, _, lot_places = DECIMALS[cum.venue]
    if places and method == "ratio":
        ratio = Fraction(half_up(ratio, places))
    shares = Fraction(cum.shares[event.share]) / ratio
    if cum.basket is not None:
        return Adjustment("component", _delivering(cum, event, {event.successor: shares}))
    if method == "contracts":
        return Adjustment(method, cum, ratio, contracts=int(1 / ratio))
    ex = cum._replace(underlying=event.successor, lot=half_up(shares, lot_places))
    if cum.venue == "occ" and ex.lot % 1:
        ex = _delivering(ex, event, {event.successor: shares})
    return Adjustment(method, ex, ratio)


def _exchanged_for(event):
    if event.kind == "demerger":
        return {share: Fraction(count) for share, count in event.terms["components"].items()}
    return {} if event.is_for_cash else {event.successor: event.shares_for_one}


def _delivering(cum, event, parts, paid=0):
    """The class with the event's share replaced by these parts and this cash."""
    basket = {share: count for share, count in cum.shares.items() if share != event.share}
    cash = cum.cash + half_up(paid, 8)
    for share, exact in parts.items():
        if cum.venue == "occ":
            count = Decimal(floor(exact))
            cash += half_up(exact % 1 * Fraction(event.terms["cash_in_lieu"][share]), 2)
        else:
            count = half_up(exact, DECIMALS[cum.venue][2])
        if count:
            basket[share] = basket.get(share, 0) + count
    ex = cum._replace(underlying=event.successor, basket=basket, cash=cash)
    return ex._replace(basket=None) if basket == {ex.underlying: ex.lot} and not cash else ex


def _renamed(cum, event):
    shares = {event.successor if share == event.share else share: n for share, n in cum.shares.items()}
    return cum._replace(underlying=event.successor, basket=cum.basket and shares)
