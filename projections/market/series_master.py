"""The series of each specification.

Any terms name a series, whether or not it was seen before. But an adjusted strike does not tell the cum
strike that it came from. So the series master adjusts every series that a fact named before the ex date, by
anyone and at any price, and those then carry their former strikes. That never changes a series' terms.
"""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from decimal import Decimal

from ledger.basics.memo import Memo
from ledger.basics.numbers import rounded, trimmed
from ledger.facts import PublishedSeries
from ledger.rules.adjustment import low_exercise_price_lot
from projections.market.classes import ContractSpec
from projections.market.contract import Size
from projections.market.history import SpecHistory
from projections.market.methods import NO_RATIO, Change
from projections.market.observed_series import Observations
from projections.market.series import Series
from projections.market.share_prices import SharePrices

LOW_PRICE_LOT_DECIMALS = 4
# One expiry's series, by put_call and strike. Only twins share an entry.
ByStrike = dict[tuple[str | None, Decimal | None], list[Series]]


class SeriesMaster:
    def __init__(self, history: SpecHistory, shares: SharePrices, observed: Observations) -> None:
        self._history, self._shares, self._observed = history, shares, observed
        self._by_strike: dict[tuple[ContractSpec, date], ByStrike] = {}
        self._others: dict[tuple[ContractSpec, date, str | None, Decimal | None], Series] = {}
        self._successors: dict[Series, Series] = {}
        self._by_key = Memo(self._of_key)
        # Calls and puts of every expiry share their strikes.
        self._strikes = Memo(_adjusted_strike)
        # Series that a listing gave terms of their own, and the figures that an action published.
        self.listed: set[Series] = set()
        self.published: dict[ContractSpec, dict[Series, PublishedSeries]] = {}

    def alike(
        self, spec: ContractSpec, expiry: date, put_call: str | None, strike: Decimal | None
    ) -> list[Series]:
        """The series with these terms that came from the parent specification, or from a listing."""
        return self.by_strike(spec, expiry).get((put_call, strike), [])

    def other(self, spec: ContractSpec, expiry: date, put_call: str | None, strike: Decimal | None) -> Series:
        """The series with these terms, where `alike` has none."""
        terms = (spec, expiry, put_call, strike)
        if terms not in self._others:
            series = self._others[terms] = Series(spec, expiry, put_call, strike, spec.size)
            change, parent = spec.change, spec.parent
            if change and parent and strike and strike == change.action.rules.low_exercise_price:
                cum = (
                    self.alike(parent, expiry, put_call, strike)
                    or [self.other(parent, expiry, put_call, strike)]
                )[0]
                ex = self._adjusted(cum, spec)
                series.size, series.unknown = ex.size, ex.unknown
        return self._others[terms]

    def add_listed(self, series: Series) -> None:
        by_strike = self.by_strike(series.spec, series.expiry)
        by_strike.setdefault((series.put_call, series.strike), []).append(series)
        self.listed.add(series)

    def by_key(self, key: str) -> Series:
        return self._by_key[key]

    def by_keys(self, keys: Iterable[str]) -> Iterable[Series]:
        return map(self._by_key.__getitem__, keys)

    def _of_key(self, key: str) -> Series:
        number, expiry, put_call, strike, *_ = key.split("|")
        spec = self._history.specs[int(number)]
        terms = (
            spec,
            date.fromisoformat(expiry),
            put_call or None,
            Decimal(strike) if strike else None,
        )
        for series in self.alike(*terms):
            if series.key == key:
                return series
        return self.other(*terms)

    def restored(self) -> list[Series]:
        return list(self._by_key.values())

    def by_strike(self, spec: ContractSpec, expiry: date) -> ByStrike:
        """An expiry's series that came from the parent specification, or from a listing."""
        by_strike = self._by_strike.get((spec, expiry))
        if by_strike is None:
            by_strike = self._by_strike[spec, expiry] = self._inherited(spec, expiry)
        return by_strike

    def _inherited(self, spec: ContractSpec, expiry: date) -> ByStrike:
        by_strike: ByStrike = {}
        parent = spec.parent
        # The series of a later expiry were brought forward, and must not be made a second time.
        if parent is None or expiry > (spec.last_expiry or date.max):
            return by_strike
        expiries = [expiry]
        if expiry == spec.last_expiry:
            expiries = sorted(later for later in self.expiries(parent) if later >= expiry)
        merged: dict[tuple[object, ...], Series] = {}
        for cum in (series for of_parent in expiries for series in self.known(parent, of_parent)):
            ex = self._adjusted(cum, spec)
            # Expiries that are brought forward become one series, unless they were twins.
            is_twin = len(self.alike(parent, cum.expiry, cum.put_call, cum.strike)) > 1
            first = merged.setdefault(
                (cum.put_call, cum.strike, ex.strike, is_twin and cum.former_strikes), ex
            )
            self._successors[cum] = first
            if first is ex:
                by_strike.setdefault((ex.put_call, ex.strike), []).append(ex)
            else:
                _merge(first, cum, ex)
        return by_strike

    def expiries(self, spec: ContractSpec) -> set[date]:
        """Those of its known series."""
        last = spec.last_expiry or date.max
        found = {min(expiry, last) for expiry in self.expiries(spec.parent)} if spec.parent else set()
        found |= {series.expiry for series in self.published.get(spec, ())}
        found |= self._observed.expiries(spec)
        return {expiry for expiry in found if expiry >= spec.born}

    def known(self, spec: ContractSpec, expiry: date) -> list[Series]:
        """The series of an ended specification that a fact has named, in it or before it."""
        found = {series for alike in self.by_strike(spec, expiry).values() for series in alike}
        found |= {series for series in self.published.get(spec, ()) if series.expiry == expiry}
        found |= set(map(self.by_key, self._observed.keys(spec, expiry)))
        return sorted(found, key=Series.order)

    def is_known(self, series: Series) -> bool:
        """Whether the series is among the `known` of its expiry."""
        spec = series.spec
        is_inherited = series in self.alike(spec, series.expiry, series.put_call, series.strike)
        if is_inherited or series in self.published.get(spec, ()):
            return True
        return self._observed.has(series) and self.by_key(series.key) is series

    def all_known(self, spec: ContractSpec, day: date) -> list[Series]:
        """Those that are still live on a day."""
        expiries = sorted(expiry for expiry in self.expiries(spec) if expiry >= day)
        return [series for expiry in expiries for series in self.known(spec, expiry)]

    def was_dealt_in(self, series: Series) -> bool:
        """Whether an account dealt in a series that became this one."""
        cums = filter(None, (series.cum, *series.merged))
        return any(self._observed.was_dealt_in(cum) or self.was_dealt_in(cum) for cum in cums)

    def on(self, series: Series, day: date) -> Series | None:
        """What the series has become by a day. None after a close-out, or for want of a strike."""
        found: Series | None = series
        while found and found.spec.ended and found.spec.ended <= min(day, found.expiry):
            found = self.successor(found) if found.spec.child else None
        return found

    def successor(self, cum: Series) -> Series | None:
        """What it is in the next specification. None if that needs a strike that is not known."""
        child = cum.spec.child
        assert child
        expiry = min(cum.expiry, child.last_expiry or date.max)
        if cum not in self._successors:
            self.by_strike(child, expiry)
        if cum in self._successors:
            return self._successors[cum]
        ex = self._adjusted(cum, child)
        if ex.put_call and ex.strike is None:
            return None
        terms = (child, expiry, ex.put_call, ex.strike)
        return (self.alike(*terms) or [self.other(*terms)])[0]

    def _adjusted(self, cum: Series, spec: ContractSpec) -> Series:
        """The pure function from one specification's terms to the next's."""
        change, expiry = spec.change, min(cum.expiry, spec.last_expiry or date.max)
        if change is None:
            moved = Series(spec, expiry, cum.put_call, cum.strike, cum.size, cum.former_strikes, cum)
            moved.unknown = cum.unknown
            return moved
        assert spec.parent
        size = spec.size
        if cum.size == spec.parent.size:
            strike = cum.strike and self._strikes[spec, cum.strike]
        else:
            change = self._history.change_for(spec, cum.size)
            size, strike = change.size, cum.strike and change.strike(cum.strike)
        unknown = change.unknown or cum.unknown
        if has_low_exercise_price(cum, change):
            strike, (size, unknown) = cum.strike, self._low_price_size(cum, change)
        published = self.published.get(spec.parent, {}).get(cum)
        if published and published.ex_strike and cum.put_call:
            strike = published.ex_strike
        if published and published.ex_lot:
            size = Size(size.underlying, published.ex_lot, size.basket, size.cash, size.in_lieu)
        if strike is not None and strike <= 0:
            how = "rounds to zero" if strike == 0 and not change.less else "would not be positive"
            strike, unknown = None, f"the strike of {cum.name} {how}: give its ex_strike under `series`"
        if size.lot == 0:
            size, unknown = (
                Size(size.underlying, None),
                f"the lot of {cum.name} rounds to zero: give its ex_lot under `series`",
            )
        former = cum.former_strikes
        if cum.strike and change.action.kind != "rename":
            former = (*former, cum.strike)
        ex = Series(spec, expiry, cum.put_call, strike, size, former, cum)
        is_known = size.lot is not None and (strike is not None or not cum.put_call)
        ex.published, ex.unknown = published, None if is_known else unknown or NO_RATIO
        return ex

    def _low_price_size(self, cum: Series, change: Change) -> tuple[Size, str | None]:
        action, unknown = change.action, Size(change.size.underlying, None)
        if change.ratio is None or cum.size.lot is None:
            return unknown, NO_RATIO
        price = self._shares.cum_share_price(action)
        assert cum.strike
        if price is None or price * change.ratio <= cum.strike:
            return unknown, (
                f"the new lot of the low exercise price option {cum.name} needs the cum price: "
                "give its ex_lot under `series`, or cum_price"
            )
        lot = low_exercise_price_lot(cum.size.lot, price, change.ratio, cum.strike) / change.contracts
        return Size(unknown.underlying, trimmed(rounded(lot, LOW_PRICE_LOT_DECIMALS))), None


def _adjusted_strike(cum: tuple[ContractSpec, Decimal]) -> Decimal | None:
    spec, strike = cum
    assert spec.change
    return spec.change.strike(strike)


def _merge(first: Series, cum: Series, ex: Series) -> None:
    """`cum` is brought forward into `first`. Alone, it would have become `ex`."""
    first.merged += (cum,)
    if first.size != ex.size and not first.unknown:
        first.size = replace(first.size, lot=None)
        first.unknown = (
            f"the expiries that become {first.name} have different lots: give them one ex_lot under `series`"
        )


def has_low_exercise_price(series: Series, change: Change) -> bool:
    """A strike that only rounded down to the low exercise price is an ordinary one."""
    low = change.action.rules.low_exercise_price
    scaled = change.scale != 1 and series.size.is_plain
    return bool(low) and scaled and all(strike == low for strike in series.strikes)
