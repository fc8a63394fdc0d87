from datetime import date
from decimal import Decimal

import pytest

from ledger.facts.models import MODELS

ACTION = """\
[[action]]
id = "KAP-21"
venue = "idem"
underlying = "KAP"
kind = "rights_issue"
ex_date = 2021-03-22
"""


def test_values_are_exact_whether_quoted_or_not(read):
    terms = """\
new_shares = "1.250"
old_shares = 4
subscription_price = 0.1
order = "2"
status = "Pending"
exercise_suspended = ["2021-03-19", 2021-03-18]
rounding.lot = "4"
classes = { KAP = "KAP7" }
series = [{ class = "KAP", expiry = "2021-06-18", put_call = "call", strike = 7.2, differential = -0.07 }]
"""
    (row,) = read(ACTION + terms).rows
    action = MODELS["action"].model_validate(row)
    assert (action.new_shares, action.subscription_price) == (Decimal("1.25"), Decimal("0.1"))
    assert (action.order, action.status, action.rounding.lot) == (2, "pending", 4)
    assert action.exercise_suspended == (date(2021, 3, 18), date(2021, 3, 19))
    assert (action.series[0].put_call, action.series[0].differential) == ("C", Decimal("-0.07"))


def test_venues_and_actions_are_separate_sources(read):
    rows = read(
        ACTION + '[[venue]]\nname = "north"\nlike = "eurex"\nclosed = ["2021-05-24"]\nmars = false'
    ).by_kind
    venue = MODELS["venue"].model_validate(rows["venue"][0])
    assert (venue.closed, venue.mars, len(rows["action"])) == ((date(2021, 5, 24),), False, 1)


def test_every_key_has_its_line(read):
    second = ACTION + 'notice = """\n[[action]]\n"""\nratoi = 0.9\n[[action.series]]\nclass = "KAP"\n'
    (batch,) = read(ACTION + second).batches
    assert list(batch.lines) == [1, 7]
    assert batch.rows[1]["ratoi"] == Decimal("0.9")
    assert [batch.field_lines[1][key] for key in ("id", "ratoi", "series")] == [8, 16, 17]


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("ratio = nan", "ratio"),
        ("ratio = inf", "ratio"),
        ("ratio = 1e999999", "ratio"),
        ('ratio = "2,395"', "ratio"),
        ("ratio = true", "ratio"),
        ("ratio = 0x" + "f" * 5000, "ratio"),
        ("differential_date = 20", "differential_date"),
        ('differential_date = "04/05/2021"', "differential_date"),
        ("series = [{ strike = nan }]", "strike"),
        ("ratio = 0,9", None),
        ('id = "again"', None),
        ("[[actions]]", "actions"),
        ("a." * 5000 + "a = 1", None),
    ],
    ids=range(13),
)
def test_a_bad_line_is_located(read, text, column):
    assert [place[:2] for place in read(f"{ACTION}{text}\n").places] == [(7, column)]


def test_keys_outside_a_table_are_refused(read):
    assert read('# terms\nid = "KAP-21"\n').places == [(2, "id", None)]


def test_endless_nesting_is_refused(read):
    assert "nested too deeply" in read(ACTION + "series = " + "[" * 5000).refusal
