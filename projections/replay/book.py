"""A family's state, with the indexes and look-ups that each step of the day shares."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from operator import attrgetter

from ledger.adjustment import described
from ledger.numbers import padded, rounded, trimmed
from ledger.records import Record, RiskArray
from ledger.venues import Rules, Venue
from projections.families import Families, Family
from projections.reference import Reference
from projections.replay.state import Break, LiveClass, Series, Size, State, Tranche
from projections.replay.watch import CashEntry, Step, Terms, Watch

# Class, expiry, put_call, strike and version, as a fact spells them.
TermsKey = tuple[str | None, date | None, str | None, str | None, int]
FLAT = (0, 0)
VALUE_DECIMALS = 4


class Unbookable(Exception):
    """The fact in hand cannot be applied."""

    def __init__(self, message: str, remedy: str, column: str | None = None) -> None:
        super().__init__(message)
        self.remedy, self.column = remedy, column


class Book:
    def __init__(self, reference: Reference, families: Families, family: Family, state: State, watch: Watch):
        self.reference = reference
        self.families = families
        self.family = family
        self.state = state
        self.watch = watch
        self.day = state.day
        # These hold for the current day only.
        self.closed_venues: set[str] = set()
        self.wants_cash = False
        self.risk_arrays: dict[str, RiskArray] = {}
        self.instructed: set[tuple[str, str, bool]] = set()
        self.reindex()

    def reindex(self) -> None:
        self.by_id: dict[str, Series] = {}
        self.by_terms: dict[TermsKey, list[Series]] = {}
        # Series that their terms alone identify, and that need no match recorded: the common case.
        self.plain: dict[TermsKey, Series] = {}
        self.next_expiry = date.max
        for series in self.state.series:
            self._index(series)

    def add(self, series: Series) -> Series:
        self.state.series.append(series)
        self._index(series)
        return series

    def _index(self, series: Series) -> None:
        strike = None if series.strike is None else str(series.strike)
        key = (series.symbol, series.expiry, series.put_call, strike, series.version)
        self.by_id[series.id] = series
        alike = self.by_terms.setdefault(key, [])
        alike.append(series)
        if len(alike) == 1 and not series.adjusted:
            self.plain[key] = series
        else:
            self.plain.pop(key, None)
        if series.expiry < self.next_expiry:
            self.next_expiry = series.expiry

    def snapshot(self) -> State:
        """The state in an order that does not depend on the order of the facts."""
        self.state.series.sort(key=attrgetter("id"))
        self.state.tranches.sort(key=lambda t: (t.made_on, t.series_id, t.exercise or "", t.long))
        return self.state

    def reject(self, fact: Record, reason: Unbookable) -> None:
        accounts = [getattr(fact, n) for n in ("account", "from_account", "to_account") if hasattr(fact, n)]
        self.state.breaks.append(
            Break(self.day, fact.sequence, str(reason), reason.remedy, reason.column, accounts)
        )

    def classes(self) -> list[LiveClass]:
        by_symbol = self.state.classes
        return [
            by_symbol[symbol][type_] for symbol in sorted(by_symbol) for type_ in sorted(by_symbol[symbol])
        ]

    def class_of(self, series: Series) -> LiveClass:
        return self.state.classes[series.symbol][series.type]

    def venue_of(self, listed: LiveClass) -> Venue:
        return self.reference.venues[listed.venue]

    def rules_of(self, listed: LiveClass) -> Rules:
        return self.venue_of(listed).rules(self.day)

    def share_price(self, underlying: str, day: date) -> Decimal | None:
        for priced_on, price in self.state.share_prices.get(underlying, ()):
            if priced_on == day:
                return price
        return None

    def value(self, size: Size, day: date, worth: dict[str, str] | None = None) -> Decimal | str:
        """The underlying value, per share of the lot; or what is missing."""
        if worth is None and not size.basket:
            return self.share_price(size.underlying, day) or f"No price of {size.underlying} on {day}"
        shares = size.shares() if worth is None else worth
        if not shares or size.lot is None:
            return "The ratio K is not known"
        total = Fraction()
        for underlying, count in shares.items():
            price = self.share_price(underlying, day)
            if price is None:
                return f"No price of {underlying} on {day}"
            total += Fraction(price) * Fraction(count)
        return rounded(total / Fraction(size.lot), VALUE_DECIMALS)

    def terms(self, held: Series | Tranche, listed: LiveClass | None = None) -> Terms:
        """The columns that name a series in a report."""
        listed = listed or (held.listed if isinstance(held, Tranche) else self.class_of(held))
        return {
            "class": listed.symbol,
            "type": listed.type,
            "expiry": held.expiry,
            "put_call": held.put_call,
            "strike": padded(held.strike, self.rules_of(listed).rounding.strike),
            "version": held.version,
            "lot": held.size.lot and trimmed(held.size.lot),
            "deliverable": described(held.size.basket),
            "underlying": held.size.underlying,
            "class_group": listed.class_group,
            "product_group": listed.product_group,
            "venue": listed.venue,
            "currency": listed.currency,
            **(_codes(held) if isinstance(held, Series) else {}),
        }

    def pay(
        self,
        series: Series,
        item: str,
        amounts: dict[str, Decimal | None],
        note: str | None = None,
        prices: tuple[Decimal | None, Decimal | None] = (None, None),
        dates: tuple[date, date] | None = None,
    ) -> None:
        """Notes cash for the watcher: dated today and paid the next trading day, unless `dates` says else."""
        if amounts:
            listed = self.class_of(series)
            dated, paid = dates or (self.day, self.venue_of(listed).calendar.after(self.day))
            places = self.rules_of(listed).rounding.of_price(series.type)
            previous, price = (padded(price, places) for price in prices)
            entry = CashEntry(
                dated, paid, item, series.id, self.terms(series), amounts, previous, price, note
            )
            self.watch.cash.append(entry)

    def trace(
        self,
        series: Series,
        account: str,
        step: str,
        sequence: int | None,
        quantity: int | None,
        working: str | None = None,
        action: str | None = None,
        cum_id: str | None = None,
    ) -> None:
        if self.watch.steps is not None and self.watch.account in (None, account):
            balance, terms = series.holdings.get(account, FLAT), self.terms(series)
            self.watch.steps.append(
                Step(
                    self.day,
                    account,
                    series.id,
                    terms,
                    step,
                    sequence,
                    quantity,
                    balance,
                    working,
                    action,
                    cum_id,
                )
            )


def _codes(series: Series) -> Terms:
    original = series.former_strikes[0] if series.former_strikes else None
    return {"original_strike": original, "isin": series.isin, "code": series.code}


def name_of(series: Series) -> str:
    option = f" {series.put_call} {series.strike or '(strike unknown)'}" if series.put_call else ""
    return f"{series.symbol} {series.expiry}{option}" + (
        f" version {series.version}" if series.version else ""
    )
