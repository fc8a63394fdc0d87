"""Each likely cause. The other side's figures were worked out by hand."""

import pytest

from commands import Ledger
from tests.support import CLASSES, TRADES, action, files, lines, load

HEADER = "account,class,expiry,put_call,strike,lot,long,short,status"
EX_DATE = {
    "calls": "A,UBI1,2017-09,C,3.2406,525,10,0,open",
    "exercised": "A,UBIA,2017-09,C,3.4,500,2,0,exercised",
    "futures": "A,UBI1,2017-09,,,525,8,0,open",
    "gross": "G,UBI1,2017-09,C,3.4312,525,4,10,open",
}
NEXT_DAY = {
    "exercised": None,
    "futures": "A,UBI1,2017-09,,,525,11,0,open",
    "puts": "G,UBI,2017-09,P,3,500,7,0,open",
}
CASH = "account,class,expiry,put_call,strike,item,amount"


def statement(**changes):
    return "\n".join([HEADER, *filter(None, {**EX_DATE, **changes}.values())])


def found(report):
    return [
        " | ".join(lines([row], name)[0] for name in ("difference", "ours", "theirs", "cause_code"))
        for row in report
    ]


def test_the_right_figures_have_no_differences(compare):
    for report in (compare(statement()), compare(statement(**NEXT_DAY), "2017-06-13")):
        assert (report.rows, report.findings) == ([], [])


def test_their_side_is_still_cum(compare):
    report = compare(
        statement(
            calls="A,UBI,2017-09,C,3.4,500,10,0,open",
            exercised="A,UBI,2017-09,C,3.4,500,2,0,exercised",
            futures="A,UBI,2017-09,,,500,8,0,open",
        )
    )
    assert found(report) == [
        "class, lot | UBI1, 525 | UBI, 500 | still_cum",
        "class, strike, lot | UBI1, 3.2406, 525 | UBI, 3.4, 500 | still_cum",
        "class | UBIA | UBI | still_cum",
    ]
    assert "UBI-2017" in report.rows[0]["cause"]
    assert report.findings == ["3 differences"]


def test_still_cum_with_exercised_and_open_contracts_in_one_row(compare):
    report = compare(
        "account,class,expiry,put_call,strike,net\nA,UBI,2017-09,C,3.4,12\nA,UBI1,2017-09,,,8", account="A"
    )
    assert {row["cause_code"] for row in report} == {"still_cum"}


def test_still_cum_does_not_hide_another_quantity(compare):
    report = compare(statement(futures="A,UBI,2017-09,,,500,9,0,open"))
    assert found(report) == ["class, long, lot | UBI1, 8, 525 | UBI, 9, 500 | still_cum"]
    assert "differs too" in report.rows[0]["cause"]


def test_an_exercised_position_was_adjusted(compare):
    moved = compare(statement(exercised="A,UBI1,2017-09,C,3.2406,525,2,0,exercised"))
    assert found(moved) == ["class, strike, lot | UBIA, 3.4000, 500 | UBI1, 3.2406, 525 | exercised_adjusted"]
    merged = compare(statement(calls="A,UBI1,2017-09,C,3.2406,525,12,0,open", exercised=None))
    assert found(merged) == [
        "long | 10 | 12 | exercised_adjusted",
        "only ours | long 2 | - | exercised_adjusted",
    ]


def test_a_series_exercised_in_full_was_adjusted(book, compare):
    load(
        book,
        f"{TRADES}\nT7,2017-06-06,B,UBI,2017-09,C,3,buy,5,0.6",
        "id,date,account,class,expiry,put_call,strike,event,quantity\nE2,2017-06-08,B,UBI,2017-09,C,3,exercise,5",
    )
    # 3 × 0.953116 = 2.859348
    report = compare(statement(more="B,UBI1,2017-09,C,2.8593,525,5,0,exercised"))
    assert lines(report, "account cause_code") == ["B exercised_adjusted"]


def test_a_different_k_is_named(compare):
    # With K = 0.961362: 3.4 K = 3.26863, 3.6 K = 3.46090 and 500 / K = 520.1.
    report = compare(
        statement(
            calls="A,UBI1,2017-09,C,3.2686,520,10,0,open",
            futures="A,UBI1,2017-09,,,520,8,0,open",
            gross="G,UBI1,2017-09,C,3.4609,520,4,10,open",
        )
    )
    assert found(report) == [
        "lot | 525 | 520 | different_k",
        "strike, lot | 3.2406, 525 | 3.2686, 520 | different_k",
        "strike, lot | 3.4312, 525 | 3.4609, 520 | different_k",
    ]
    # 3.46085 / 3.6 = 0.961347 and 3.26865 / 3.4 = 0.961368
    assert "(from 0.961347 to 0.961368), and UBI-2017 has 0.953116" in report.rows[0]["cause"]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"calls": "A,UBI1,2017-09,C,3.2405,525,10,0,open"}, ["strike | 3.2406 | 3.2405 | rounding"]),
        ({"futures": "A,UBI1,2017-09,,,524,8,0,open"}, ["lot | 525 | 524 | rounding"]),
        (
            {"calls": "A,UBI1,2017-09,C,3.24,525,10,0,open", "gross": "G,UBI1,2017-09,C,3.43,525,4,10,open"},
            ["strike | 3.2406 | 3.24 | rounding", "strike | 3.4312 | 3.43 | rounding"],
        ),
    ],
)
def test_rounding(compare, change, expected):
    assert found(compare(statement(**change))) == expected


