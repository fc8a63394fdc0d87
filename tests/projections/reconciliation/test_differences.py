"""The life of a recorded difference. 2 March 2023 is a Thursday."""

import gzip
import json

import pytest

from commands import Ledger, ReadOptions, Refusal
from tests.support import CLASSES, TRADES, action, files, lines, load, run

HEADER = "account,class,expiry,put_call,strike,long,short"
THU, FRI, MON, TUE, WED = (f"2023-03-0{day}" for day in (2, 3, 6, 7, 8))
BOOK = f"""
    {CLASSES}
    2023-01-02,ALFA,option,idem,ALFA,500,,
    2023-01-02,BETA,option,idem,BETA,100,,

    {TRADES}
    T1,{THU},A,ALFA,2023-06,C,10,buy,5,0.6
    T2,{THU},B,BETA,2023-06,P,20,sell,2,1
"""
OF_B = "B,BETA,2023-06,P,20,0,2"


def statement(long=5):
    return f"{HEADER}\nA,ALFA,2023-06,C,10,{long},0\n{OF_B}"


@pytest.fixture
def book(tmp_path):
    with Ledger(tmp_path / "ledger.db") as ledger:
        load(ledger, BOOK)
        yield ledger


@pytest.fixture
def keep(book, tmp_path):
    return lambda day, text, **options: book.reconcile(files(tmp_path, text)[0], day, record=True, **options)


def standing(book, day=None, names="gap first_seen last_seen age status", **options):
    return lines(book.differences(day, **options), names)


def test_a_difference_keeps_its_id_ages_is_explained_and_closes(ledger, tmp_path):
    load(ledger, BOOK)
    wrong, right = files(tmp_path, statement(8), statement())
    (first,), (second,) = (ledger.reconcile(wrong, day, record=True) for day in (THU, MON))
    assert first["id"] == second["id"]
    assert standing(ledger) == [f"3 {THU} {MON} 2 open"]
    assert standing(ledger, FRI) == [f"3 {THU} {THU} 1 open"]
    assert ledger.differences().findings == ["1 difference is open"]
    unexplained = ledger.point().sequence

    assert ledger.explain(first["id"].lower(), reason="Late give-up").recorded == 1
    assert ledger.explain(first["id"], reason="Late give-up").skipped == 1
    assert standing(ledger, THU, "status explanation") == ["explained Late give-up"]
    assert ledger.differences().findings == []
    assert standing(ledger, names="status", known_at=unexplained) == ["open"]

    assert f"Closed: {first['id']}" in ledger.reconcile(right, TUE, record=True).notes
    assert standing(ledger) == []
    assert standing(ledger, WED, "status closed_on age", closed=True) == [f"closed {TUE} 3"]
    assert standing(ledger, MON, "status") == ["explained"]
    assert ledger.verify().findings == []


def test_age_counts_the_venues_trading_days(book, keep):
    keep("2023-04-06", statement(8))
    assert standing(book, "2023-04-11", "age") == ["1"]  # Good Friday and Easter Monday


def test_an_explanation_holds_while_the_gap_does(book, keep):
    (row,) = keep(THU, statement(8))
    book.explain(row["id"], reason="Three are given up")
    load(book, f"{TRADES}\nT3,{FRI},A,ALFA,2023-06,C,10,buy,10,0.6")
    keep(FRI, statement(18))
    assert standing(book, names="ours theirs status") == ["15 18 explained"]
    assert f"Open again, since the gap has changed: {row['id']}" in keep(MON, statement(45)).notes
    assert standing(book, names="id gap first_seen status explanation") == [f"{row['id']} 30 {THU} open -"]
    assert "It was long +3 when it was explained" in book.differences().rows[0]["note"]
    assert standing(book, FRI, "status") == ["explained"]


def test_an_earlier_gap_is_explained_by_its_date(book, keep):
    (row,) = keep(THU, statement(8))
    keep(FRI, statement(9))
    book.explain(row["id"], reason="Three", date=THU)
    assert (standing(book, THU, "status"), standing(book, FRI, "status")) == (["explained"], ["open"])


