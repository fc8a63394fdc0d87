"""How a ledger's venue facts combine with the shipped rules."""

import json
import re
import tomllib
from datetime import date
from decimal import Decimal
from pathlib import Path

import exchange_calendars
import msgspec
import pytest

import ledger.rules.venues
from ledger.facts.models import MODELS
from ledger.rules.calendars import DAY
from ledger.rules.venues import Rules, Ticks, shipped_venues, venues_with
from ledger.store.stored_facts import states_of
from tests.support import lines, load

MANUAL = (Path(__file__).parents[3] / "docs/reference/VENUES.md").read_text(encoding="utf-8")
(HOME_MARKET,) = [text for text in re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL) if "eurex-ch" in text]
KEYS = set(MODELS["venue"].model_fields)


def venue(*rows, name="mine"):
    facts = [MODELS["venue"].model_validate({"name": name, **row}) for row in rows]
    return venues_with(map(json.loads, states_of(facts)))[name]


def open_for(found, day):
    calendars = {
        "trading": found.calendar,
        "payment": found.payment_calendar,
        "delivery": found.delivery_calendar,
    }
    return " ".join(name for name, calendar in calendars.items() if calendar.is_open(date.fromisoformat(day)))


def test_every_rule_can_be_stated_and_every_key_is_in_the_manual():
    assert set(Rules.__struct_fields__) <= KEYS
    assert {key for key in KEYS if f"`{key}`" not in MANUAL} == set()


def test_the_shipped_rows_would_pass_as_facts():
    rows = tomllib.loads(Path(ledger.rules.venues.__file__).with_suffix(".toml").read_text(encoding="utf-8"))[
        "venue"
    ]
    assert len({MODELS["venue"].model_validate(row).key for row in rows}) == len(rows)


@pytest.mark.parametrize("name", ["idem", "euronext", "eurex"])
def test_the_eu_settles_in_one_day_from_11_october_2027(name):
    assert [shipped_venues()[name].rules(date(2027, 10, day)).settlement_days for day in (8, 11)] == [2, 1]


def test_a_caution_covers_only_the_days_in_doubt():
    eurex, idem = shipped_venues()["eurex"], shipped_venues()["idem"]
    assert [day for day in range(1, 31) if eurex.rules(date(2025, 11, day)).caution] == [10, 11, 12, 13]
    assert [bool(idem.rules(date(2024, 3, day)).caution) for day in (22, 25)] == [False, True]
    assert venue({"date": "2025-01-02", "caution": ""}, name="idem").rules(date(2025, 1, 2)).caution == ""


@pytest.mark.parametrize(
    ("row", "day", "expected"),
    [
        ({}, "2021-12-24", "payment delivery"),
        ({"holidays": ["12-24"]}, "2021-12-24", "delivery"),
        ({"holidays": []}, "2021-04-02", "trading payment"),
        ({"holidays": ["12-24"], "payment_holidays": []}, "2021-12-24", "payment delivery"),
        ({"closed": ["2021-05-24"]}, "2021-05-24", "delivery"),
        ({"more_holidays": ["whit_monday"]}, "2021-05-24", "payment delivery"),
        ({"payment_closed": ["2021-05-24"]}, "2021-05-24", "trading delivery"),
        ({"delivery_closed": ["2021-05-24"]}, "2021-05-24", "trading payment"),
        ({"delivery_holidays": []}, "2021-04-02", "delivery"),
    ],
)
@pytest.mark.parametrize("model", [{"like": "eurex"}, {"follows": "eurex"}, {"name": "eurex"}])
def test_each_key_changes_its_own_calendars(model, row, day, expected):
    found = venue({"date": "2020-01-01", **model, **row}, name=model.get("name", "mine"))
    assert open_for(found, day) == expected


