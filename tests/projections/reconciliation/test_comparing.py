"""What is compared with what."""

import json

import pytest

from commands import Ledger, Refusal
from commands.writers import rendered
from tests.support import CLASSES, TRADES, action, classes, files, lines, load, run

SERIES = "class,expiry,put_call,strike"
REPORTS = {
    "positions": lambda ledger, day: ledger.positions(day),
    "by class": lambda ledger, day: ledger.positions(day, by_class=True),
    "parameters": lambda ledger, day: ledger.parameters(day),
    "cash": lambda ledger, day: ledger.cash(day, since="2017-06-01"),
    "by account": lambda ledger, day: ledger.cash(day, by_account=True),
    "adjustments": lambda ledger, _: ledger.adjustments(),
}


@pytest.mark.parametrize("file_format", ["csv", "json", "xlsx"])
@pytest.mark.parametrize("name", REPORTS)
def test_own_reports_agree_now_and_differ_from_before_the_correction(demo_folder, name, file_format):
    path, day = demo_folder / f"statement.{file_format}", "2017-06-12"
    with Ledger(demo_folder / "ledger.db") as ledger:
        own = REPORTS[name](ledger, day)
        path.write_bytes(rendered(own, file_format, None))
        report = ledger.reconcile(path, day)
        assert report.rows == []
        assert f"{len(own.rows)} of their {len(own.rows)} rows agree" in " ".join(report.notes)
        corrected = ledger.log(kind="underlying_price", corrections=True).rows[0]["sequence"]
        assert ledger.reconcile(path, day, known_at=corrected - 1).rows


def test_an_italian_net_statement(compare):
    report = compare(
        """
        Conto;Classe;Scadenza;Tipo;Strike;Saldo
        A;UBI1;15/09/2017;Call;3,2406;10
        A;UBIA;15/09/2017;Call;3,4;2
        A;UBI1;15/09/2017;Future;0;8
        G;UBI1;15/09/2017;Call;3,4312;-6
        """
    )
    assert report.rows == []
    assert "Positions are compared net" in report.notes


def test_a_row_for_each_side(compare):
    rows = "G,UBI1,2017-09,C,3.4312,Long,4\nG,UBI1,2017-09,C,3.4312,Short,10"
    report = compare(f"account,{SERIES},side,quantity\n{rows}", covered="accounts")
    assert report.rows == []
    assert "Not covered by the statement, and not compared: 3 of our rows" in report.notes


def test_without_a_status_only_a_cum_class_is_expected_beside_open_contracts(compare):
    header = f"account,{SERIES},long,short"
    cum = compare(f"{header}\nA,UBI,2017-09,C,3.4,10,0\nA,UBI,2017-09,,,8,0", "2017-06-09", account="A")
    assert cum.rows == []
    assert any("contracts in delivery are not compared: 1" in note for note in cum.notes)
    ex = compare(f"{header}\nA,UBI1,2017-09,C,3.2406,10,0\nA,UBI1,2017-09,,,8,0", account="A")
    assert lines(ex, "class difference") == ["UBIA only ours"]


def test_a_tolerance_holds_for_amounts_only(compare):
    cash = "account,amount\nA,246.70\nG,-350\nZ,0.04"
    assert lines(compare(cash, "2017-06-13", tolerance="0.04"), "account gap") == ["A -0.05"]
    assert compare(cash, "2017-06-13", tolerance="0.05").rows == []
    assert compare("account,class,net\nG,UBI1,-5", account="G", tolerance=5).findings == ["1 difference"]


def test_an_empty_statement_lacks_everything(compare):
    assert lines(compare(f"account,{SERIES},long,short"), "difference") == ["only ours"] * 4


def test_an_empty_cell_is_no_zero(compare):
    with pytest.raises(Refusal, match=r"line 2, column short: A value is missing\. Write 0"):
        compare("account,class,long,short\nA,UBI1,,")
    assert lines(compare("account,amount\nA,\nG,-350\nZ,", "2017-06-13"), "account") == ["A", "Z"]
    report = compare("class,type,margin_interval,minimum_margin\nUBI,,19.75,", covered="classes")
    assert lines(report, "type difference ours theirs") == [
        "future minimum_margin 20 -",
        "option minimum_margin 20 -",
    ]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("date,class,net\n2017-06-09,UBI,1", {}, "dated 2017-06-09, not 2017-06-12"),
        ("class,long\nUBI,1", {}, "column short: A statement with long needs this column"),
        ("class,long,short\nUBI,1,-1", {}, "line 2, column short, value '-1': This cannot be negative"),
        ("class,long,short,net\nUBI,3,1,4", {}, "not long less short"),
        ("account,class,net\n,UBI,4", {}, "line 2, column account: A value is missing"),
        (f"{SERIES},net\nUBI,2017-09,C,,4", {}, "needs both put_call and strike"),
        ("class,net,status\nUBI,4,shut", {}, "no known status"),
        ("class,net\nUBI,4", {"tolerance": "NaN"}, "not a tolerance"),
        ("class,net\nUBI,4", {"action": "UBI-2017"}, "Leave out --action"),
        ("cum_strike,ex_strike\n3.4,3.2406", {"action": "NONE"}, "There is no action NONE"),
        ("colour,size\nred,4", {}, "No known header"),
    ],
)
def test_refusals(compare, text, options, message):
    with pytest.raises(Refusal) as refused:
        compare(text, **options)
    assert message in str(refused.value)