def test_one_that_comes_back_is_young_and_unexplained(book, keep):
    (row,) = keep(THU, statement(8))
    book.explain(row["id"], reason="Theirs")
    keep(FRI, statement())
    keep(MON, statement(8))
    assert standing(book) == [f"3 {MON} {MON} 0 open"]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (f"{HEADER}\n{OF_B}", {"covered": "accounts"}),
        (f"{HEADER}\n{OF_B}", {"covered": "classes"}),
        (statement(8), {"account": "B"}),
        (statement(8), {"symbol": "BETA"}),
        (statement(8), {"underlying": "BETA"}),
        (statement(), {"net": True}),
        ("account,class,long,short\nA,ALFA,5,0\nB,BETA,0,2", {}),
        ("class,expiry,put_call,strike,long,short\nALFA,2023-06,C,10,5,0\nBETA,2023-06,P,20,0,2", {}),
        ("account,amount\nA,0", {}),
    ],
)
def test_a_comparison_that_could_not_have_seen_it_leaves_it_open(book, keep, text, options):
    keep(THU, statement(8))
    assert keep(FRI, text, **options).rows == []
    assert standing(book) == [f"3 {THU} {THU} 1 open"]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (f"{HEADER}\nA,ALFA,2023-06,C,10,5,0", {"covered": "both"}),
        (statement(), {"account": ["A", "B"]}),
        (statement(), {"underlying": "ALFA"}),
        ("class,expiry,put_call,strike,long,short\nALFA,2023-06,C,10.00,5,0", {"account": "A"}),
        (f"{HEADER},status,version\nA,ALFA,2023-06,C,10,5,0,open,0\nB,BETA,2023-06,P,20,0,9,open,0", {}),
    ],
)
def test_a_partial_comparison_closes_what_it_covers(book, keep, text, options):
    keep(THU, statement(8))
    keep(FRI, text, **options)
    assert standing(book, account="A") == []


def test_a_finer_comparison_closes_a_sum_only_if_all_its_parts_agree(book, keep):
    keep(THU, "class,net\nALFA,8\nBETA,-2")
    keep(FRI, statement(8))
    assert standing(book, names="account class gap") == ["- ALFA 3", "A ALFA 3"]
    keep(MON, statement())
    assert standing(book) == []


def test_a_term_stays_in_question_until_a_statement_gives_it(book, keep):
    header = f"{HEADER},lot\nA,ALFA,2023-06,C,10,5,0"
    keep(THU, f"{header},525", account="A")
    keep(FRI, statement())
    keep(MON, f"{header},", account="A")
    assert standing(book, names="difference ours theirs") == ["lot 500 525"]
    keep(TUE, f"{header},500", account="A")
    assert standing(book) == []


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (1, 2, 0), (2, 0, 1)])
def test_the_order_of_recording_does_not_matter(book, keep, order):
    days = [(THU, statement(8)), (MON, statement(8)), (TUE, statement())]
    ids = {row["id"] for turn in order for row in keep(*days[turn])}
    assert len(ids) == 1
    assert (standing(book, MON), standing(book, TUE)) == ([f"3 {THU} {MON} 2 open"], [])


def test_an_agreement_from_before_a_late_trade_does_not_close_what_that_trade_opened(book, keep):
    keep(TUE, statement())
    early = book.point().sequence
    load(book, f"{TRADES}\nT3,{THU},A,ALFA,2023-06,C,10,buy,1,0.6", reason="Late")
    keep(MON, statement())
    assert keep(WED, statement(), known_at=early).rows == []
    assert standing(book, WED, "gap status") == ["-1 open"]


def test_the_right_file_takes_the_place_of_a_wrong_one(book, keep):
    (row,) = keep(THU, statement(8))
    book.explain(row["id"], reason="Theirs")
    keep(FRI, statement(8))
    keep(FRI, f"{HEADER}\nA,ALFA,2023-06,C,10,5,0\nZ,ALFA,2023-06,C,11,1,0")
    assert standing(book, names="account") == ["B", "Z"]
    keep(FRI, statement(8))
    assert standing(book) == [f"3 {THU} {FRI} 1 explained"]
    assert "Already recorded" in " ".join(keep(FRI, statement(8)).notes)


