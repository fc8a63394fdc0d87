"""The auditor's pack, checked by the lines that the manual gives to an auditor."""

import io
import json
import zipfile

import openpyxl
import pytest

from commands import Ledger, Refusal
from tests.books.march import MARCH
from tests.commands.audit.packs import checked, members
from tests.support import CLASSES, PRICES, TRADES, files, load, run


@pytest.fixture
def march():
    return MARCH.split("\n\n")


@pytest.fixture
def book(sqlite_ledger, march):
    load(sqlite_ledger, *march)
    return sqlite_ledger


def column(pack, report, name):
    header, *rows = openpyxl.load_workbook(io.BytesIO(pack[f"reports/{report}.xlsx"])).worksheets[0].values
    return [row[header.index(name)] for row in rows]


def sources(pack):
    return {content for name, content in pack.items() if name.startswith("sources/")}


def test_a_months_pack_holds_its_reports_and_files_and_no_other_months(ledger, march, tmp_path):
    of_march = files(tmp_path, *march)
    statement, late, april = files(
        tmp_path,
        "account,class,net\nHOUSE,ALFA,5",
        f"{TRADES}\nL1,2023-03-14,HOUSE,ALFA,2023-06,C,10,buy,2,0.6",
        f"{TRADES}\nT2,2023-04-03,HOUSE,ALFA,2023-06,C,10,buy,1,0.6",
    )
    ledger.import_files(*of_march)
    ledger.reconcile(statement, "2023-03-31", record=True)
    ledger.close_day("2023-03-31")
    ledger.import_files(late, april, reason="<script>late</script>")
    report = ledger.evidence(tmp_path / "march.zip", "2023-03-31", since="2023-03-01")
    pack = members(tmp_path / "march.zip")
    assert sources(pack) == {path.read_bytes() for path in (*of_march, statement, late)}
    assert column(pack, "positions", "long") == [7]
    assert column(pack, "trades", "id") == ["T1", "L1"]
    assert column(pack, "rollforward", "bought") == [7]
    assert column(pack, "cash", "amount") == [-1500, -600]
    assert column(pack, "valuation", "cost") == [2100]
    # The late trade is posted in April.
    assert column(pack, "journal", "amount")[:2] == [1500, -1500] and -600 not in column(
        pack, "journal", "amount"
    )
    assert column(pack, "restating-events", "key") == ["L1"]
    assert column(pack, "reconciliations", "status") == ["changed"]
    summary = pack["summary.html"].decode()
    assert "-2,100.00" in summary and "&lt;script&gt;late" in summary and "was restated" in summary
    assert any("was restated" in finding for finding in report.findings)
    head, seal = checked(tmp_path).stdout.split()
    assert head == ledger.point().hash and f"Seal: {seal}" in report.notes

    signed = ledger.evidence(tmp_path / "then.zip", "2023-03-31", known_at="close:2023-03-31")
    assert signed.findings == []
    then = members(tmp_path / "then.zip")
    assert column(then, "positions", "long") == [5] and late.read_bytes() not in sources(then)


@pytest.mark.parametrize("change", ["edited", "removed", "added", "head", "subject", "sequence", "not_kept"])
@pytest.mark.slow
def test_the_check_fails_on_a_pack_that_was_touched(book, tmp_path, change):
    book.evidence(tmp_path / "march.zip")
    assert checked(tmp_path).returncode == 0
    pack = members(tmp_path / "march.zip")
    if change == "removed":
        del pack["reports/cash.xlsx"]
    elif change == "head":
        pack["manifest.json"] = pack["manifest.json"].replace(book.point().hash.encode(), b"0" * 64)
    elif change in ("subject", "sequence", "not_kept"):
        pack["manifest.json"] = json.dumps({**json.loads(pack["manifest.json"]), change: 1})
    else:
        pack["summary.html" if change == "edited" else "more.txt"] = b"All is well"
    with zipfile.ZipFile(tmp_path / "march.zip", "w") as archive:
        for name, content in pack.items():
            archive.writestr(name, content)
    assert "AssertionError" in checked(tmp_path).stderr


