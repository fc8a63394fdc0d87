"""A statement of trades: pairing by id and by terms, split fills, allocations, causes and ageing."""

import pytest

from commands import Ledger, ReadOptions, Refusal
from tests.support import TRADES, action, classes, files, lines, load

DAY = "2021-03-02"
NO_IDS = TRADES.removeprefix("id,")
CALL, PUT = "KAP,2021-06,C,10", "KAP,2021-06,P,9"
T1, T2, T3 = (
    f"T1,{DAY},A,{CALL},buy,5,0.60",
    f"T2,{DAY},B,{CALL},sell,3,0.60",
    f"T3,{DAY},A,{PUT},buy,2,0.25",
)


@pytest.fixture
def book(tmp_path):
    with Ledger(tmp_path / "ledger.db") as ledger:
        load(ledger, classes(), "\n".join([TRADES, T1, T2, T3]))
        yield ledger


@pytest.fixture
def compare(book, tmp_path):
    def compare(*rows, header=TRADES, **options):
        return book.reconcile(files(tmp_path, "\n".join([header, *rows]))[0], **options)

    return compare


def found(report):
    return lines(report, "trade difference cause_code")


def without_id(row):
    return row.partition(",")[2]


def test_a_wrong_price_and_trades_that_net_to_nothing_are_differences(compare):
    more = [f"X1,{DAY},B,{PUT},buy,1,0.2", f"X2,{DAY},B,{PUT},sell,1,0.3"]
    report = compare(T1.replace("0.60", "0.66"), T2, T3, *more)
    assert found(report) == ["T1 price -", "X1 only theirs -", "X2 only theirs -"]
    assert lines(report, "ours theirs gap line")[0] == "0.6 0.66 0.06 2"
    assert "Trades: 2 of their 5 rows agree" in report.notes


def test_trades_agree_under_other_ids_under_none_and_with_no_account_or_date(compare):
    assert found(compare(*(f"Z{row}" for row in (T1, T2, T3)))) == []
    assert found(compare(*map(without_id, (T1, T2, T3)), header=NO_IDS)) == []
    bare = [row.split(",", 3)[3] for row in (T1, T2, T3)]
    header = "class,expiry,put_call,strike,side,quantity,price"
    assert found(compare(*bare, header=header)) == []
    assert found(compare(*bare[1:], header=header)) == ["T1 only ours -"]


@pytest.mark.parametrize("ids", [("T1", "T1"), ("T1", "T1b"), ("X1", "X2")])
def test_one_fill_may_be_shown_as_several(compare, ids):
    parts = [f"{name},{DAY},A,{CALL},buy,{quantity},0.6" for name, quantity in zip(ids, (2, 3), strict=True)]
    assert found(compare(*parts, T2, T3)) == []
    assert lines(compare(parts[0], T2, T3), "trade difference gap") == ["T1 quantity -3"]


def test_a_split_fill_does_not_hide_which_trade_is_missing(book, compare):
    load(book, f"{TRADES}\nT4,{DAY},A,{CALL},buy,7,0.6")
    parts = [f"X{quantity},{DAY},A,{CALL},buy,{quantity},0.6" for quantity in (3, 4)]
    assert found(compare(*parts, T2, T3)) == ["T1 only ours -"]


def test_quantities_exchanged_between_two_shared_ids_differ(book, compare):
    load(book, f"{TRADES}\nT4,{DAY},A,{CALL},buy,7,0.6")
    report = compare(T1.replace(",5,", ",7,"), f"T4,{DAY},A,{CALL},buy,5,0.6", T2, T3)
    assert lines(report, "trade gap") == ["T1 2", "T4 -2"]


@pytest.mark.parametrize("name", ["T1", "X1"])
@pytest.mark.parametrize(
    ("ours", "theirs", "expected"),
    [
        ("buy", "sell", "side sides_swapped"),
        (",A,", ",B,", "account other_account"),
        (",C,10", ",C,11", "strike other_series"),
        ("2021-06", "2021-09", "expiry other_series"),
        ("0.60", "60", "price price_scale"),
        ("0.60", "300", "price price_scale"),
    ],
)
def test_one_wrong_term_is_one_difference(compare, name, ours, theirs, expected):
    assert found(compare(T1.replace(ours, theirs).replace("T1", name), T2, T3)) == [f"T1 {expected}"]


def test_the_causes_of_a_trade_that_one_side_lacks(book, compare):
    assert found(compare(T1, T1, T2, T3)) == ["T1 quantity duplicate"]
    assert found(compare(T1, f"X{T1}", T2, T3)) == ["XT1 only theirs duplicate"]
    assert found(compare(T1, T2, T3, f"X{T1}".replace(",A,", ",Q,"))) == ["XT1 only theirs unknown"]
    load(book, f"{TRADES}\nT0,2021-03-01,A,{CALL},buy,1,0.5")
    assert found(compare(T1, T2, T3, f"T0,{DAY},A,{CALL},buy,1,0.5")) == ["T0 only theirs timing"]
    book.cancel("trade", "T3", reason="Bust")
    assert found(compare(T1, T2, T3)) == ["T3 only theirs busted"]


