"""The mappings that ship with the product read each broker's export as it is. The rows are invented.

Each export tells the same story, newest row first: two identical fills of one call each at 1.50, and three
puts sold at 2.05. One put is assigned on 5 August, and the rest expires on 16 August.
"""

from decimal import Decimal

import pytest

from commands import Ledger, ReadOptions, Refusal
from commands.readers.templates import mapping_template, template
from tests.support import lines, load, run

CLASS = "date,class,type,venue,underlying,lot,currency\n2024-01-02,ZED,option,occ,ZED,100,USD"
CALL, PUT = "ZED   240816C00052500", "ZED   240816P00045000"
TASTY_FILL = (
    f"2024-07-16T01:10:07+1000,Trade,Buy to Open,BUY_TO_OPEN,{CALL},Equity Option,Bought 1,-150.00,1,-150.00,"
    "-1.00,-0.13,100,ZED,ZED,8/16/24,52.5,CALL,771,-151.13,USD"
)
SCHWAB_FILL = '"07/15/2024","Buy to Open","ZED 08/16/2024 52.50 C","CALL ZED","1","$1.50","$1.13","-$151.13"'
FIDELITY_FILL = (
    '07/15/2024,"YOU BOUGHT OPENING TRANSACTION CALL (ZED) ZED INC AUG 16 24 $52.5 (100 SHS) (Cash)",'
    ' -ZED240816C52.5,"CALL (ZED)",Cash,1,1.5,1,0.13,,-151.13,07/16/2024'
)
TOS_FILL = ",7/15/24 11:10:07,SINGLE,BUY,+1,TO OPEN,ZED,16 AUG 24,52.5,CALL,1.50,1.50,LMT"
EXPORTS = {
    "tastytrade": f"""\
Date,Type,Sub Type,Action,Symbol,Instrument Type,Description,Value,Quantity,Average Price,Commissions,Fees,\
Multiplier,Root Symbol,Underlying Symbol,Expiration Date,Strike Price,Call or Put,Order #,Total,Currency
2024-08-17T06:00:00+1000,Receive Deliver,Expiration,,{CALL},Equity Option,Removal,0.00,2,0.00,--,0.00,\
100,ZED,ZED,8/16/24,52.5,CALL,,0.00,USD
2024-08-17T06:00:00+1000,Receive Deliver,Expiration,,{PUT},Equity Option,Removal,0.00,2,0.00,--,0.00,\
100,ZED,ZED,8/16/24,45,PUT,,0.00,USD
2024-08-06T07:00:00+1000,Receive Deliver,Assignment,,{PUT},Equity Option,Removal,0.00,1,0.00,--,0.00,\
100,ZED,ZED,8/16/24,45,PUT,,0.00,USD
2024-08-06T07:00:00+1000,Receive Deliver,Buy to Open,BUY_TO_OPEN,ZED,Equity,Shares,"-4,500.00",100,-45.00,\
--,0.00,,,,,,,,"-4,500.00",USD
2024-07-20T07:00:00+1000,Money Movement,Deposit,,,,Total wired,"1,000.00",0,,--,0.00,,,,,,,,"1,000.00",USD
{TASTY_FILL}
{TASTY_FILL}
2024-07-15T23:40:00+1000,Trade,Sell to Open,SELL_TO_OPEN,{PUT},Equity Option,Sold 3,615.00,3,205.00,\
-3.00,-0.40,100,ZED,ZED,8/16/24,45,PUT,770,611.60,USD
""",
    "schwab": f"""\
"Transactions  for account XXXX-0000 as of 08/20/2024 09:00:00 ET"
"Date","Action","Symbol","Description","Quantity","Price","Fees & Comm","Amount"
"08/19/2024 as of 08/16/2024","Expired","ZED 08/16/2024 52.50 C","CALL ZED","-2","","",""
"08/19/2024 as of 08/16/2024","Expired","ZED 08/16/2024 45.00 P","PUT ZED","2","","",""
"08/06/2024 as of 08/05/2024","Assigned","ZED 08/16/2024 45.00 P","PUT ZED","1","","",""
"08/06/2024 as of 08/05/2024","Buy","ZED","ZED INC","100","$45.00","","-$4,500.00"
"07/22/2024","Reinvest Shares","SUM","TOTAL SUM FUND","0.137","$20.00","","-$2.74"
"07/19/2024","MoneyLink Transfer","","Tfr BANK","","","","$1,000.00"
{SCHWAB_FILL}
{SCHWAB_FILL}
"07/15/2024","Sell to Open","ZED 08/16/2024 45.00 P","PUT ZED","3","$2.05","$3.40","$611.60"
Transactions Total,"","","","","","","-$3,193.40"
""",
    "fidelity": f"""\ufeff

Run Date,Action,Symbol,Description,Type,Quantity,Price ($),Commission ($),Fees ($),Accrued Interest ($),\
Amount ($),Settlement Date
08/19/2024,"EXPIRED CALL (ZED) ZED INC AUG 16 24 $52.5 (Cash)", -ZED240816C52.5,"CALL",Cash,-2,,,,,,
08/19/2024,"EXPIRED PUT (ZED) ZED INC AUG 16 24 $45 as of Aug-16-2024 PUT", -ZED240816P45,"PUT",Cash,2,,,,,,
08/06/2024,"ASSIGNED as of 08/05/2024 PUT (ZED) ZED INC (Cash)", -ZED240816P45,"PUT (ZED)",Cash,1,,,,,,
08/06/2024,"YOU BOUGHT ASSIGNED PUTS AS OF 08-05-24 ZED INC",ZED,"ZED INC",Cash,100,45,,,,-4500,08/06/2024
07/19/2024,"Electronic Funds Transfer Received (Cash)",,"No Description",Cash,0.000,,,,,1000,
{FIDELITY_FILL}
{FIDELITY_FILL}
07/15/2024,"YOU SOLD OPENING TRANSACTION PUT (ZED)", -ZED240816P45,"PUT",Cash,-3,2.05,3,0.4,,611.6,07/16/2024


"A notice about the use of this file."

Date downloaded 08/20/2024 9:00 am
""",
    "thinkorswim": f"""\
Account Statement for 00000000 (margin) since 7/1/24 through 8/19/24

Account Order History
Notes,,Time Placed,Spread,Side,Qty,Pos Effect,Symbol,Exp,Strike,Type,PRICE,,TIF,Status
,,7/15/24 11:09:00,SINGLE,BUY,+9,TO OPEN,ZED,16 AUG 24,55,CALL,1.00,LMT,DAY,CANCELED

Account Trade History
,Exec Time,Spread,Side,Qty,Pos Effect,Symbol,Exp,Strike,Type,Price,Net Price,Order Type
{TOS_FILL}
{TOS_FILL}
,7/15/24 09:40:00,COVERED,SELL,-300,TO OPEN,ZED,,,STOCK,48.00,50.05,LMT
,,,SELL,-3,TO OPEN,ZED,16 AUG 24 (Weeklys),45,PUT,2.05,CREDIT,

Options
Symbol,Option Code,Exp,Strike,Type,Qty,Trade Price
ZED,ZED240816C52.5,16 AUG 24,52.5,CALL,+2,1.50
""",
}
WITH_EVENTS = ("tastytrade", "schwab", "fidelity")