def test_an_actions_pack_has_the_price_behind_k_in_both_its_versions(demo_folder):
    with Ledger(demo_folder / "ledger.db") as ledger:
        ledger.evidence(demo_folder / "ubi.zip", action="UBI-2017")
    pack = members(demo_folder / "ubi.zip")
    behind = {
        (demo_folder / "2017" / name).read_bytes()
        for name in ("shares.csv", "corrected-cum-price.csv", "actions.toml")
    }
    assert behind <= sources(pack)
    assert set(column(pack, "adjustments", "ratio")) == {0.953116}
    assert "UBI1" in column(pack, "positions-ex", "class")


def test_a_file_that_was_not_kept_is_named(tmp_path, march, monkeypatch):
    monkeypatch.setenv("CLEARING_LEDGER_KEEP_MB", "0")
    with Ledger(tmp_path / "ledger.db") as ledger:
        load(ledger, *march)
    run("evidence", "--to", "2023-03-31", cwd=tmp_path)
    pack = members(tmp_path / "evidence-2023-03-31.zip")
    assert sources(pack) == set() and len(json.loads(pack["manifest.json"])["not_kept"]) == 5


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.zip", {"action": "NONE"}, "no action NONE"),
        ("a.zip", {"action": "OLD", "since": "2023-03-01"}, "of an action or of a period"),
        ("a.zip", {"since": "2023-05-01"}, "after its end"),
        ("ledger.db", {}, "End it in .zip"),
        ("nowhere/a.zip", {}, "Cannot write"),
    ],
)
def test_a_refusal_leaves_no_file(book, tmp_path, name, options, message):
    with pytest.raises(Refusal, match=message):
        book.evidence(tmp_path / name, **options)
    assert list(tmp_path.glob("*.zip*")) == []


TWO_SERIES = f"""
{CLASSES}
2023-01-02,ALFA,option,idem,ALFA,500,,

{TRADES}
T1,2023-03-29,HOUSE,ALFA,2023-06,C,10,buy,5,0.6
T2,2023-03-29,HOUSE,ALFA,2023-06,C,11,buy,5,0.3
"""


def priced_pack(ledger, folder, days_by_strike, *others):
    """March 2023 ends on a Friday, and the pack runs to the Sunday."""
    rows = [
        f"2023-03-{day},ALFA,2023-06,C,{strike},0.5"
        for strike, days in days_by_strike.items()
        for day in days
    ]
    load(ledger, TWO_SERIES, *(["\n".join([PRICES, *rows])] if rows else []), *others)
    report = ledger.evidence(folder / "march.zip", "2023-04-02", since="2023-03-01")
    return report, members(folder / "march.zip")["summary.html"].decode()


@pytest.mark.parametrize(
    ("days_by_strike", "told"),
    [
        ({}, "The options are not valued, because none has a settlement price on 2023-04-02"),
        # As a firm does that records only the prices that an action's differentials need.
        ({10: [29], 11: [29]}, "The options are not valued"),
        ({10: [29, 31], 11: [29, 30, 31]}, "No settlement price of ALFA 2023-06-16 C 10 on 2023-03-30"),
    ],
)
def test_a_gap_in_the_values_is_named_and_is_no_finding(sqlite_ledger, tmp_path, days_by_strike, told):
    report, summary = priced_pack(sqlite_ledger, tmp_path, days_by_strike)
    assert report.findings == []
    assert told in summary and told in " ".join(report.notes) and "No report has a finding" not in summary


@pytest.mark.parametrize(
    ("days_by_strike", "strikes"), [({10: [31]}, [11]), ({10: [29, 30], 11: [29, 30]}, [10, 11])]
)
def test_a_ledger_that_prices_its_options_must_price_them_at_the_end(
    sqlite_ledger, tmp_path, days_by_strike, strikes
):
    uncosted = "date,account,class,expiry,put_call,strike,long,short\n2023-03-29,B,ALFA,2023-06,C,11,1,0"
    report, summary = priced_pack(sqlite_ledger, tmp_path, days_by_strike, uncosted)
    assert report.findings == [f"No settlement price of ALFA 2023-06-16 C {k} on 2023-03-31" for k in strikes]
    assert "The cost of B" in summary


def test_a_pack_with_every_price_has_no_gap(sqlite_ledger, tmp_path):
    report, summary = priced_pack(sqlite_ledger, tmp_path, {10: [29, 30, 31], 11: [29, 30, 31]})
    assert report.findings == [] and "No report has a finding" in summary and "incomplete" not in summary