def test_an_average_price_is_a_difference_with_its_cause(compare):
    # (2 × 0.57 + 3 × 0.62) ÷ 5 = 0.60
    fills = [f"X1,{DAY},A,{CALL},buy,2,0.57", f"X2,{DAY},A,{CALL},buy,3,0.62"]
    assert found(compare(*fills, T2, T3)) == ["T1 price average_price"]
    assert found(compare(fills[0], fills[1].replace("0.62", "0.7"), T2, T3)) == ["T1 price -"]


def test_a_trade_in_the_standard_series_for_the_adjusted_one(book, compare):
    # 1 for 4 at 5, on a share at 10: K is 0.9.
    load(
        book, action("rights_issue", "new_shares = 1; old_shares = 4; subscription_price = 5; cum_price = 10")
    )
    load(book, f"{TRADES}\nT9,2021-03-23,A,KAP1,2021-06,C,9,buy,1,0.5")
    assert found(compare(f"X9,2021-03-23,A,{CALL},buy,1,0.5")) == ["T9 class, strike still_cum"]


def test_a_multiplier_tells_the_version_as_it_does_in_an_import(book, compare):
    # K is 0.8, so the lot of 100 becomes 125 and the strike of 20 becomes 16, in version 1.
    load(book, classes("eurex", "ZED", 100), action("other", "ratio = 0.8", venue="eurex", underlying="ZED"))
    row = "T9,2021-03-23,A,ZED,2021-06,C,16,buy,1,0.5"
    load(book, f"{TRADES},version\n{row},1")
    assert found(compare(f"{row},125", header=f"{TRADES},multiplier")) == []
    with pytest.raises(Refusal, match="has the multiplier 130"):
        compare(f"{row},130", header=f"{TRADES},multiplier")


def test_a_statement_may_cancel_and_correct_its_own_rows(compare):
    header, live = f"{TRADES},status", [f"{row},new" for row in (T1, T2, T3)]
    extra = f"X1,{DAY},B,{PUT},buy,1,0.2"
    assert found(compare(*live, f"{extra},new", f"{extra},cancelled", header=header)) == []
    wrong = f"{T1.replace('0.60', '0.7')},new"
    assert found(compare(wrong, *live[1:], f"{T1},corrected", header=header)) == []
    assert found(compare(*live[1:], f"{T1},cancelled", header=header)) == ["T1 only ours -"]


def test_a_statement_of_positions_with_a_price_is_still_one_of_positions(compare):
    held = [f"A,{CALL},buy,5,0.7", f"B,{CALL},sell,3,0.7", f"A,{PUT},buy,2,0.1"]
    header = "account,class,expiry,put_call,strike,side,quantity"
    by_side = [row.replace("buy", "long").replace("sell", "short") for row in held]
    for report in (
        compare(*held, header=f"{header},settlement price"),
        compare(*by_side, header=f"{header},price"),
        compare(*held, header=f"{header},price", options=ReadOptions(kind="positions")),
    ):
        assert "Positions: 3 of their 3 rows agree" in report.notes


@pytest.mark.parametrize("price", ["0.1", ""])
def test_a_table_that_fits_our_positions_and_not_the_days_trades_is_one_of_positions(compare, price):
    held = [f"A,{CALL},buy,5,0.7", f"B,{CALL},sell,3,0.7", f"A,{PUT},buy,2,{price}"]
    report = compare(*held, header=NO_IDS.removeprefix("date,"), date="2021-03-05")
    assert (report.findings, report.notes[-1]) == ([], "Positions: 3 of their 3 rows agree")


def test_trades_that_add_up_to_our_positions_are_still_trades(compare):
    rows = [without_id(row) for row in (T1, T2, T3)]
    wrong_price = compare(rows[0].replace("0.60", "0.66"), *rows[1:], header=NO_IDS)
    assert found(wrong_price)[0].startswith("T1 price")
    a_day_later = compare(*(row.replace(DAY, "2021-03-03") for row in rows), header=NO_IDS)
    assert lines(a_day_later, "difference") == ["only theirs"] * 3


def test_identical_fills_under_their_orders_id_are_added_up(compare):
    fill = f"O1,{DAY},A,{PUT},buy,1,0.25"
    assert compare(T1, T2, fill, fill, header=f"order {TRADES}").rows == []


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("trade id" + TRADES[2:-6], T1[:-5], "column price"),
        (TRADES, T1[:-4], "line 2, column price"),
        (TRADES, T1.replace(",5,", ",0,"), "cannot be 0"),
        (f"{TRADES},currency", f"{T1},USD", "has the currency USD"),
    ],
)
def test_a_faulty_statement_of_trades_is_refused(compare, header, row, message):
    with pytest.raises(Refusal, match=message):
        compare(row, header=header)


def test_a_tolerance_does_not_reach_a_price(compare):
    assert found(compare(T1.replace("0.60", "0.62"), T2, T3, tolerance="0.05")) == ["T1 price -"]


