from datetime import date
from decimal import Decimal

import pytest


def prices(*texts, delimiter=";"):
    rows = [("date", "underlying", "price"), *(("2021-03-22", "KAP", f'"{text}"') for text in texts)]
    return "".join(delimiter.join(row) + "\n" for row in rows)


def days(*texts):
    return "date;underlying;price\n" + "".join(f"{text};KAP;1\n" for text in texts)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.200", "0.2"),
        ("0,200", "0.2"),
        ("1.234,5", "1234.5"),
        ("1,234.5", "1234.5"),
        ("1.234.567", "1234567"),
        ("1\u202f234,5", "1234.5"),
        ("1'234.5", "1234.5"),
        ("€50", "50"),
        ("12,5 EUR", "12.5"),
        ("(7.5)", "-7.5"),
        ("7,5-", "-7.5"),
        ("-€7.5", "-7.5"),
        ("1.0E-4", "0.0001"),
        ("0.30000000000000004", "0.3"),
        ("123456.000000000001", "123456.000000000001"),
    ],
)
def test_a_number_that_can_mean_only_one_thing(read, text, value):
    assert read(prices(text)).column("price") == [Decimal(value)]


@pytest.mark.parametrize(
    "text", ["-", "inf", "1,23,4", "1 2", "1_000", "5%", "$$5", "1e999", "9" * 60, "--1"]
)
def test_what_is_no_number_is_refused(read, text):
    assert read(prices(text)).places == [(2, "price", text)]


@pytest.mark.parametrize(
    ("text", "delimiter"), [("1.000", ";"), ("4,125", ";"), ("4.125", "\t"), ("4,125", ",")]
)
def test_an_ambiguous_number_names_the_option(read, text, delimiter):
    assert "--decimal point or --decimal comma" in read(prices(text, delimiter=delimiter)).refusal


def test_the_option_settles_a_number(read):
    assert read(prices("4.125"), decimal="comma").column("price") == [4125]
    assert read(prices("4.125"), decimal="point").column("price") == [Decimal("4.125")]
    assert "--decimal says" in read(prices("4.5"), decimal="comma").refusal


def test_a_comma_delimiter_settles_a_price_but_not_a_count(read):
    assert read(prices("4.125", delimiter=",")).column("price") == [Decimal("4.125")]
    assert "--decimal" in read("id,date,account,class,shares\nD,2021-03-22,A,KAP,1.000\n").refusal
    assert (
        "--decimal" in read("date,class,type,venue,underlying,lot\n2021-03-22,K,future,idem,K,1.000").refusal
    )


def test_evidence_counts_wherever_it_is(read):
    assert read(prices("4.125", *["7"] * 9000, "0,5", delimiter=",")).column("price")[0] == 4125


def test_a_column_that_is_not_read_is_no_evidence(read):
    assert "--decimal" in read("date;underlying;price;remark\n2021-03-22;KAP;4.125;1.5\n").refusal


def test_contradicting_evidence_is_refused(read):
    reading = read(prices("4.5", "4,5"))
    assert reading.places == [(3, "price", "4,5")]
    assert "'4.5' in the same file has a decimal point" in reading.refusal
    assert read(days("22/03/2021", "03/23/2021")).places == [(3, "date", "03/23/2021")]


def test_percentages_and_euros(read):
    (row,) = read("date;class;margin_interval;straddle_margin\n2021-03-22;KAP;12,25 %;€40\n").rows
    assert (row["margin_interval"], row["straddle_margin"]) == (Decimal("12.25"), 40)


@pytest.mark.parametrize(
    "text",
    [
        *("2021/3/22", "20210322", "22.03.2021", "3/22/21", "22-Mar-21", "22MAR2021", "22 marzo 2021"),
        *("March 22nd, 2021", "2021-03-22 00:00:00", "2021-03-22T23:30:00+01:00", "44277"),
    ],
)
def test_a_date_that_can_mean_only_one_thing(read, text):
    assert read(days(text)).column("date") == [date(2021, 3, 22)]


@pytest.mark.parametrize("text", ["2021-03", "22032021", "31/31/2021", "22 Mar", "2021-03-22T23:00:00Z", "7"])
def test_what_is_no_date_is_refused(read, text):
    assert read(days(text)).places == [(2, "date", text)]


def test_the_order_of_day_and_month(read):
    assert "--date-order dmy or --date-order mdy" in read(days("04/05/2021", "06/06/2021")).refusal
    assert read(days("04/05/2021"), date_order="mdy").column("date") == [date(2021, 4, 5)]
    assert read(days("04/05/2021", "14/05/2021")).column("date")[0] == date(2021, 5, 4)


def test_one_ambiguity_does_not_hide_other_problems(read):
    reading = read(days(*["04/05/2021"] * 2000, "never"))
    assert reading.places[-1] == (2002, "date", "never")
    assert not reading.batches


@pytest.mark.parametrize("text", ["2021-09", "202109", "Sep-21", "SET21", "09/2021", "settembre 2021"])
def test_an_expiry_month(read, text):
    assert read(f"date;class;expiry;price\n2021-03-22;KAP;{text};1\n").column("expiry") == ["2021-09"]