@pytest.fixture
def book(tmp_path):
    with Ledger(tmp_path / "ledger.db") as ledger:
        load(ledger, CLASS)
        yield ledger


@pytest.fixture
def imports(book, save):
    def imports(broker, text=None):
        options = ReadOptions(mapping=save(template(broker), "map.toml"))
        return book.import_files(save(text or EXPORTS[broker]), options=options)

    return imports


def total(book, item):
    return sum(row["amount"] for row in book.cash(date="2024-07-15") if row["item"] == item)


@pytest.mark.parametrize("broker", EXPORTS)
def test_every_fill_is_booked_once(book, imports, broker):
    notes = imports(broker).notes
    assert not [note for note in notes if "columns not read" in note]
    held = lines(book.positions(date="2024-07-15"), "account put_call long short")
    assert sorted(held) == [f"{broker.upper()} C 2 0", f"{broker.upper()} P 0 3"]
    assert total(book, "premium") == 615 - 2 * 150
    assert total(book, "fee") == (Decimal("-5.66") if broker in WITH_EVENTS else 0)
    assert imports(broker).recorded == 0


@pytest.mark.parametrize("broker", WITH_EVENTS)
def test_the_brokers_assignment_and_expiries_outweigh_the_closing_price(book, imports, broker):
    imports(broker)
    load(book, "date,underlying,price\n2024-08-16,ZED,44.97")
    assert lines(book.deliveries(date="2024-08-05"), "shares cash") == ["100 -4500.00"]
    assert book.deliveries(date="2024-08-16").rows == []
    assert book.positions(date="2024-08-16").rows == []


@pytest.mark.parametrize(
    ("broker", "fill"),
    list(zip(EXPORTS, (TASTY_FILL, SCHWAB_FILL, FIDELITY_FILL, TOS_FILL), strict=True)),
    ids=EXPORTS,
)
def test_a_later_export_adds_only_the_second_of_two_identical_fills(book, imports, broker, fill):
    before_expiry = [line for line in EXPORTS[broker].split("\n") if "expir" not in line[:50].lower()]
    before_expiry.remove(fill)
    imports(broker, "\n".join(before_expiry))
    assert total(book, "premium") == 615 - 150
    imports(broker)
    assert total(book, "premium") == 615 - 2 * 150


@pytest.mark.parametrize(
    ("broker", "old", "new", "message"),
    [
        ("schwab", "ZED 08/16/2024 52.50 C", "ZED 08/16/2024 52.50 X", "fits no pattern"),
        ("schwab", '"Assigned"', '"Journaled Shares"', "fits no pattern"),
        ("fidelity", "YOU SOLD OPENING", "SELL CANCEL OPENING", "fits no pattern"),
        ("fidelity", ",-3,2.05,3,0.4,,611.6,07/16/2024", "", "has 5 cells, but the header has 12"),
        ("tastytrade", "Receive Deliver,Assignment", "Receive Deliver,Forward Split", "Forward Split"),
        ("tastytrade", ",205.00,", ",-205.00,", "may be a reversal"),
        ("thinkorswim", "Account Trade History", "Trades", "no section 'Account Trade History'"),
        ("thinkorswim", "\nOptions\n", "\nAccount Trade History\n", "may be of another account"),
    ],
)
def test_a_row_that_the_mapping_does_not_foresee_is_refused(imports, broker, old, new, message):
    with pytest.raises(Refusal, match=message):
        imports(broker, EXPORTS[broker].replace(old, new))


@pytest.mark.parametrize("broker", EXPORTS)
def test_without_a_mapping_the_export_fits_no_kind_and_the_draft_is_the_brokers(book, save, broker):
    with pytest.raises(Refusal, match=r"fits no kind of table.*template map FILE"):
        book.import_files(save(EXPORTS[broker]))
    assert mapping_template(save(EXPORTS[broker])) == template(broker)


def test_the_command_prints_a_brokers_mapping():
    assert "[patterns]" in run("template", "schwab").stdout
