"""What the versions of FIX, and their senders, write in different ways. The messages are invented."""

from datetime import date
from decimal import Decimal

import pytest

CALL = "55=KAP 167=OPT 541=20210618 201=1 202=10"
DEAL = "75=20210322 32=3 31=0.5"
BUY = "54=1 1=A"
LEGS = "555=2 600=KAP 610=202106 624=1 637=10 600=KAP 610=202109 624=2 637=11"


def report(instrument=CALL, sides=BUY, name="R1"):
    return f"AE 571={name} {instrument} {DEAL} {sides}"


@pytest.mark.parametrize(
    ("effect", "read_as"), [("O", "open"), ("C", "close"), ("D", None), *((c, "close_open") for c in "FRN")]
)
def test_every_position_effect_is_read(read, fix, effect, read_as):
    assert read(fix(report(sides=f"{BUY} 77={effect}"))).column("open_close") == [read_as]


def test_a_mapping_outweighs_the_usual_meaning_of_a_position_effect(read, fix):
    reading = read(fix(report(sides=f"{BUY} 77=R")), '[values.open_close]\nR = "open"')
    assert reading.column("open_close") == ["open"]


@pytest.mark.parametrize(
    "sides", ["54=1 1=A 442={}", "54=1 1=A 752={}", "54=2 442=1 54=1 1=A 442={}", "54=1 1=A 54=2 442={}"]
)
def test_a_side_can_mark_a_strategy_and_its_legs(read, fix, sides):
    whole = f"AE 571=S 55=KAP 75=20210322 32=3 31=1 {LEGS} {sides.format(3)}"
    legs = [
        f"AE 571={name} 55=KAP 200={month} 75=20210322 32=3 31={price} {sides.format(2)}"
        for name, month, price in (("L1", 202106, 10), ("L2", 202109, 11))
    ]
    assert [name[:2] for name in read(fix(whole, *legs)).column("id")] == ["L1", "L2"]


def test_a_report_cannot_be_a_strategy_and_a_leg(read, fix):
    assert (
        "both as a whole strategy and as one leg"
        in read(fix(report(f"442=3 {CALL}", f"{BUY} 752=2"))).refusal
    )


@pytest.mark.parametrize(("sender", "account"), [("TWO", "A"), ("ONE", "B")])
def test_the_legs_of_another_sender_or_account_do_not_stand_for_a_strategy(read, fix, sender, account):
    whole = f"AE 49=ONE 571=S 442=3 55=KAP 75=20210322 32=3 31=1 {LEGS} {BUY}"
    legs = [
        f"AE 49={sender} 571={name} 442=2 55=KAP 200={month} 75=20210322 32=3 31={price} 54=1 1={account}"
        for name, month, price in (("L1", 202106, 10), ("L2", 202109, 11))
    ]
    assert read(fix(whole, *legs)).column("id") == ["S/1", "S/2", "L1", "L2"]


@pytest.mark.parametrize("share", ["167=CS", "461=ESVUFR", "461=CEOGEU", "48=IT0000000017 22=4 461=EXXXXX"])
def test_a_trade_in_shares_is_skipped(read, fix, share):
    reading = read(fix(report(), report(f"55=KAP {share}", name="R2")))
    assert reading.column("id") == ["R1"]
    assert reading.noted("skipped trades in shares")


def test_the_share_leg_of_a_strategy_is_skipped(read, fix):
    legs = "555=2 600=KAP 608=ESVUFR 624=1 623=500 637=9 600=KAP 610=202106 612=10 1358=1 624=2 637=0.5"
    (row,) = read(fix(report(f"55=KAP 167=MLEG {legs}"))).rows
    assert (row["id"], row["side"], row["quantity"]) == ("R1/2", "sell", 3)


def test_a_position_in_shares_is_skipped(statement, fix):
    held = "715=20210322 1=A 703=FIN 704=3"
    found, _ = statement(fix(f"AP {CALL} {held}", f"AP 55=KAP 461=ESVUFR {held}"))
    assert [row["strike"] for row in found.rows] == [10]


@pytest.mark.parametrize(
    ("more", "strike", "lot"),
    [
        ("967=1", "10", None),
        ("967=0.01", "0.1", None),
        ("967=500 231=500", "10", 500),
        ("967=100", "10", 100),
    ],
)
def test_a_strike_multiplier_above_one_is_the_lot(read, fix, more, strike, lot):
    (batch,) = read(fix(report(f"{CALL} {more}"))).batches
    assert batch.rows[0]["strike"] == Decimal(strike)
    assert [claim.multiplier for claim in batch.claims] == ([lot] if lot else [])


def test_a_strike_multiplier_that_is_not_the_lot_is_refused(read, fix):
    content = fix(report(f"{CALL} 967=10 231=100"))
    assert read(content).places == [(1, "StrikeMultiplier (967)", "10")]
    assert read(content, 'ignore = ["967"]').column("strike") == [10]


@pytest.mark.parametrize("named", ["48={} 22=8", "48={}", "454=1 455={} 456=J"])
def test_an_osi_symbol_beside_the_terms_gives_the_class_and_must_agree(read, fix, named):
    terms = f"{CALL.replace('541=20210618', '200=202106')} {named}"
    (row,) = read(fix(report(terms.format("KAP1210611C00010000")))).rows
    assert (row["class"], row["expiry"]) == ("KAP1", date(2021, 6, 11))
    assert "OSI symbol has the strike 12" in read(fix(report(terms.format("KAP1210611C00012000")))).refusal


def test_two_osi_symbols_must_agree(read, fix):
    assert "two series" in read(fix(report("55=KAP210618C00010000 48=KAP1210618C00010000 22=8"))).refusal


@pytest.mark.parametrize(
    "other", ["AD 568=1", "AQ 750=0", "D 11=C 54=1", "9 37=O", "j 380=0", "W 55=KAP", "B"]
)
def test_a_log_without_trades_is_an_ordinary_file(read, fix, other):
    assert read(fix("A 98=0", other)).rows == []


@pytest.mark.parametrize("inside", ["", '<TrdCaptRptReqAck ReqStat="0"/>', '<Order ID="C"/>'])
def test_a_fixml_batch_without_trades_is_an_ordinary_file(read, inside):
    assert read(f"<FIXML><Batch>{inside}</Batch></FIXML>").rows == []


@pytest.mark.parametrize("other", ["J 70=1", "AK 664=1", "AW 833=1", "U7", "AQ 750=2"])
def test_a_log_whose_trades_are_not_read_does_not_pass_for_a_quiet_day(read, fix, other):
    code = f"35={other.split()[0]}"
    assert f"only 1 {code}" in read(fix(other)).refusal
    assert read(fix(other), f'ignore = ["{code}"]').rows == []


def test_an_acknowledgement_may_have_sides(read, fix):
    (batch,) = read(fix("AR 571=R9 939=1 1=A 552=2 54=1 1=A 77=O 54=2 1=B 77=O 1506=T9")).batches
    assert (batch.intent, batch.messages[0].corrects) == ("object", ("R9", "T9"))
