from datetime import date
from decimal import Decimal

import pytest

from commands import Ledger, ReadOptions
from ledger.facts.models import MODELS
from tests.support import lines

DAY = date(2021, 3, 22)
CLASS = {
    "Symbol": "KAP",
    "Description": "KAPPA MILLS",
    "Class-Group": "KAP",
    "Product-Group": "KP",
    "Class-Type": "F",
    "Product-Type": "E",
    "Offset": "80",
    "Spot-Spread-Rate": "30.0",
    "Non-Spot-Spread-Rate": "30.0",
    "Multiplier": "1000.0",
    "Underlying-Code": "KAP",
    "CMV": "7.125",
    "Underlying-Isin-Code": "IT0000000001",
    "Margin-Inteval": "12.25",
    "Currency": "EU",
    "Minimum-Margin": "1.0E-4",
    "Market-Id": "2",
}
RISK = {
    "Date": "20210322",
    "Class-Type": "O",
    "Symbol": "KAP",
    "Year": "2021",
    "Month": "6",
    "Strike-Price": "7.200",
    "P-C": "P",
    "Mark-Price": "0.4",
    **{f"Downside{step}": f"0.{step}" for step in range(1, 6)},
    **{f"Upside{step}": f"-0.0{step}" for step in range(1, 6)},
    "Short-Adjustment": "0.0",
    "Market-Id": "2",
}


def flow(*changes, base=CLASS):
    """One Data row a line, from line 2."""
    rows = (base | {tag.replace("_", "-"): text for tag, text in change.items()} for change in changes)
    data = (
        "".join(f"<{tag}>{text}</{tag}>" for tag, text in row.items() if text is not None) for row in rows
    )
    return "<Flow>\n" + "".join(f"<Data>{row}</Data>\n" for row in data) + "</Flow>"


def dividends(symbol, code, description="KAPPA STOCK DIVIDEND", isin="XC0000000009"):
    return {"Symbol": symbol, "Underlying-Code": code, "CMV": "0.00"} | {
        "Description": description,
        "Underlying-Isin-Code": isin,
    }


def test_a_class_file_gives_classes_parameters_and_one_value_for_each_share(read):
    reading = read(flow({}, {"Class-Type": "O"}, {"Class-Type": "C", "Market-Id": "3"}), date=DAY)
    assert [(batch.kind, batch.intent) for batch in reading.batches] == [
        ("class", "changes"),
        ("parameters", "changes"),
        ("underlying_price", "record"),
    ]
    facts = {
        kind: [MODELS[kind].model_validate(row) for row in rows] for kind, rows in reading.by_kind.items()
    }
    future, option = facts["parameters"]
    assert (facts["class"][0].lot, facts["class"][0].currency, facts["class"][0].product_group) == (
        1000,
        "EUR",
        "KP",
    )
    assert (future.margin_interval, future.straddle_margin, future.offset) == (Decimal("12.25"), 30, 80)
    assert (option.type, option.straddle_margin, option.minimum_margin) == ("option", None, Decimal("0.0001"))
    assert [(price.underlying, price.price) for price in facts["underlying_price"]] == [
        ("KAP", Decimal("7.125"))
    ]
    assert reading.noted("skipped 1 rows whose Market-Id is not 2")


@pytest.mark.parametrize(
    ("change", "terms"),
    [
        ({"Symbol": "K2P"}, ("future", None, "physical")),
        ({"Symbol": "2KAP"}, ("future", None, "cash")),
        ({"Symbol": "KAP100", "Product-Type": "I"}, ("future", None, "cash")),
        ({"Symbol": "KAP3", "Class-Type": "O"}, ("option", "american", "physical")),
        ({"Symbol": "3KAP", "Class-Type": "O"}, ("option", "european", "physical")),
        ({"Class-Type": "O", "Product-Type": "I"}, ("option", "european", "cash")),
        (dividends("1KAP", "1KAP"), ("dividend_future", None, "cash")),
    ],
)
def test_the_symbol_and_product_type_tell_the_terms(read, change, terms):
    (row,) = read(flow(change), date=DAY).by_kind["class"]
    assert (row["type"], row.get("style"), row["settlement"]) == terms


def test_a_dividend_future_is_on_its_share(read):
    rows = (
        dividends("1KAP1", "1KP"),
        dividends("1KAP", "1KAP"),
        dividends("1KM", "1KM", isin=CLASS["Underlying-Isin-Code"]),
        {},
    )
    assert [row["underlying"] for row in read(flow(*rows), date=DAY).by_kind["class"]] == ["KAP"] * 4


def test_a_dividend_future_is_not_put_on_a_namesake(read):
    reading = read(flow({}, dividends("1KAP", "1KAP", "KAPLAN STOCK DIVIDEND")), date=DAY)
    assert reading.by_kind["class"][1]["underlying"] == "1KAP"
    assert reading.noted("another company")


def test_a_value_of_zero_is_no_price(read):
    assert "underlying_price" not in read(flow({"CMV": "0.00"}), date=DAY).by_kind


def test_bad_rows_are_located(read):
    rows = {}, {"Symbol": "2KAP", "CMV": "8"}, {"Multiplier": "1,000"}, {"Minimum-Margin": None}
    assert read(flow(*rows), date=DAY).places == [
        (3, "CMV", "8"),
        (4, "Multiplier", "1,000"),
        (5, "Minimum-Margin", None),
    ]


def test_a_class_file_needs_its_date(read):
    assert "--date" in read(flow({})).refusal


def test_kind_picks_one_part(read):
    assert list(read(flow({}), date=DAY, kind="parameters").by_kind) == ["parameters"]


def test_a_risk_array_file_gives_its_options(read):
    reading = read(flow({}, {"Class-Type": "F", "P-C": ""}, base=RISK))
    (row,) = reading.rows
    array = MODELS["risk_array"].model_validate(row | {"expiry": date(2021, 6, 18)})
    assert (row["expiry"], array.date, array.strike) == ("2021-06", DAY, Decimal("7.2"))
    assert (array.downside5, array.upside1) == (Decimal("0.5"), Decimal("-0.01"))
    assert reading.noted("Class-Type is not O (1 with F)")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<!DOCTYPE Flow [<!ENTITY a "aaaa">]><Flow>&a;</Flow>', "DOCTYPE"),
        ("<Flow>" + "<a>" * 100, "nest at most"),
        ("<Flow><Data>" + "<a/>" * 20_000, "at most 10,000 elements"),
        ("<Flow><Data>" + "x" * 5_000_000, "over a megabyte"),
        (flow({})[:-20], "line 2: The XML is damaged"),
        ("<html/>", "no known format"),
        ("<Flow/>", "neither"),
    ],
    ids=range(7),
)
def test_unusable_xml_is_refused(read, content, message):
    assert message in read(content, date=DAY).refusal


def test_a_class_file_is_a_statement_of_parameters(tmp_path):
    first, later = tmp_path / "first.xml", tmp_path / "later.xml"
    first.write_text(flow({}, {"Class-Type": "O"}))
    later.write_text(flow({"Margin-Inteval": "13.5"}, {"Class-Type": "O"}))
    with Ledger(tmp_path / "ledger.db") as ledger:
        ledger.import_files(first, options=ReadOptions(date=DAY))
        assert ledger.reconcile(first, DAY).rows == []
        differences = ledger.reconcile(later, DAY)
    assert lines(differences, "type difference ours theirs line") == ["future margin_interval 12.25 13.5 2"]
