from datetime import date

import pytest

MAPPING = """\
kind = "trade"
decimal = "comma"
date_order = "dmy"
ignore = ["Price"]

[columns]
id = ["Book", "Ticket"]
account = "Book"
side = "Way"
price = "Dealt at"

[constants]
class = "KAP"
expiry = 2021-06-18

[values.side]
K = "buy"
1 = "sell"

[values.account]
007 = "HOUSE"
"""
TRADES = "Ticket;Book;Date;Way;Qty;Dealt at;Price\n5;007;04/05/2021;k;1.000;7;9\n6;B;04/05/2021;1;2;7;9\n"


def test_a_firms_own_file(read):
    reading = read(TRADES, MAPPING)
    assert reading.rows[0] == {
        "id": "007-5",
        "account": "HOUSE",
        "side": "buy",
        "price": 7,
        "date": date(2021, 5, 4),
        "quantity": 1000,
        "class": "KAP",
        "expiry": date(2021, 6, 18),
    }
    assert reading.column("side") == ["buy", "sell"]
    assert not reading.notes


def test_an_option_outweighs_the_mapping(read):
    assert read(TRADES, MAPPING, date_order="mdy").column("date")[0] == date(2021, 4, 5)


def test_half_an_id_is_refused(read):
    assert read(TRADES.replace("6;B", ";B"), MAPPING).places == [(3, "Book + Ticket", "B-")]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ignore", "ignroe", "map.toml, line 4, column ignroe"),
        ('"comma"', '","', "map.toml, line 2, column decimal"),
        ("side =", "sied =", "map.toml, line 9, column sied"),
        ('"Way"', '"Sense"', "which the file lacks"),
        ('"Dealt at"', '["Dealt at", "Qty"]', "Only text"),
        ('class = "KAP"', 'class = "KAP"\nquantity = 1', "also gives a constant quantity"),
        ('class = "KAP"', 'class = "KAP"\nlot = 1', "trade has no such column"),
        ("2021-06-18", '"soon"', "column expiry, value 'soon'"),
    ],
)
def test_a_mapping_that_cannot_be_obeyed_is_refused(read, old, new, message):
    assert message in read(TRADES, MAPPING.replace(old, new)).refusal
