"""Adjustments that exchanges published, reproduced to the last digit by the ledger and by `ratio`."""

import tomllib
from decimal import Decimal
from pathlib import Path

import pytest

from commands import Ledger, ratio

CASES = tomllib.loads(Path(__file__).with_name("published.toml").read_text(encoding="utf-8"))["case"]
# Any dates before November 2025 select the same rules.
CUM_DAY, EX_DATE = "2019-06-11", "2019-06-12"
FUTURES = ("future", "dividend_future")

pytestmark = pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])


def published(case, name):
    return [(Decimal(cum), Decimal(ex)) for cum, ex in case.get(name, [])]


def book_of(case):
    """A class for each published lot and futures price, and a series for each strike."""
    listed = {"date": CUM_DAY, "venue": case["venue"], "underlying": "OLD", "lot": "100"}
    series = {"date": CUM_DAY, "expiry": "2019-12"}
    facts = {"class": [{**listed, "class": "O", "type": "option"}], "series": [], "price": []}
    for strike, _ in case.get("strikes", []):
        facts["series"].append({**series, "class": "O", "put_call": "C", "strike": strike})
    for number, (lot, _) in enumerate(case.get("lots", [])):
        facts["class"].append({**listed, "class": f"L{number}X", "type": "option", "lot": lot})
        facts["series"].append({**series, "class": f"L{number}X", "put_call": "C", "strike": "10"})
    for kind in FUTURES:
        for number, (price, _) in enumerate(case.get(kind, [])):
            facts["class"].append({**listed, "class": f"{kind[0]}{number}X", "type": kind})
            facts["price"].append({**series, "class": f"{kind[0]}{number}X", "price": price})
    named = {"id": "A", "underlying": "OLD", "ex_date": EX_DATE, "venue": case["venue"], "kind": case["kind"]}
    return {**facts, "action": [{**named, **case["terms"]}]}


def test_the_ledger_gives_the_published_figures(case, tmp_path):
    with Ledger(tmp_path / "ledger.db") as ledger:
        ledger.record(book_of(case))
        (action,), rows = ledger.actions(), ledger.adjustments().rows

    def pairs(initial, name):
        return [(row[f"cum_{name}"], row[f"ex_{name}"]) for row in rows if row["cum_class"][0] == initial]

    assert action["ratio"] == Decimal(case["ratio"])
    assert pairs("O", "strike") == published(case, "strikes")
    assert pairs("L", "lot") == published(case, "lots")
    assert pairs("F", "price") == published(case, "future")
    assert pairs("D", "price") == published(case, "dividend_future")


def test_the_calculator_gives_the_published_figures(case):
    def worked_out(name, argument, contract_type="option"):
        given = {argument: [cum for cum, _ in case.get(name, [])], "contract_type": contract_type}
        first, *rows = ratio(case["kind"], case["terms"], venue=case["venue"], ex_date=EX_DATE, **given)
        assert first["ex"] == Decimal(case["ratio"])
        return [(row["cum"], row["ex"]) for row in rows]

    assert worked_out("strikes", "strikes") == published(case, "strikes")
    assert worked_out("lots", "lots") == published(case, "lots")
    for kind in FUTURES:
        assert worked_out(kind, "prices", kind) == published(case, kind)