def test_cancelling_a_comparison_withdraws_what_it_saw_and_what_it_closed(book, keep):
    keep(THU, statement(8))
    keep(FRI, statement())
    thursday, friday = book.reconciliations()
    book.cancel("reconciliation", friday["key"], reason="Another member's file")
    assert standing(book, FRI, "status") == ["open"]
    with pytest.raises(Refusal, match="cannot be cancelled"):
        book.cancel("difference", book.log(kind="difference").rows[0]["key"], reason="Away")
    book.cancel("reconciliation", thursday["key"], reason="Another member's file")
    assert standing(book, FRI) == []


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize("options", [{}, {"covered": "classes"}])
def test_a_difference_follows_its_series_through_an_action(book, keep, backwards, options):
    load(book, action("other", "ratio = 0.8", underlying="ALFA", ex_date=MON))
    load(book, f"{TRADES}\nT3,{MON},A,ALFA,2023-06,C,10,buy,1,0.6")
    standard = f"{HEADER}\nA,ALFA,2023-06,C,10,1,0\n{OF_B}"
    days = [(FRI, statement(8)), (MON, f"{standard}\nA,ALFA1,2023-06,C,8,8,0")]
    ids = {row["id"] for day in days[:: -1 if backwards else 1] for row in keep(*day, **options)}
    assert len(ids) == 1
    assert standing(book, names="class strike gap first_seen") == [f"ALFA1 8 3 {FRI}"]


def test_the_standard_class_does_not_answer_for_the_adjusted_one(book, keep):
    keep(FRI, statement(8))
    load(book, action("other", "ratio = 0.8", underlying="ALFA", ex_date=MON))
    load(book, f"{TRADES}\nT3,{MON},A,ALFA,2023-06,C,10,buy,1,0.6")
    assert keep(MON, statement(1), covered="classes").rows == []
    assert standing(book, names="gap") == ["3"]
    keep(TUE, f"{statement(2)}\nA,ALFA1,2023-06,C,8,8,0")
    assert standing(book, names="class gap first_seen") == [f"ALFA1 3 {FRI}", f"ALFA 1 {TUE}"]


def test_one_that_ends_only_by_expiry_says_so(book, keep):
    load(book, "date,underlying,price\n2023-06-15,ALFA,5\n2023-06-15,BETA,50")
    (row,) = keep("2023-06-15", statement(8))
    assert (
        f"Closed only by expiry, so check its cash and deliveries: {row['id']}"
        in keep("2023-06-19", HEADER).notes
    )
    assert "had expired" in book.differences(closed=True).rows[0]["note"]


def test_a_days_cash_is_closed_only_by_a_comparison_of_that_day(book, keep):
    keep(THU, "account,amount\nA,-1510\nB,200")
    keep(FRI, "account,amount\nA,0")
    assert standing(book, names="subject date gap") == [f"cash {THU} -10.00"]
    keep(MON, f"date,account,amount\n{THU},A,-1510\n{THU},B,200\n{MON},A,0")
    assert standing(book, names="first_seen last_seen") == [f"{THU} {MON}"]
    keep(THU, "account,amount\nA,-1500\nB,200")
    assert standing(book) == []


def test_parameters_and_adjustments_are_kept_too(book, keep):
    load(book, action("other", "ratio = 0.8", underlying="ALFA", ex_date=MON))
    keep(THU, "class,multiplier\nALFA,500\nBETA,1000")
    keep(MON, "cum_strike,ex_strike\n10,8.5")
    assert standing(book, names="subject action ours theirs") == [
        "parameters - 100 1000",
        "adjustments A1 8.0000 8.5",
    ]
    keep(FRI, "class,multiplier\nALFA,500\nBETA,100")
    keep(MON, "cum_strike,ex_strike\n10,8")
    assert standing(book) == []


@pytest.mark.slow
def test_thousands_of_differences_have_ids_of_their_own(book, keep):
    rows = "\n".join(f"C{number},ALFA,2023-06,C,10,1,0" for number in range(6000))
    report = keep(THU, f"{statement()}\n{rows}")
    assert len({row["id"] for row in report}) == len(book.differences().rows) == 6000
    assert "New accounts" not in " ".join(report.notes)
    keep(FRI, statement())
    assert standing(book) == []


def test_explaining_needs_a_known_id_and_words(book, keep):
    (row,) = keep(THU, statement(8))
    with pytest.raises(Refusal, match="There is no difference 'D1'"):
        book.explain(row["id"], "D1", reason="Why")
    with pytest.raises(Refusal, match="needs a difference and a reason"):
        book.explain(row["id"], reason=" ")
    assert standing(book, names="status") == ["open"]


def test_the_commands(book, keep, tmp_path):
    keep(THU, statement(8))
    (row,) = json.loads(run("differences", "--format", "json", cwd=tmp_path, status=1).stdout)
    run("explain", row["id"], "--reason", "Theirs", cwd=tmp_path)
    assert "explained" in run("differences", cwd=tmp_path).stdout


