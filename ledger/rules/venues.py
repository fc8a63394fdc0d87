"""A venue's rules at a date: the shipped table, extended by the venue facts of a ledger."""

import tomllib
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any, Literal

import msgspec

from ledger.rules.calendars import DAY, TARGET_HOLIDAYS, Calendar, third_friday

Row = Mapping[str, Any]
_ADDED_DAYS = ("closed", "more_holidays", "payment_closed", "delivery_closed")
_CLOSES = ("options_expire_on_close", "options_expire_on_previous_close")


class Rounding(msgspec.Struct, frozen=True):
    """Decimals kept by an adjustment."""

    ratio: int
    strike: int
    price: int
    dividend_price: int
    lot: int
    option_lot: int | None = None

    def of_lot(self, contract_type: str) -> int:
        return self.option_lot if contract_type == "option" and self.option_lot is not None else self.lot

    def of_price(self, contract_type: str) -> int:
        return self.dividend_price if contract_type == "dividend_future" else self.price

    def overridden(self, changes: Mapping[str, int]) -> "Rounding":
        """A stated `lot` holds for options too, unless `option_lot` is stated beside it."""
        reset: dict[str, Any] = {"option_lot": None} if "lot" in changes else {}
        return msgspec.structs.replace(self, **{**reset, **changes})


class Ticks(msgspec.Struct, frozen=True, omit_defaults=True):
    """Steps to which an adjustment rounds, in place of a number of decimals."""

    strike: Decimal | None = None
    price: Decimal | None = None


class AdjustmentRules(msgspec.Struct, frozen=True, omit_defaults=True):
    """The rules that an action's event carries with it.

    One with a default is stored only where it differs, so that a new rule changes no event's text.
    """

    rounding: Rounding
    adjusted_series: Literal["new_class", "same_class", "new_version", "new_root"]
    code_suffix: str
    cum_classes: bool
    suspends_exercise: bool
    whole_baskets: bool
    differentials: bool
    lists_new_contract: bool
    low_exercise_price: Decimal | None
    ticks: Ticks = Ticks()
    special_dividends: Literal["ratio", "subtract"] = "ratio"
    least_dividend: Decimal | None = None
    whole_splits: Literal["ratio", "contracts"] = "ratio"
    reverse_splits: Literal["ratio", "deliverable"] = "ratio"
    takeovers: Literal["ratio", "deliverable"] = "ratio"
    rights: Literal["ratio", "published"] = "ratio"
    exact_ratio: bool = False
    cash_in_lieu: bool = False


_UNSTORED = {field.name: field.default for field in msgspec.structs.fields(AdjustmentRules)}


class Rules(AdjustmentRules, frozen=True):
    code_suffix: str = ""
    cum_classes: bool = False
    suspends_exercise: bool = False
    whole_baskets: bool = False
    differentials: bool = False
    lists_new_contract: bool = False
    low_exercise_price: Decimal | None = None
    holidays: tuple[str, ...] = ()
    payment_holidays: tuple[str, ...] = ()
    delivery_holidays: tuple[str, ...] = ()
    settlement_days: int = 2
    options_expire_on_previous_close: bool = False
    mars: bool = False
    exercise_threshold: Decimal = Decimal(0)
    options_expire_on_close: bool = False
    caution: str = ""
    saturday_expiries: bool = False
    margin: bool = True
    osi: bool = False
    # Of a class that states none.
    currency: str = "EUR"
    # The thresholds of the doubts. A gap or a jump is a fraction: 0.3 is 30%.
    ratio_gap: Decimal = Decimal(0)
    cum_price_gap: Decimal = Decimal(0)
    value_gap: Decimal = Decimal(0)
    share_jump: Decimal = Decimal("0.3")
    futures_price_factor: Decimal = Decimal(2)
    same_event_days: int = 5

    def for_action(
        self, rounding: Mapping[str, int], ticks: Mapping[str, Decimal] | None = None
    ) -> AdjustmentRules:
        """An action's own decimals for strikes or prices set the venue's tick for them aside."""
        standing = {name: getattr(self.ticks, name) for name in ("strike", "price") if name not in rounding}
        kept = {name: getattr(self, name) for name in AdjustmentRules.__struct_fields__}
        kept["ticks"] = Ticks(**{**standing, **(ticks or {})})
        kept["rounding"] = self.rounding.overridden(rounding)
        # msgspec leaves a default out only if it is the very object, so an equal one is not passed.
        return AdjustmentRules(**{name: rule for name, rule in kept.items() if rule != _UNSTORED[name]})


def _calendars(standing: Row, row: Row) -> dict[str, list[str]]:
    """`holidays` and `closed` speak of trading and of payment, and the other keys of one calendar each."""

    def added(*keys: str) -> list[str]:
        return [str(day) for key in keys for day in row.get(key, ())]

    trading = row.get("holidays", standing.get("holidays", ()))
    payment = row.get("payment_holidays", row.get("holidays", standing.get("payment_holidays", ())))
    delivery = row.get("delivery_holidays", standing.get("delivery_holidays", TARGET_HOLIDAYS))
    return {
        "holidays": [*trading, *added("closed", "more_holidays")],
        "payment_holidays": [*payment, *added("closed", "payment_closed")],
        "delivery_holidays": [*delivery, *added("delivery_closed")],
    }


