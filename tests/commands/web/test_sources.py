"""From a figure to the line of the file that it came from."""

import gzip
import html
import re
import zipfile
from hashlib import sha256

import openpyxl
import pytest
from playwright.sync_api import expect

from commands import Ledger
from tests.commands.web.browsing import column, follow, link, region
from tests.commands.web.office import MARKUP
from tests.support import TRADES, action, classes, load

ROWS = [TRADES, *(f"T{n},2021-03-01,Zoë,KAP,2021-06,C,10,buy,{n},1" for n in range(2, 601))]


def marked(page):
    return region(page, "The file's lines").locator("[aria-current]")


def test_the_headline_position_leads_to_the_line_of_its_trade(open_page, client, demo_original):
    page = open_page(client)
    page.goto("/positions?date=2017-06-12&account=HOUSE&class=UBIA")
    follow(link(region(page, "Positions"), "History"))
    assert column(page, "step").all_inner_texts() == ["trade", "exercise", "left cum"]
    assert column(page, "class").all_inner_texts() == ["UBI", "UBI", "UBIA"]
    follow(column(page, "sequence").get_by_role("link").first)
    trade = page.get_by_role("row").filter(has=page.get_by_role("rowheader", name="id", exact=True))
    trade_id = trade.get_by_role("cell").inner_text()
    follow(link(page, "2017/trades.csv"))
    expect(marked(page).locator("code")).to_have_text(re.compile(f"^{trade_id},"))
    expect(marked(page)).to_be_in_viewport()
    with page.expect_download() as download:
        link(page, "Download the file").click()
    assert download.value.suggested_filename == "trades.csv"
    assert download.value.path().read_bytes() == (demo_original / "2017/trades.csv").read_bytes()


def test_a_difference_leads_to_its_statement(open_page, office_client):
    page = open_page(office_client)
    for address in ("/differences", "/reconciliations", "/accounts/HOUSE"):
        page.goto(address)
        follow(link(page, "theirs.csv"))
        expect(region(page, "The file's lines")).to_contain_text("HOUSE,ALFA,2023-06,C,10,24,0")


def test_a_difference_leads_to_its_line_and_not_to_an_account_that_we_lack(open_page, serving, tmp_path):
    theirs = tmp_path / "theirs.csv"
    theirs.write_text(
        "account,class,expiry,put_call,strike,long,short\n"
        "A,KAP,2021-06,C,10,4,0\nB,KAP,2021-06,C,10,9,0\nGHOST,KAP,2021-06,C,10,1,0\n"
    )
    with Ledger(tmp_path / "ledger.db") as ledger:
        trades = (f"T{name},2021-03-01,{name},KAP,2021-06,C,10,buy,4,1" for name in "ABC")
        load(ledger, classes(), "\n".join([TRADES, *trades]))
        ledger.reconcile(theirs, "2021-03-01", record=True)
        lines = {row["account"]: row["statement_line"] for row in ledger.differences()}
    assert lines == {"B": 3, "C": None, "GHOST": 4}
    with serving(tmp_path / "ledger.db") as client:
        page = open_page(client)
        page.goto("/differences")
        assert column(page, "account").get_by_role("link").all_inner_texts() == ["B", "C"]
        follow(page.get_by_role("link", name="theirs.csv").first)
        expect(marked(page).locator("code")).to_have_text("B,KAP,2021-06,C,10,9,0")


def test_markup_in_a_file_stays_text(open_page, office_client):
    page = open_page(office_client)
    page.goto("/actions/BETA-2023")
    follow(link(page, "beta.toml"))
    expect(region(page, "The file's lines")).to_contain_text(MARKUP)
    expect(page.locator("script")).to_have_count(0)