def dated(day, long):
    return f"date,{HEADER}\n{day},A,ALFA,2023-06,C,10,{long},0\n{day},{OF_B}"


def test_a_folder_of_statements_is_one_write_in_the_order_of_their_days(book, tmp_path):
    (folder := tmp_path / "statements").mkdir()
    files(folder, dated(MON, 8), dated(THU, 8), f"date,account,amount\n{THU},A,-1500\n{THU},B,200")
    report = book.reconcile(folder, record=True)
    assert lines(report, "statement_date gap") == [f"{THU} 3", f"{MON} 3"]
    assert {row["id"] for row in report} == {book.differences().rows[0]["id"]}
    assert standing(book) == [f"3 {THU} {MON} 2 open"]
    assert len({row["write"] for row in book.log(kind="reconciliation")}) == 1
    head = book.point()
    book.reconcile(folder, record=True)
    assert book.point() == head

    files(folder, dated(TUE, 5), statement())
    with pytest.raises(Refusal, match=r"file5\.csv: Among several, a statement must give its date"):
        book.reconcile(folder, record=True)
    assert book.point() == head


def test_a_packed_statement_is_kept_as_it_was_read(book, tmp_path):
    packed = tmp_path / "positions.csv.gz"
    packed.write_bytes(gzip.compress(dated(THU, 8).encode()))
    book.reconcile(packed, record=True)
    (row,) = book.differences()
    assert book.original(row["sequence"]).content == dated(THU, 8).encode()


def test_one_partys_statement_neither_closes_nor_replaces_anothers(book, keep):
    (house,) = keep(THU, statement(8))
    keep(THU, statement(), party="broker")
    keep(FRI, statement(), party="Broker")
    assert standing(book, names="id party gap status") == [f"{house['id']} - 3 open"]
    (broker,) = keep(MON, statement(8), party="BROKER")
    assert broker["id"] != house["id"]
    keep(TUE, statement())
    assert standing(book, names="id party status") == [f"{broker['id']} BROKER open"]


def test_a_difference_that_another_file_of_its_day_took_away_stays_on_the_record(book, keep):
    (row,) = keep(THU, statement(8))
    assert "record it with --party NAME" in " ".join(keep(THU, statement()).notes)
    assert standing(book) == []
    (gone,) = book.differences(closed=True)
    assert (gone["id"], gone["gap"], gone["status"]) == (row["id"], 3, "closed")
    assert "That day was compared again" in gone["note"]


def test_status_finds_a_changed_comparison_that_no_later_one_covers(book, keep):
    # 5 × 500 × 0.60 was paid, and 2 × 100 × 1 received.
    keep(THU, "account,amount\nA,-1500\nB,200")
    keep(FRI, "account,amount\nA,0")
    keep(THU, statement())
    keep(FRI, f"{HEADER}\n{OF_B}", covered="accounts")
    load(book, f"{TRADES}\nT3,{THU},A,ALFA,2023-06,C,10,buy,1,0.6")
    again = [row["what"] for row in book.status(FRI) if row["topic"] == "reconciliation"]
    assert sorted(what.split(":")[0].split()[-1] for what in again) == ["cash", "positions"]


def test_the_mapping_of_a_statement_is_kept_and_goes_into_the_pack(book, keep, tmp_path):
    (mapping := tmp_path / "theirs.toml").write_text('[columns]\nlong = "Haben"\n')
    keep(THU, statement().replace("long", "Haben"), options=ReadOptions(mapping=mapping))
    assert any(row["file"].endswith("theirs.toml") for row in book.evidence(tmp_path / "pack.zip"))
    assert book.verify().findings == []


@pytest.mark.parametrize("name", ["trades", "rollforward", "deliveries", "cover", "history", "margin"])
def test_a_report_that_is_empty_for_an_omnibus_account_says_why(book, name):
    load(book, "account,netting,parent\nA,net,OMNI")
    assert "OMNI has accounts beneath it" in " ".join(getattr(book, name)(account="OMNI").notes)


def test_a_client_is_shown_the_differences_of_the_omnibus_account_that_it_was_summed_into(book, keep):
    load(book, "account,netting,parent\nA,net,OMNI")
    keep(THU, statement(8).replace("\nA,", "\nOMNI,"))
    assert standing(book, names="account gap", account="A") == ["OMNI 3"]
    assert "1 difference is open" in book.status(account="A").findings
    assert standing(book, account="B") == []
