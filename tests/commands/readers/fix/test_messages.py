from datetime import date
from decimal import Decimal

import pytest
import simplefix

OPTION = "55=KAP 541=20210618 201=1 202=7.2"
DEAL = f"{OPTION} 75=20210322 32=3 31=0.125"
BUY, SELL = "54=1 1=HOUSE 77=C", "54=2 453=2 448=FIRM 452=1 448=CLIENT 452=24"
NEW = f"AE 571=R1 487=0 {DEAL} 552=1 {BUY}"
TRADE = {
    "id": "R1",
    "date": date(2021, 3, 22),
    "account": "HOUSE",
    "class": "KAP",
    "expiry": date(2021, 6, 18),
    "put_call": "C",
    "strike": Decimal("7.2"),
    "side": "buy",
    "quantity": 3,
    "price": Decimal("0.125"),
    "open_close": "close",
}
FIXML = """\
<FIXML xmlns="http://www.fixprotocol.org/FIXML-5-0-SP2"><Batch TotMsg="1"><Hdr SID="CCP"/>
<TrdCaptRpt RptID="R1" TransTyp="0" TrdDt="2021-03-22" LastQty="3" LastPx="0.125">
  <Instrmt ID="KAP" Src="H" MatDt="2021-06-18" CFI="OCASPS" StrkPx="7.2"/>
  <RptSide Side="1" PosEfct="C"><Pty R="24" ID="HOUSE"><Sub Typ="26" ID="1"/></Pty></RptSide>
</TrdCaptRpt>
</Batch></FIXML>"""


@pytest.mark.parametrize(
    "change",
    [
        lambda raw: raw,
        lambda raw: raw.replace(b"\x01", b"|"),
        lambda raw: raw.replace(b"\x01", b"^A"),
        lambda raw: raw.replace(b"\n", b""),
        lambda raw: raw.replace(b"8=FIX", b"20210322-09:00:00 : 8=FIX"),
        lambda raw: raw.decode().encode("utf-16"),
    ],
)
def test_a_trade_among_session_messages(read, fix, change):
    reading = read(change(fix("A 98=0", NEW, "0")))
    assert reading.rows == [TRADE]
    assert reading.noted("2 session")


@pytest.mark.parametrize(
    "content", [FIXML, ('\n<?xml version="1.0" encoding="UTF-8"?>' + FIXML).encode("utf-16")], ids=range(2)
)
def test_fixml_gives_the_same_trade(read, content):
    assert read(content).rows == [TRADE]


def test_fixml_in_its_declared_encoding(read):
    content = '<?xml version="1.0" encoding="ISO-8859-2"?>' + FIXML.replace("HOUSE", "Łódź")
    assert read(content.encode("iso-8859-2")).column("account") == ["Łódź"]


def test_a_batch_that_lacks_messages_is_refused(read):
    assert read(FIXML.replace('TotMsg="1"', 'TotMsg="2"')).places == [(1, "TotMsg", "2")]


@pytest.mark.parametrize(
    ("instrument", "series"),
    [
        ("55=KAP 167=FUT 200=202106 202=0", {"class": "KAP", "expiry": "2021-06"}),
        ("55=[N/A] 48=IT0000000017 22=4", {"isin": "IT0000000017"}),
        ("55=KAP 200=202106 167=OPT 454=1 455=IT0000000017 456=4", {"isin": "IT0000000017"}),
        ("48=KAP1F720 22=8", {"code": "KAP1F720"}),
        (
            f"{OPTION} 206=1",
            {name: TRADE[name] for name in ("class", "expiry", "put_call", "strike")} | {"version": 1},
        ),
    ],
)
def test_ways_to_name_a_series(read, fix, instrument, series):
    (row,) = read(fix(NEW.replace(OPTION, instrument))).rows
    booking = ("id", "date", "account", "side", "quantity", "price", "open_close")
    assert {name: value for name, value in row.items() if name not in booking} == series


@pytest.mark.parametrize(
    ("fields", "intent"),
    [
        ("487=2", "replace"),
        ("487=0 856=5", "replace"),
        ("150=G", "replace"),
        ("487=0 856=6", "cancel"),
        ("487=0 150=H", "cancel"),
        ("487=2 939=2", "cancel"),
    ],
)
def test_a_correction_from_another_day_names_its_trade(read, fix, fields, intent):
    (batch,) = read(fix(f"AE 571=R9 572=R8 1003=T7 {fields} {DEAL} {BUY}")).batches
    assert (batch.intent, batch.rows[0]["id"], batch.messages[0].corrects) == (intent, "T7", ("R8",))


