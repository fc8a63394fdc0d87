"""A statement of deliveries. A call on 500 shares at 10 delivers 500 shares against 5,000, two days later."""

import pytest

from commands import Ledger, Refusal
from tests.support import EXERCISES, TRADES, action, classes, files, lines, load, run

HEADER = "account,underlying,due_date,shares,cash"
E1, E2 = "A,KAP,2021-03-10,500,-5000", "B,KAP,2021-03-11,-1000,10000"
FAILED = "date,exercise,status\n2021-03-10,E1,failed"


@pytest.fixture
def book(tmp_path):
    with Ledger(tmp_path / "ledger.db") as ledger:
        load(
            ledger,
            classes(),
            f"""
            {TRADES}
            T1,2021-03-02,A,KAP,2021-06,C,10,buy,5,0.6
            T2,2021-03-02,B,KAP,2021-06,C,10,sell,3,0.6

            {EXERCISES}
            E1,2021-03-08,A,KAP,2021-06,C,10,exercise,1
            E2,2021-03-09,B,KAP,2021-06,C,10,assignment,2
            """,
        )
        yield ledger


@pytest.fixture
def compare(book, tmp_path):
    def compare(*rows, header=HEADER, **options):
        return book.reconcile(files(tmp_path, "\n".join([header, *rows]))[0], **options)

    return compare


def found(report):
    return lines(report, "account difference cause_code")


def test_deliveries_agree_by_their_terms_under_any_ids(compare):
    assert "Deliveries: 2 of their 2 rows agree" in compare(E1, E2).notes
    assert found(compare(f"{E1},X7", f"{E2},E2", header=f"{HEADER},exercise")) == []
    unsigned = ["A,KAP,2021-03-10,500,5000,buy", "B,KAP,2021-03-11,1000,10000,sell"]
    assert found(compare(*unsigned, header="account,ticker,settlement date,shares,amount,side")) == []


@pytest.mark.parametrize("days", [["--date", "2021-03-09"], ["--from", "2021-03-01", "--to", "2021-03-31"]])
def test_our_own_report_is_a_statement(book, tmp_path, days):
    path = tmp_path / "own.csv"
    path.write_text(run("deliveries", *days, "--format", "csv", "--db", tmp_path / "ledger.db").stdout)
    for day in (None, days[-1]):
        report = book.reconcile(path, day)
        assert report.rows == [] and "Deliveries: 2 of their 2 rows agree" in report.notes


@pytest.mark.parametrize(
    ("theirs", "expected"),
    [
        ("A,KAP,2021-03-11,500,-5000", "due_date timing"),
        ("A,KAP,2021-03-10,-500,5000", "shares, cash sides_swapped"),
        ("A,KAP,2021-03-10,500,-5000.01", "cash rounding"),
        ("A,KAP,2021-03-10,500,-5100", "cash -"),
        ("A,KAP,2021-03-10,500,", "cash -"),
        ("B,KAP,2021-03-10,500,-5000", "account other_account"),
    ],
)
def test_one_wrong_term_is_one_difference(compare, theirs, expected):
    assert found(compare(theirs, E2)) == [f"A {expected}"]


def test_a_tolerance_is_for_the_cash_and_never_for_the_shares(compare):
    assert found(compare("A,KAP,2021-03-10,500,-5001", E2, tolerance=1)) == []
    assert found(compare("A,KAP,2021-03-10,501,-5000", E2, tolerance=1)) == ["A shares -"]


def test_a_missing_delivery_is_found_whenever_it_is_due(compare):
    assert found(compare(E1)) == ["B only ours timing"]
    assert found(compare(E2)) == ["A only ours -"]
    assert found(compare(E2, date="2021-03-10")) == ["A only ours -"]
    assert found(compare(E2, date="2021-03-11")) == []


def test_a_failure_that_one_side_lacks(book, compare):
    header = f"{HEADER},status"
    assert found(compare(f"{E1},failed", f"{E2},pending", header=header)) == ["A status failed"]
    assert found(compare(f"{E1},failed", header=header, date="2021-03-15")) == ["A only theirs failed"]
    load(book, FAILED)
    # B's delivery has settled since, and an old failure does not bring it back into the comparison.
    assert found(compare(f"{E1},failed", header=header, date="2021-03-15")) == []
    assert found(compare(E1, date="2021-03-15")) == []
    assert found(compare(date="2021-03-15")) == ["A only ours -"]