def test_an_action_and_its_proposal_lead_to_its_documents(open_page, serving, tmp_path):
    notice = f"<html><h1>Notice 7</h1>{MARKUP}</html>"
    (tmp_path / "notice.html").write_text(notice)
    terms = 'new_shares = 2; old_shares = 1; documents = ["notice.html"]'
    (tmp_path / "split.toml").write_text(action("split", terms).replace("\n ", "\n"))
    with Ledger(tmp_path / "ledger.db") as ledger:
        load(ledger, classes())
        ledger.import_files(tmp_path / "split.toml", propose=True, actor="maria")
        ledger.approve("P1", actor="carl")
    with serving(tmp_path / "ledger.db") as client:
        page = open_page(client)
        for address in ("/proposals/P1", "/actions/A1"):
            page.goto(address)
            follow(page.get_by_role("link", name="notice.html"))
            expect(region(page, "The file's lines")).to_contain_text(notice)
            expect(page.get_by_role("heading", name="Notice 7")).to_have_count(0)
        headers = client.get(f"/originals/{sha256(notice.encode()).hexdigest()}?download=true").headers
    assert headers["Content-Type"] == "application/octet-stream"
    assert headers["Content-Disposition"].startswith("attachment;")


def _plain(encoding, ending):
    def write(folder):
        (folder / "t.csv").write_bytes(ending.join(ROWS).encode(encoding))
        return folder / "t.csv"

    return write


def _gzipped(folder):
    (folder / "t.csv.gz").write_bytes(gzip.compress("\n".join(ROWS).encode()))
    return folder / "t.csv.gz"


def _zipped(folder):
    with zipfile.ZipFile(folder / "t.zip", "w") as archive:
        archive.writestr("t.csv", "\n".join(ROWS))
    return folder / "t.zip"


def _workbook(folder):
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row.split(","))
    book.save(folder / "t.xlsx")
    return folder / "t.xlsx"


def source_of_t400(folder, write):
    with Ledger(folder / "ledger.db") as ledger:
        load(ledger, classes())
        ledger.import_files(write(folder))
        return f"/originals/{ledger.log(kind='trade', key='T400').rows[0]['sequence']}"


def lines_of(response):
    return {int(n): text for n, text in re.findall(r"<span>(\d+)</span><code>(.*?)</code>", response.text)}


@pytest.mark.parametrize(
    "write", [_plain("utf-8-sig", "\r\n"), _plain("utf-16", "\n"), _plain("utf-8", "\r"), _gzipped, _zipped]
)
def test_a_long_file_opens_at_the_line_and_under_its_header(tmp_path, in_process, write):
    address = source_of_t400(tmp_path, write)
    with in_process(tmp_path / "ledger.db") as get:
        response = get(address)
        later = get(html.unescape(re.search(r'href="([^"]*)" rel="next"', response.text)[1]))
    assert 'id="L400" aria-current' in response.text
    assert lines_of(response) == {n: ROWS[n - 1] for n in (1, *range(350, 550))}
    assert lines_of(later) == {n: ROWS[n - 1] for n in (1, *range(550, 601))}


def test_a_workbook_is_a_download_with_its_row_named(tmp_path, in_process):
    address = source_of_t400(tmp_path, _workbook)
    with in_process(tmp_path / "ledger.db") as get:
        assert "look at row or line 400" in get(address).text
        assert get(f"{address}?download=true").content == (tmp_path / "t.xlsx").read_bytes()


def test_a_file_that_was_not_kept_says_so(tmp_path, in_process, monkeypatch):
    monkeypatch.setenv("CLEARING_LEDGER_KEEP_MB", "0")
    address = source_of_t400(tmp_path, _plain("utf-8", "\n"))
    with in_process(tmp_path / "ledger.db") as get:
        assert "was not kept" in get(address).text


@pytest.mark.parametrize(
    ("address", "status"),
    [("9999", 404), ("51?known_at=50", 404), ("trades.csv", 400), ("0" * 64, 400), ("51?line=0", 400)],
)
def test_only_a_file_of_the_log_can_be_asked_for(get, address, status):
    assert get(f"/originals/{address}").status_code == status