def test_the_counterpartys_side_is_not_ours(read, fix):
    reading = read(fix(f"{NEW} 54=2 448=THEM 452=17"))
    assert reading.column("id") == ["R1-B"]
    assert reading.noted("counterparty")


def test_rejected_reports_and_whole_strategies_are_skipped(read, fix):
    others = (NEW.replace("571=R1", fields) for fields in ("571=R2 939=1", "571=R3 442=3"))
    legs = (NEW.replace("571=R1", f"571={name} 442=2") for name in ("L1", "L2"))
    assert read(fix(*legs, *others)).column("id") == ["L1", "L2"]


@pytest.mark.parametrize(("status", "noted"), [(0, False), (9, False), (10, False), (3, True), (101, True)])
def test_a_report_that_is_not_plainly_accepted_is_read_with_a_note(read, fix, status, noted):
    reading = read(fix(NEW.replace("487=0", f"939={status}")))
    assert reading.column("id") == ["R1"]
    assert any("count as accepted" in note for note in reading.notes) == noted


def test_a_mapping_translates_values_and_gives_an_account(read, fix):
    content = fix(NEW.replace(" 1=HOUSE", ""))
    (row,) = read(content, '[constants]\naccount = "MAIN"\n[values.class]\nKAP = "2KAP"').rows
    assert (row["account"], row["class"]) == ("MAIN", "2KAP")
    assert "FIX messages give themselves" in read(content, "[constants]\nprice = 1").refusal


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("487=0", "487=4", "TradeReportTransType (487)"),
        ("487=0", "856=1", "TradeReportType (856)"),
        ("487=0", "487=1 856=5", "cancels a correction"),
        ("487=0", "939=4", "not final"),
        ("487=0", "939=11", "not final"),
        ("487=0", "442=3", "whole strategy"),
        ("487=0", "854=0", "not in contracts"),
        ("571=R1", "", "does not name its trade"),
        ("54=1", "54=8", "neither buy nor sell"),
        ("32=3", "32=3 32=4", "Tag 32 is repeated"),
        ("32=3", "32=3.5", "column LastQty (32), value '3.5'"),
        ("201=1 202=7.2", "167=OPT", "does not name one series"),
        ("541=20210618", "200=202106w5", "not a date"),
    ],
)
def test_a_report_in_doubt_is_refused(read, fix, old, new, message):
    (problem,) = read(fix("0", NEW.replace(old, new))).problems
    assert problem.line == 2
    assert message in str(problem)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"32=3", b"32=4", "CheckSum (10) should be"),
        (b"32=3", b"32=33", "BodyLength (9) should be"),
        (b"\x0110=", b"\x01", "cut short"),
        (b"8=FIX", b"", "does not start with 8=FIX"),
    ],
)
def test_a_damaged_message_is_refused(read, fix, old, new, message):
    (problem,) = read(fix(NEW) + fix(NEW).replace(old, new) + fix("0")).problems
    assert problem.line == 2
    assert message in str(problem)


def test_a_typed_message_may_leave_its_checksum_at_zero(read):
    reading = read(f"8=FIX.4.4 9=0 35={NEW} 10=000".replace(" ", "|"))
    assert reading.rows == [TRADE]
    assert reading.noted("not checked")


def test_position_reports_are_not_imported(read, fix):
    assert "reconcile position reports" in read(fix("AP 1=HOUSE")).refusal


def test_a_data_field_can_hold_what_looks_like_the_end_of_a_message(read):
    message = simplefix.FixMessage()
    message.append_strings(["8=FIX.4.4", *f"35={NEW}".split()])
    message.append_data(354, 355, b"\x0110=000\x018=FIX.4.4\x0132=9\x01\xff\x00")
    assert read(message.encode()).rows == [TRADE]


def test_a_flaw_in_a_message_that_is_not_read_refuses_nothing(read, fix):
    altered, cut = fix("0 112=A").replace(b"112=A", b"112=BB"), fix("8 150=0 37=O")[:-9] + b"\n"
    assert read(altered + cut + fix(NEW)).rows == [TRADE]