def test_a_delivery_that_they_adjusted(book, compare):
    # K is 0.9, so the adjusted lot is 556.
    terms = "new_shares = 1; old_shares = 4; subscription_price = 5; cum_price = 10"
    book.cancel("exercise", "E2", reason="Nothing is assigned on the last cum day")
    load(book, action("rights_issue", terms, ex_date="2021-03-10"))
    assert found(compare("A,KAP,2021-03-10,556,-5004", date="2021-03-10")) == [
        "A shares, cash exercised_adjusted"
    ]


def test_cash_in_another_currency_never_agrees(compare):
    with pytest.raises(Refusal, match=r"line 2.*shown in USD or CAD.*ours is in EUR"):
        compare(E1, E2, header=f"{HEADER} ($)")
    assert found(compare(E1, E2, header=f"{HEADER} (USD)")) == ["A currency -", "B currency -"]
    assert found(compare(E1, E2, header=f"{HEADER} (€)")) == []


def test_a_difference_stays_open_after_its_delivery_has_left_both_sides(book, compare):
    wrong = "B,KAP,2021-03-11,-1000,10100"
    (row,) = compare(E1, wrong, date="2021-03-09", record=True)
    assert [again["id"] for again in compare(E1, wrong, date="2021-03-10", record=True)] == [row["id"]]
    compare(date="2021-03-12", record=True)
    assert lines(book.differences(), "subject due_date age status") == ["deliveries 2021-03-11 3 open"]
    assert book.differences(underlying="OTHER").rows == []
    compare(E1, E2, date="2021-03-15", record=True)
    assert book.differences().rows == []


def test_a_failure_closes_its_difference_once_both_sides_have_it(book, compare):
    header = f"{HEADER},status"
    compare(f"{E1},failed", f"{E2},pending", header=header, record=True)
    load(book, FAILED)
    assert lines(book.reconciliations(), "status") == ["changed"]
    compare(f"{E1},failed", header=header, date="2021-03-15", record=True)
    assert book.differences().rows == []


def test_an_old_failure_says_nothing_of_another_delivery_of_its_day(book, compare):
    load(book, f"{EXERCISES}\nE3,2021-03-08,B,KAP,2021-06,C,10,assignment,1", FAILED)
    e3 = "B,KAP,2021-03-10,-500,5000"
    assert found(compare(E1, e3, E2, date="2021-03-15")) == []
    (row,) = compare(E1, f"{e3}.5", E2, date="2021-03-10", record=True)
    assert found(compare(E1, date="2021-03-15", record=True)) == []
    assert lines(book.differences(), "id") == [row["id"]]


def test_a_period_has_every_delivery_that_was_listed_in_it(book):
    def listed(first, last, **filters):
        return lines(book.deliveries(last, since=first, **filters), "exercise shares cash status")

    assert listed("2021-03-01", "2021-03-31") == ["E1 500 -5000.00 settled", "E2 -1000 10000.00 settled"]
    assert listed("2021-03-11", "2021-03-31") == listed("2021-03-01", "2021-03-31", account="B")
    assert listed("2021-03-01", "2021-03-08") == ["E1 500 -5000.00 pending"]
    load(book, f"{FAILED}\n2021-04-06,E1,settled")
    assert listed("2021-03-12", "2021-03-31") == ["E1 500 -5000.00 failed"]
    assert listed("2021-04-01", "2021-04-30") == ["E1 500 -5000.00 settled"]
    assert listed("2021-04-07", "2021-04-30") == []


@pytest.mark.parametrize("heading", ["Net Amount", "Strike Money", "Settlement Value"])
def test_the_cash_is_compared_under_a_custodians_heading(compare, heading):
    report = compare(E1.replace("-5000", "-5100"), E2, header=HEADER.replace("cash", heading))
    assert lines(report, "account difference gap") == ["A cash -100.00"]
    assert compare(f"{E1},-5005", f"{E2},9995", header=f"{HEADER},{heading}").rows == []