def test_series_named_by_isin_or_in_fixml(book, compare, tmp_path):
    load(book, f"date,{SERIES},isin\n2017-06-12,UBI1,2017-09,C,3.4312,IT0000000001")
    report = compare("account,isin,net\nG,IT0000000001,-6\nG,IT0000000002,1", account="G")
    assert lines(report, "class difference") == ["IT0000000002 only theirs"]
    fixml = tmp_path / "positions.xml"
    fixml.write_text(
        '<FIXML><PosRpt BizDt="2017-06-12" Acct="G"><Instrmt Sym="UBI1" SecTyp="OPT" MMY="201709" '
        'PutCall="1" StrkPx="3.4312"/><Qty Typ="FIN" Long="4" Short="9"/></PosRpt></FIXML>'
    )
    assert lines(book.reconcile(fixml, covered="accounts"), "difference ours theirs") == ["short 10 9"]


def test_colliding_strikes_are_told_apart(tmp_path):
    trades = (
        f"{TRADES}\nT1,2021-03-01,A,KAP,2021-06,C,0.04,buy,1,1\nT2,2021-03-01,A,KAP,2021-06,C,0.05,buy,2,1"
    )
    with Ledger(tmp_path / "ledger.db") as ledger:
        load(ledger, classes("eurex", lot=100), trades, action("other", "ratio = 0.4", venue="eurex"))
        rows = "KAP,2021-06,C,0.02,0.04,2\nKAP,2021-06,C,0.02,0.05,1"
        exchanged, summed = files(
            tmp_path, f"{SERIES},original_strike,net\n{rows}", f"{SERIES},net\nKAP,2021-06,C,0.02,3"
        )
        assert lines(ledger.reconcile(exchanged, "2021-03-22"), "ours theirs") == ["1 2", "2 1"]
        assert ledger.reconcile(summed, "2021-03-22").rows == []


def test_currencies_are_never_added(book, compare):
    load(
        book,
        f"{CLASSES},currency\n2017-01-02,NES,option,eurex,NES,100,,,CHF",
        f"{TRADES}\nT9,2017-06-13,G,NES,2017-09,C,80,buy,1,2",
    )
    with pytest.raises(Refusal, match="several currencies"):
        compare("account,amount\nG,-550", "2017-06-13")


def test_an_unreliable_ledger_does_not_reconcile_cleanly(book, compare):
    book.cancel("price", "2017-06-13/UBI1/2017-09-15", reason="wrong")
    report = compare("account,amount\nA,\nG,-350", "2017-06-13", record=True)
    assert report.rows == []
    assert "No settlement price" in report.findings[0]
    assert lines(book.reconciliations(), "status") == ["unreliable"]


def test_the_command_exits_1_on_differences_and_writes_nothing(book, tmp_path):
    right, wrong = files(tmp_path, "class,net\nUBI1,12\nUBIA,2", "class,net\nUBI1,13\nUBIA,2")
    head = book.point()
    run("reconcile", right, "--date", "2017-06-12", cwd=tmp_path)
    done = run("reconcile", wrong, "--date", "2017-06-12", "--format", "json", cwd=tmp_path, status=1)
    (row,) = json.loads(done.stdout)
    assert (row["class"], row["ours"], row["theirs"], row["gap"], row["line"]) == ("UBI1", "12", "13", "1", 2)
    assert book.point() == head


@pytest.mark.parametrize("sign", ["$", "£"])
def test_an_amount_under_the_sign_of_another_currency_never_agrees(compare, sign):
    # G sold 10 calls on 500 shares at 0.19.
    text = "date,account,amount ({})\n2017-06-06,G,950.00"
    assert compare(text.format("€"), "2017-06-06", covered="accounts").rows == []
    with pytest.raises(Refusal, match=r"line 2.*ours is in EUR"):
        compare(text.format(sign), "2017-06-06", covered="accounts")


def test_pages_of_accounts_give_the_answer_of_the_whole_book(compare, monkeypatch):
    text = """
        account,class,expiry,put_call,strike,lot,long,short
        A,UBI,2017-09,C,3.4,500,10,0
        A,UBI1,2017-09,,,525,8,0
        G,UBI1,2017-09,C,3.4312,525,4,10
        Q,UBI1,2017-09,,,525,1,0
    """
    # A filter on the share compares the rows all at once.
    whole = compare(text, underlying="UBI", covered="accounts")
    monkeypatch.setattr("projections.reconciliation.subjects.positions.ROWS_IN_A_PAGE", 1)
    paged = compare(text, covered="accounts")
    assert (paged.rows, paged.notes) == (whole.rows, whole.notes)
    assert {row["account"] for row in paged} == {"A", "Q"}