def test_long_and_short_are_swapped(compare):
    report = compare(statement(gross="G,UBI1,2017-09,C,3.4312,525,10,4,open"))
    assert found(report) == ["long, short | 4, 10 | 10, 4 | sides_swapped"]
    net = compare("account,class,net\nG,UBI1,6", account="G")
    assert found(net) == ["net | -6 | 6 | sides_swapped"]


def test_a_netted_gross_account(compare):
    netted = statement(gross="G,UBI1,2017-09,C,3.4312,525,0,6,open")
    assert found(compare(netted)) == ["long, short | 4, 10 | 0, 6 | netted"]
    assert compare(netted, net=True).rows == []


@pytest.mark.parametrize(
    ("long", "short", "slip"), [(0, 10, "they lack T3"), (8, 10, "twice"), (0, 14, "they have reversed T3")]
)
def test_the_difference_equals_one_trade_from_before_the_adjustment(compare, long, short, slip):
    (row,) = compare(statement(gross=f"G,UBI1,2017-09,C,3.4312,525,{long},{short},open"))
    assert row["cause_code"] == "one_trade"
    assert slip in row["cause"]
    assert "T3 (buy 4 at 0.2 on 2017-06-07)" in row["cause"]


def test_a_trade_on_another_account(compare):
    report = compare(statement(futures="G,UBI1,2017-09,,,525,8,0,open"))
    assert lines(report, "account cause_code") == ["A one_trade", "G one_trade"]
    assert all("T4" in row["cause"] for row in report)


def test_a_days_timing(compare):
    late = compare(statement(), "2017-06-13")
    assert [row["cause_code"] for row in late] == ["timing"] * 3
    assert "ours of 2017-06-12" in late.rows[0]["cause"]
    assert "T5" in late.rows[0]["cause"]
    early = compare(statement(exercised="A,UBIA,2017-09,C,3.4,500,2,0,exercised"), "2017-06-09")
    assert {row["cause_code"] for row in early} == {"timing"}


def test_no_cause_is_made_up(compare):
    report = compare(statement(futures="A,UBI1,2017-09,,,525,9,0,open", more="Z,UBI1,2017-09,,,525,5,0,open"))
    assert found(report) == ["long | 8 | 9 | -", "only theirs | - | long 5 | unknown"]
    assert (report.rows[0]["gap"], report.rows[0]["line"]) == (1, 4)


# On 13 June: 8 × 525 × (3.40 − 3.36) + 3 × 525 × (3.40 − 3.35) = 246.75, and a premium of 7 × 500 × 0.10.
@pytest.mark.parametrize(
    ("margin", "premium", "expected"),
    [
        ("246.75", "-350", []),
        ("246.76", "-350", ["rounding"]),
        ("247", "-350", ["rounding"]),
        ("246.75", "350", ["sides_swapped"]),
        ("168.00", "-350", ["one_trade"]),
        ("246.75", "-700", ["one_trade"]),
        # The day before: 8 × 525 × (3.36 − 3.3550).
        ("21.00", "-350", ["timing"]),
        ("250.10", "-350", [None]),
    ],
)
def test_causes_in_cash(compare, margin, premium, expected):
    rows = f"A,UBI1,2017-09,,,variation_margin,{margin}\nG,UBI,2017-09,P,3,premium,{premium}"
    assert [row["cause_code"] for row in compare(f"{CASH}\n{rows}", "2017-06-13")] == expected


def test_a_trade_is_named_in_an_accounts_total(compare):
    (row,) = compare("account,amount\nA,168.00\nG,-350", "2017-06-13")
    assert "they lack T5" in row["cause"]


@pytest.mark.parametrize(("lot", "code"), [(500, "still_cum"), (524, "rounding"), (520, "different_k")])
def test_causes_in_parameters(compare, lot, code):
    report = compare(f"class,type,multiplier\nUBI1,option,{lot}\nUBI1,future,{lot}", covered="classes")
    assert found(report) == [f"multiplier | 525 | {lot} | {code}"] * 2


def test_a_stated_ratio(compare):
    report = compare("ratio,cum_strike,ex_strike\n0.961362,3.4,3.2686\n0.961362,3.6,3.4609")
    assert [row["cause"] for row in report] == ["A different K: they state 0.961362 for UBI-2017"] * 2


@pytest.mark.parametrize("held", [(14, 16, 17, 31), (14, 31)])
def test_prysmian_2018_has_two_strikes_that_contradict_its_ratio(tmp_path, held):
    """Eurex's page "Prysmian S.A.: Rights Issue". The positions are invented."""
    terms = "new_shares = 2; old_shares = 15; subscription_price = 15.31; cum_price = 21.33"
    trades = [f"T{strike},2018-06-28,A,AEU,2018-12,C,{strike},buy,1,1" for strike in held]
    with Ledger(tmp_path / "ledger.db") as ledger:
        load(
            ledger,
            f"{CLASSES}\n2018-01-02,AEU,option,eurex,PRY,100,,",
            "\n".join([TRADES, *trades]),
            action("rights_issue", terms, venue="eurex", underlying="PRY", ex_date="2018-07-02"),
        )
        rows = (f"0.96679628,{pair}" for pair in ("14,13.54", "16,15.79", "17,16.44", "31,39.97"))
        (page,) = files(tmp_path, "\n".join(["R-factor,Old strike,New strike", *rows]))
        report = ledger.reconcile(page, "2018-07-02")
    assert lines(report, "line ours theirs cause_code") == [
        "3 15.47 15.79 contradicts_k",
        "5 29.97 39.97 contradicts_k",
    ]
    assert "× 0.96679628 = 29.970685" in report.rows[1]["cause"]
