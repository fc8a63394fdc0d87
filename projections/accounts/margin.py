"""Initial margin by CC&G's MARS method, replicated from a description of it. Positive is owed."""

from collections import defaultdict
from dataclasses import dataclass, field
from decimal import Decimal

from ledger.basics.numbers import ZERO, money
from ledger.facts import SCENARIOS, Parameters
from projections.accounts.account_state import Delivery
from projections.accounts.book import Book
from projections.market.futures import final_price
from projections.market.methods import NO_RATIO
from projections.market.series import Series
from projections.market.underlying_value import intrinsic, underlying_value, value

# The ten moves, as fractions of a margin interval that is given in per cent.
STEPS = [Decimal(f"{2 * fifths}E-3") for fifths in (*range(-5, 0), *range(1, 6))]
FULL_OFFSET = Decimal(100)


class Unknown(Exception):
    """Names what is missing."""


def _needed(figure: Decimal | str | None, missing: str = "") -> Decimal:
    if figure is None or isinstance(figure, str):
        raise Unknown(figure or missing)
    return figure


@dataclass
class ClassGroup:
    losses: list[Decimal] = field(default_factory=lambda: [ZERO] * len(STEPS))
    offset: Decimal = FULL_OFFSET
    premium: Decimal = ZERO
    mark_to_market: Decimal = ZERO
    # Σ q × rate for futures (None), calls and puts.
    minimum: dict[str | None, Decimal] = field(default_factory=lambda: defaultdict(Decimal))
    # Net long and net short contracts across expiries, and the straddle rate, by futures class.
    futures: dict[str, tuple[int, int, Decimal | None]] = field(default_factory=dict)

    def add_series(
        self, book: Book, series: Series, short: int, rates: Parameters, price: Decimal | None
    ) -> None:
        """`short` is short less long, after cover."""
        shares = short * _needed(series.size.lot, series.unknown or NO_RATIO)
        no_price = f"No settlement price of {series.name} on {book.day}"
        self.minimum[series.put_call] += short * _needed(
            rates.minimum_margin, f"No minimum margin of {series.symbol}"
        )
        if series.put_call:
            changes = _option_changes(book, series, short)
            self.premium += shares * _needed(price, no_price)
        else:
            # A dividend future moves with its own price, not with the share's.
            is_own = series.type == "dividend_future"
            level = price if is_own else book.market.remembered(underlying_value, series, book.day)
            changes = _linear(_needed(level, no_price), rates)
            longs, shorts, _ = self.futures.get(series.symbol, (0, 0, None))
            self.futures[series.symbol] = (
                longs + max(-short, 0),
                shorts + max(short, 0),
                rates.straddle_margin,
            )
        self._add(shares, changes, rates)

    def add_delivery(self, book: Book, delivery: Delivery, rates: Parameters, currency: str) -> None:
        if delivery.undecided:
            raise Unknown(delivery.undecided)
        market, series = book.market, book.series_of(delivery)
        shares = (-1 if delivery.long else 1) * delivery.contracts * _needed(series.size.lot, NO_RATIO)
        level = _needed(value(market, series.size, currency, book.day, delivery.made_on, series.spec.venue))
        if series.put_call:
            self.premium += shares * intrinsic(series.put_call, _needed(series.strike, NO_RATIO), level)
        else:
            price, missing = final_price(market, series, series.expiry)
            self.mark_to_market += shares * (level - _needed(price, missing or ""))
        self._add(-shares if series.put_call == "P" else shares, _linear(level, rates), rates)

    def _add(self, shares: Decimal, changes: list[Decimal], rates: Parameters) -> None:
        self.losses = [loss + shares * change for loss, change in zip(self.losses, changes, strict=True)]
        if rates.offset is not None:
            self.offset = min(self.offset, rates.offset)

    def scenarios(self) -> list[Decimal]:
        return [loss if loss > 0 else loss * self.offset.scaleb(-2) for loss in self.losses]

    def straddle_margin(self) -> Decimal:
        return sum(
            (
                2 * min(longs, shorts) * _needed(rate, f"No straddle margin of {symbol}")
                for symbol, (longs, shorts, rate) in self.futures.items()
                if longs and shorts
            ),
            ZERO,
        )

    def minimum_margin(self) -> Decimal:
        options = abs(self.minimum["C"]) + abs(self.minimum["P"])
        return abs(self.minimum[None]) + (min(options, -self.premium) if self.premium <= 0 else options)


def _linear(level: Decimal, rates: Parameters) -> list[Decimal]:
    return [level * rates.margin_interval * step for step in STEPS]


def _option_changes(book: Book, series: Series, short: int) -> list[Decimal]:
    array = book.market.prices.risk_array(series, book.day)
    if array is None:
        raise Unknown(f"No risk array of {series.name} on {book.day}")
    changes: list[Decimal] = [getattr(array, name) for name in SCENARIOS]
    adverse = 0 if series.put_call == "P" else -1
    if short > 0 and array.short_adjustment > changes[adverse]:
        level = _needed(book.market.remembered(underlying_value, series, book.day))
        if intrinsic(series.put_call, _needed(series.strike, NO_RATIO), level) < 0:
            changes[adverse] = array.short_adjustment
    return changes


def components(groups: list[ClassGroup], currency: str) -> dict[str, Decimal]:
    """A product group's margin. Each component is rounded first, so that the total adds up."""

    def paid(amount: Decimal) -> Decimal:
        return money(amount, currency)

    # There is no class group where every position is flat or covered.
    losses = [group.scenarios() for group in groups]
    scenarios = [sum((of_group[place] for of_group in losses), ZERO) for place in range(len(SCENARIOS))]
    mark_to_market = paid(sum((group.mark_to_market for group in groups), ZERO))
    straddle = paid(sum((group.straddle_margin() for group in groups), ZERO))
    premium = paid(sum((group.premium for group in groups), ZERO))
    additional = paid(max(ZERO, *scenarios))
    minimum = paid(sum((group.minimum_margin() for group in groups), ZERO))
    return {
        "mark_to_market": mark_to_market,
        "straddle_margin": straddle,
        "premium_margin": premium,
        "additional_margin": additional,
        "minimum_margin": minimum,
        "total": mark_to_market + straddle + premium + max(additional, minimum),
        **dict(zip(SCENARIOS, map(paid, scenarios), strict=True)),
    }