ALLOCATIONS = f"id,date,trade,quantity,to_account,to_member\nL1,{DAY},T1,2,B,\nL2,{DAY},T1,1,,OTHER"


def test_allocated_trades_agree_as_allocated_or_as_executed(book, compare):
    load(book, ALLOCATIONS)
    kept, moved = T1.replace(",5,", ",2,"), f"T1,{DAY},B,{CALL},buy,2,0.6"
    assert found(compare(kept, moved, T2, T3)) == []
    executed = compare(T1, T2, T3)
    assert found(executed) == [] and any("as executed" in note for note in executed.notes)
    assert found(compare(T1.replace(",5,", ",3,"), moved, T2, T3)) == ["T1 quantity allocation"]
    assert found(compare(moved, T2, T3)) == ["T1 only ours -"]
    # The statement of the account that took the allocation must have it.
    assert found(compare(T2, covered="accounts")) == ["T1 only ours allocation"]
    assert found(compare(T2, account="B")) == ["T1 only ours allocation"]


def test_an_allocation_of_an_earlier_trade_may_be_listed_or_not(book, compare):
    later = f"T5,2021-03-03,B,{PUT},buy,1,0.3"
    load(book, f"{TRADES}\n{later}", "id,date,trade,quantity,to_account\nL1,2021-03-03,T1,2,B")
    assert found(compare(later)) == []
    assert found(compare(later, f"T1,2021-03-03,B,{CALL},buy,2,0.6")) == []
    assert found(compare(later, f"T1,2021-03-03,B,{CALL},buy,3,0.6")) == ["T1 quantity allocation"]


def test_an_omnibus_account_stands_for_its_clients(book, compare):
    load(book, "account,netting,parent\nA,net,OMNI\nB,net,OMNI")
    rows = [row.replace(",A,", ",OMNI,").replace(",B,", ",OMNI,") for row in (T1, T2, T3)]
    assert found(compare(*rows)) == []
    assert lines(compare(*rows[:2]), "account trade") == ["OMNI T3"]


def test_fix_trade_reports_are_a_statement_of_trades(book, tmp_path):
    def report(number, side, quantity, price, account, more='TransTyp="0"'):
        return (
            f'<TrdCaptRpt RptID="R{number}{len(more)}" TrdID="T{number}" {more} TrdDt="{DAY}" '
            f'LastQty="{quantity}" LastPx="{price}">'
            '<Instrmt Sym="KAP" SecTyp="OPT" MMY="202106" PutCall="1" StrkPx="10"/>'
            f'<RptSide Side="{side}" Acct="{account}"/></TrdCaptRpt>'
        )

    reports = [report(1, 1, 5, "0.7", "A"), report(2, 2, 3, "0.6", "B"), report(7, 1, 1, "0.6", "B")]
    reports += [report(1, 1, 5, "0.6", "A", 'TransTyp="2" '), report(7, 1, 1, "0.6", "B", 'TransTyp="1" ')]
    path = tmp_path / "trades.xml"
    path.write_text(f"<FIXML><Batch>{''.join(reports)}</Batch></FIXML>")
    assert found(book.reconcile(path)) == ["T3 only ours -"]
    assert found(book.reconcile(path, options=ReadOptions(kind="trades"))) == ["T3 only ours -"]


def test_a_difference_in_a_trade_ages_until_its_own_day_agrees(book, compare):
    (row,) = compare(T1.replace("0.60", "0.66"), T2, T3, record=True)
    later = f"T5,2021-03-04,B,{PUT},buy,1,0.3"
    load(book, f"{TRADES}\n{later}")
    compare(later, record=True)
    assert lines(book.differences(), "id subject trade age status") == [f"{row['id']} trades T1 2 open"]
    with pytest.raises(Refusal, match=row["id"]):
        book.close_day("2021-03-04")
    book.explain(row["id"], reason="Queried")
    assert lines(book.differences(), "status") == ["explained"]
    assert [again["id"] for again in compare(T1.replace("0.60", "0.67"), T2, T3, later, record=True)] == [
        row["id"]
    ]
    assert lines(book.differences(), "status") == ["open"]
    compare(T1, T2, T3, record=True)
    assert book.differences().rows == []


def test_two_trades_without_ids_are_two_recorded_differences(book, compare):
    rows = [*map(without_id, (T1, T2, T3)), f"{DAY},B,{PUT},buy,1,0.2", f"{DAY},B,{PUT},buy,1,0.3"]
    first, second = compare(*rows, header=NO_IDS, record=True)
    compare(*rows[:3], rows[4], header=NO_IDS, record=True)
    assert first["id"] != second["id"] and lines(book.differences(), "id") == [second["id"]]


def test_a_corrected_price_outdates_the_reconciliation(book, compare):
    compare(T1, T2, T3, record=True)
    assert lines(book.reconciliations(), "subject status") == ["trades reconciled"]
    load(book, f"{TRADES}\n{T1.replace('0.60', '0.61')}", amend=True, reason="Mistyped")
    assert lines(book.reconciliations(), "status") == ["changed"]