def test_a_venue_with_no_model_pays_when_it_trades_and_delivers_by_target():
    rounding = dict.fromkeys(("ratio", "strike", "price", "dividend_price", "lot"), 4)
    row = {"rounding": rounding, "adjusted_series": "same_class", "holidays": ["07-05"]}
    # A ledger that defined `occ` for itself keeps its own.
    for found in (venue(row), venue(row, name="occ")):
        assert [open_for(found, day) for day in ("2021-07-05", "2021-04-02")] == [
            "delivery",
            "trading payment",
        ]
        assert found.rules(date(2025, 1, 2)).settlement_days == 2


def test_like_copies_once_and_follows_takes_later_changes():
    days = [date(2013, 1, 2), date(2021, 1, 4), date(2025, 11, 10), date(2028, 1, 3)]

    def history(row):
        rules = map(venue({"date": "2020-01-01", **row}).rules, days)
        return [(r.settlement_days, r.rounding.of_lot("option"), r.differentials) for r in rules]

    assert history({"like": "eurex"}) == [(2, 4, False)] * 4
    assert history({"follows": "eurex"}) == [(3, 4, False), (2, 4, False), (2, 0, True), (1, 0, True)]
    own = {"follows": "eurex", "settlement_days": 5, "rounding": {"option_lot": 2}}
    assert history(own) == [(3, 4, False), (5, 2, False), (5, 2, True), (5, 2, True)]


def test_a_copy_does_not_inherit_a_caution():
    day = date(2025, 11, 11)
    assert [bool(venue({"date": day, key: "eurex"}).rules(day).caution) for key in ("like", "follows")] == [
        False,
        True,
    ]


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [
        ([{"follows": "nowhere"}], "can only be like"),
        ([{"like": "eurex"}, {"date": "2020-01-01", "follows": "eurex"}], "in its first row"),
        ([{"settlement_days": 1}], "incomplete"),
    ],
)
def test_a_venue_without_a_sound_model_is_refused(rows, complaint):
    with pytest.raises(ValueError, match=complaint):
        venue(*rows)


def test_choosing_one_close_for_expiry_gives_up_the_other():
    rules = venue({"like": "idem", "options_expire_on_close": True}).rules(date(2021, 1, 4))
    assert (rules.options_expire_on_close, rules.options_expire_on_previous_close) == (True, False)


def test_the_later_of_a_tick_and_a_number_of_decimals_holds():
    first = {"like": "euronext", "ticks": {"strike": "0.05", "price": "0.1"}}
    found = venue(first, {"date": "2022-01-03", "rounding": {"price": 2}})
    rules = found.rules(date(2021, 1, 4))
    assert found.rules(date(2022, 1, 3)).ticks == Ticks(Decimal("0.05"))
    assert rules.for_action({"strike": 3}).ticks == Ticks(price=Decimal("0.1"))
    stamped = msgspec.to_builtins(rules.for_action({}, {"price": Decimal("0.5")}))
    assert stamped["ticks"] == {"strike": "0.05", "price": "0.5"}


def test_the_manuals_swiss_venue_trades_when_zurich_does():
    first, last = date(2010, 1, 1), date(2026, 12, 31)
    theirs = {day.date() for day in exchange_calendars.get_calendar("XSWX", start=first, end=last).sessions}
    calendar = venue(*tomllib.loads(HOME_MARKET)["venue"], name="eurex-ch").calendar
    assert set(filter(calendar.is_open, (first + n * DAY for n in range((last - first).days + 1)))) == theirs


def test_a_class_on_the_manuals_swiss_venue_is_paid_after_ascension(ledger):
    load(
        ledger,
        HOME_MARKET,
        "date,class,type,venue,underlying,lot\n"
        "2021-01-04,ALP,option,eurex-ch,ALP,100\n2021-01-04,KAP,option,eurex,KAP,100\n",
        "id,date,account,class,expiry,put_call,strike,side,quantity,price\n"
        "T1,2021-05-12,A,ALP,2021-06,C,70,buy,1,5\nT2,2021-05-12,A,KAP,2021-06,C,70,buy,1,5\n",
    )
    assert lines(ledger.cash("2021-05-12"), "class value_date") == ["ALP 2021-05-14", "KAP 2021-05-13"]