def _changed(standing: Row, row: Row) -> dict[str, Any]:
    """The rules after one more row."""
    decimals = row.get("rounding", {})
    ticks = {name: tick for name, tick in standing.get("ticks", {}).items() if name not in decimals}
    # Choosing one of the two closes gives up the other.
    closes = dict.fromkeys(_CLOSES, False) if any(map(row.get, _CLOSES)) else {}
    return {
        **standing,
        **closes,
        **row,
        **_calendars(standing, row),
        "rounding": {**standing.get("rounding", {}), **decimals},
        "ticks": {**ticks, **row.get("ticks", {})},
    }


def _start(row: Row) -> date:
    return date.fromisoformat(str(row["date"]))


class Venue:
    def __init__(self, name: str, rows: Iterable[Row]) -> None:
        self.name = name
        self.rows = sorted(rows, key=_start)
        self._starts = list(map(_start, self.rows))
        self._rules: list[Rules] = []
        standing: Row = {}
        for row in self.rows:
            standing = _changed(standing, row)
            try:
                self._rules.append(msgspec.convert(standing, Rules))
            except msgspec.ValidationError as error:
                raise ValueError(f"the rules of venue {name} are incomplete: {error}") from None
        dated = list(zip(self._starts, self._rules, strict=True))
        self.calendar = Calendar((start, rules.holidays) for start, rules in dated)
        self.payment_calendar = Calendar((start, rules.payment_holidays) for start, rules in dated)
        self.delivery_calendar = Calendar((start, rules.delivery_holidays) for start, rules in dated)

    def expiry(self, year: int, month: int, rule: str | None = None) -> date:
        """The last trading day of a month's series."""
        if rule == "day_before_third_friday":
            return self.calendar.before(third_friday(year, month))
        return self.calendar.expiry(year, month)

    def last_trading_day(self, expiry: date) -> date:
        """An expiry that is dated the Saturday after the third Friday last trades before it."""
        if self.rules(expiry).saturday_expiries and expiry == third_friday(expiry.year, expiry.month) + DAY:
            return self.calendar.before(expiry)
        return expiry

    def dated_expiry(self, expiry: date) -> date:
        """The date in the symbol of a series that last trades on this day."""
        saturday = third_friday(expiry.year, expiry.month) + DAY
        return saturday if self.last_trading_day(saturday) == expiry else expiry

    def rules(self, day: date) -> Rules:
        return self._rules[max(bisect_right(self._starts, day) - 1, 0)]


@cache
def shipped_venues() -> Mapping[str, Venue]:
    rows = tomllib.loads(Path(__file__).with_name("venues.toml").read_text(encoding="utf-8"))["venue"]
    names = dict.fromkeys(row["name"] for row in rows)
    return {name: Venue(name, [row for row in rows if row["name"] == name]) for name in names}


def venues_with(recorded: Iterable[Row]) -> dict[str, Venue]:
    """The shipped venues and the recorded ones. Raises ValueError when a venue lacks a rule."""
    rows = list(recorded)
    venues = dict(shipped_venues())
    for name in sorted({row["name"] for row in rows}):
        own = sorted((row for row in rows if row["name"] == name), key=_start)
        venues[name] = Venue(name, _with_model(name, own))
    return venues


def _with_model(name: str, own: list[Row]) -> list[Row]:
    """A venue's own rows, with those that it takes from a shipped venue."""
    first, shipped = own[0], shipped_venues()
    if any(row.get("follows", first.get("follows")) != first.get("follows") for row in own):
        raise ValueError(f"venue {name} can only say which venue it follows in its first row")
    model = first.get("follows", first.get("like", name))
    if model != name and model not in shipped:
        raise ValueError(f"venue {name} can only be like {', '.join(shipped)}")
    if model not in shipped or _is_the_users_own_occ(first):
        return own
    if "follows" in first:
        return [*(_not_overruled(row, own) for row in shipped[model].rows), *own]
    if model == name:
        return [*shipped[name].rows, *own]
    # A copy of the model as it stood on the first day. A caution is about the model alone.
    earlier = [{**row, "caution": ""} for row in shipped[model].rows if _start(row) <= _start(first)]
    rules = msgspec.structs.asdict(Venue(name, [*earlier, first]).rules(_start(first)))
    return [{**msgspec.to_builtins(rules), "date": first["date"]}, *own[1:]]


def _is_the_users_own_occ(first: Row) -> bool:
    """A ledger may have defined `occ` in full before it was shipped, and its history rests on that."""
    complete = {"rounding", "adjusted_series"} <= first.keys() and not {"like", "follows"} & first.keys()
    decimals = {*first.get("rounding", ())} >= {*Rounding.__struct_fields__} - {"option_lot"}
    return first["name"] == "occ" and complete and decimals and first["adjusted_series"] != "new_root"


def _not_overruled(row: Row, own: list[Row]) -> Row:
    """A row of the model, without the rules that the follower has stated for itself by then."""
    earlier = [stated for stated in own if _start(stated) < _start(row)]
    keys = {key for stated in earlier for key in stated} - {"date", *_ADDED_DAYS}
    decimals = {name for stated in earlier for name in stated.get("rounding", ())}
    return {
        **{key: rule for key, rule in row.items() if key not in keys},
        "rounding": {
            name: places for name, places in row.get("rounding", {}).items() if name not in decimals
        },
    }
