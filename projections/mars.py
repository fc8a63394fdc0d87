"""Initial margin by CC&G's MARS method, replicated from a description of it. Positive is owed."""

from collections import defaultdict
from dataclasses import dataclass, field
from decimal import Decimal

from ledger.numbers import ZERO, cents
from ledger.records import SCENARIOS, Parameters
from projections.replay.book import Book, name_of
from projections.replay.exercising import intrinsic
from projections.replay.listing import parameters_of
from projections.replay.state import LiveClass, Series, Tranche

# The ten moves, as fractions of a margin interval that is given in per cent.
STEPS = [Decimal(f"{2 * fifths}E-3") for fifths in (*range(-5, 0), *range(1, 6))]
FULL_OFFSET = Decimal(100)


class Unknown(Exception):
    """Names what is missing."""


def _needed(value: Decimal | str | None, missing: str = "") -> Decimal:
    if value is None or isinstance(value, str):
        raise Unknown(value or missing)
    return value


def _rates(book: Book, listed: LiveClass) -> Parameters:
    rates = parameters_of(book, listed)
    if rates is None:
        raise Unknown(f"No margin parameters of {listed.symbol}")
    return rates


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

    def add_series(self, book: Book, series: Series, short: int) -> None:
        """`short` is short less long, after cover."""
        listed = book.class_of(series)
        rates, shares = _rates(book, listed), short * _needed(series.size.lot, "The ratio K is not known")
        price = series.price if series.priced_on == book.day else None
        no_price = f"No settlement price of {name_of(series)} on {book.day}"
        self.minimum[series.put_call] += short * _needed(
            rates.minimum_margin, f"No minimum margin of {series.symbol}"
        )
        if series.put_call:
            changes = _option_changes(book, series, short)
            self.premium += shares * _needed(price, no_price)
        else:
            # A dividend future moves with its own price, not with the share's.
            value = price if series.type == "dividend_future" else book.value(series.size, book.day)
            changes = _linear(_needed(value, no_price), rates)
            longs, shorts, _ = self.futures.get(series.symbol, (0, 0, None))
            self.futures[series.symbol] = (
                longs + max(-short, 0),
                shorts + max(short, 0),
                rates.straddle_margin,
            )
        self._add(shares, changes, rates)

    def add_delivery(self, book: Book, tranche: Tranche, short: int) -> None:
        if tranche.undecided:
            raise Unknown(tranche.undecided)
        rates, shares = (
            _rates(book, tranche.listed),
            short * _needed(tranche.size.lot, "The ratio K is not known"),
        )
        value = _needed(book.value(tranche.size, book.day, tranche.worth))
        price = _needed(tranche.price, f"No final price of {tranche.listed.symbol} {tranche.expiry}")
        if tranche.put_call:
            self.premium += shares * intrinsic(tranche.put_call, price, value)
        else:
            self.mark_to_market += shares * (value - price)
        self._add(-shares if tranche.put_call == "P" else shares, _linear(value, rates), rates)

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


def _linear(value: Decimal, rates: Parameters) -> list[Decimal]:
    return [value * rates.margin_interval * step for step in STEPS]


def _option_changes(book: Book, series: Series, short: int) -> list[Decimal]:
    array = book.risk_arrays.get(series.id)
    if array is None:
        raise Unknown(f"No risk array of {name_of(series)} on {book.day}")
    changes: list[Decimal] = [getattr(array, name) for name in SCENARIOS]
    adverse = 0 if series.put_call == "P" else -1
    if short > 0 and array.short_adjustment > changes[adverse]:
        value = _needed(book.value(series.size, book.day))
        if intrinsic(series.put_call, _needed(series.strike, "The ratio K is not known"), value) < 0:
            changes[adverse] = array.short_adjustment
    return changes


def components(groups: list[ClassGroup]) -> dict[str, Decimal]:
    """A product group's margin. Each component is rounded first, so that the total adds up."""
    scenarios = [sum(losses, ZERO) for losses in zip(*(group.scenarios() for group in groups), strict=True)]
    mark_to_market = cents(sum((group.mark_to_market for group in groups), ZERO))
    straddle = cents(sum((group.straddle_margin() for group in groups), ZERO))
    premium = cents(sum((group.premium for group in groups), ZERO))
    additional = cents(max(ZERO, *scenarios))
    minimum = cents(sum((group.minimum_margin() for group in groups), ZERO))
    return {
        "mark_to_market": mark_to_market,
        "straddle_margin": straddle,
        "premium_margin": premium,
        "additional_margin": additional,
        "minimum_margin": minimum,
        "total": mark_to_market + straddle + premium + max(additional, minimum),
        **dict(zip(SCENARIOS, map(cents, scenarios), strict=True)),
    }
