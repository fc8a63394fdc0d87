"""An operator's morning in the browser: the overview, accounts, searches, and the reports behind them."""

import re

import pytest
from playwright.sync_api import expect

from commands.web.layouts import PAGES
from tests.commands.web.browsing import column, follow, link, region, submit
from tests.commands.web.office import ODD_NAMES, TODAY

ADDRESSES = [
    *("/", "/proposals/P1", "/accounts/OMNI", "/preview?action=ALFA-2023", "/journal?from=2023-03-01"),
    *("/diff?before=37", "/proposals?by=impact", "/history?account=HOUSE", "/positions?account=OMNI"),
    *(f"/{name}" for name in PAGES),
]


@pytest.fixture
def page(open_page, office_client):
    return open_page(office_client)


def card(page, title):
    return page.locator(".card").filter(has_text=title)


def test_the_overview_leads_with_the_days_work(page):
    page.goto("/")
    cards = page.get_by_role("group", name="To do today").get_by_role("link").all_inner_texts()
    assert [text.split("\n") for text in cards[:4]] == [
        ["Waiting for approval", "1"],
        ["Figures in doubt", "1"],
        ["Coming actions", "1"],
        ["Days not reconciled", "2"],
    ]


def test_a_proposal_shows_its_reason_facts_files_and_impact(page):
    page.goto("/")
    follow(link(page, "Review"))
    expect(page.get_by_role("main")).to_contain_text("The ticket says 9")
    assert (page.locator("del").inner_text(), page.locator("ins").inner_text()) == ("4", "9")
    # 5 more contracts × 500 × 0.60
    assert column(region(page, "Impact"), "change").all_inner_texts() == ["5", "-1,500.00", "-1,500.00"]
    expect(link(region(page, "Files and documents"), "amended.csv")).to_be_visible()
    follow(link(page, "amended.csv, line 2"))
    expect(page.locator(".listing [aria-current]")).to_contain_text("buy,9,0.60")


@pytest.mark.parametrize("address", ["/", "/valuation"])
def test_a_doubt_leads_to_the_event_behind_it(page, office_client, address):
    (doubt,) = office_client.get("/api/doubts").json()
    page.goto(address)
    follow(link(page, doubt["id"]))
    expect(page.get_by_role("main")).to_contain_text(f"clearing-ledger accept {doubt['id']}")
    follow(column(page, "events").get_by_role("link"))
    expect(page.get_by_role("heading", level=1)).to_contain_text("Action BETA-2023")


def test_a_coming_action_is_previewed_at_a_supposed_price(page):
    page.goto("/")
    follow(link(region(page, "Coming actions"), "Preview"))
    expect(card(page, "K").first).to_contain_text("0.896154")  # (4 × 10.40 + 5) / (5 × 10.40)
    page.get_by_label("Supposed cum price").fill("10")
    submit(page)
    expect(card(page, "K").first).to_contain_text("0.900000")
    expect(column(page, "ex_strike").first).to_have_text("9.00")
    expect(page.get_by_role("main")).to_contain_text("supposed to close at 10 ")
    follow(link(page, "ALFA-2023"))
    page.get_by_label("Supposed cum price").fill("20")
    submit(page)
    expect(card(page, "K").first).to_contain_text("0.850000")


def test_the_preview_in_the_menu_offers_the_coming_action_first(page):
    page.goto("/preview")
    follow(page.get_by_role("button", name="Preview"))
    expect(page.get_by_role("heading", level=1)).to_contain_text("ALFA-2023")


def test_unreconciled_days_keep_their_period_in_a_download(page):
    page.goto("/")
    follow(card(page, "Days not reconciled"))
    days = column(page, "date").all_inner_texts()
    assert set(days) == {"2023-04-03", TODAY}
    page.goto("/unreconciled")
    assert [row["date"] for row in page.request.get(link(page, "JSON").get_attribute("href")).json()] == days


def test_the_journal_sums_each_ledger_account_and_cites_its_events(page):
    page.goto("/journal?account=BRUNO")
    cash = region(page, "Movements of the ledger accounts").locator("tbody").filter(has_text="cash")
    # 3 contracts sold × 500 × 0.60
    assert [column(cash, side).inner_text() for side in ("debit", "credit")] == ["900.00", "0.00"]
    assert "900.00 ~ 0 EUR" in page.request.get(link(page, "beancount").get_attribute("href")).text()
    follow(column(page, "events").get_by_role("link").first)
    expect(page.get_by_role("heading", level=1)).to_contain_text("Trade T3")


@pytest.mark.parametrize("report", ["valuation", "pnl"])
def test_an_accounts_value_and_profit_lead_to_its_trades(page, report):
    page.goto(f"/{report}?by=account")
    follow(link(page.locator("tbody").filter(has_text="ANNA"), "By series"))
    expect(column(page, "unrealised")).to_have_text("-100.00")  # 4 × 500 × (0.55 - 0.60)
    follow(link(region(page, PAGES[report].title), "History"))
    expect(page.get_by_role("main")).to_contain_text("buy 4 at 0.6")


def test_an_allocation_leads_to_its_trade_and_its_account(page):
    page.goto("/allocations")
    follow(link(page, "T5"))
    expect(column(page, "key")).to_have_text("T5")
    page.go_back()
    follow(link(page, "FUND"))
    expect(column(region(page, "Positions"), "long")).to_have_text("3")


def test_every_link_of_an_omnibus_page_keeps_the_accounts_beneath_it(page):
    page.goto("/accounts/OMNI")
    expect(page.get_by_role("main")).not_to_contain_text("left out")
    assert column(region(page, "Trades"), "account").all_inner_texts() == ["ANNA", "BRUNO"]
    addresses = set(page.locator("main a[href*=within]").evaluate_all("all => all.map(a => a.href)"))
    reports = {re.search(r"/(\w+)\?", address)[1] for address in addresses}
    assert reports == {
        "positions",
        "trades",
        "cash",
        "margin",
        "rollforward",
        "valuation",
        "pnl",
        "history",
        "log",
    }
    for address in addresses:
        page.goto(address)
        expect(page.locator("tbody").first).to_be_visible()
        expect(page.get_by_role("main")).not_to_contain_text("left out")
    page.goto("/accounts/OMNI")
    follow(card(page, "Positions"))
    follow(link(page, "By account and series"))
    assert column(page, "account").all_inner_texts() == ["ANNA", "BRUNO"]


def test_a_parent_typed_as_a_filter_offers_the_accounts_beneath_it(page):
    page.goto("/trades?account=DESK")
    follow(link(page, "Include the accounts beneath it"))
    expect(column(page, "id")).to_have_text("T2")


@pytest.mark.parametrize("name", ODD_NAMES)
def test_an_account_with_any_name_has_a_page(page, name):
    page.goto("/accounts")
    listed = link(page, name).get_attribute("href")
    page.goto("/positions?by=series")
    assert link(page, name).get_attribute("href") == listed
    follow(link(page, name))
    page.get_by_label("Business date").fill("2023-04-03")
    submit(page)
    expect(page.get_by_role("heading", level=1)).to_have_text(f"Account {name} at the close of 2023-04-03")
    expect(column(page, "long")).to_have_text(str(ODD_NAMES.index(name) + 1))


@pytest.mark.parametrize(
    ("day", "words", "strike"),
    [
        ("2017-06-12", "3.2406", "3.2406"),
        ("2017-06-12", "strike:3.24060", "3.2406"),
        ("2017-06-08", "strike:3.4", "3.40"),
        ("2017-06-08", "3.400000", "3.40"),
    ],
)
def test_a_search_compares_numbers_by_value(open_page, client, day, words, strike):
    page = open_page(client)
    page.goto(f"/positions?date={day}")
    page.get_by_label("Rows containing").fill(words)
    submit(page)
    assert set(column(page, "strike").all_inner_texts()) == {strike}


def test_the_day_arrows_fit_a_thumb(page):
    page.set_viewport_size({"width": 360, "height": 800})
    page.goto("/positions")
    for name in ("Previous weekday", "Next weekday"):
        box = link(page, name).bounding_box()
        assert min(box["width"], box["height"]) >= 44


@pytest.mark.parametrize("address", ADDRESSES)
def test_a_page_has_tables_on_a_laptop_fits_a_phone_and_asks_for_no_command_that_reads(page, address):
    assert page.goto(address).status == 200
    assert set(page.locator("table").evaluate_all("all => all.map(t => getComputedStyle(t).display)")) <= {
        "table"
    }
    for command in page.locator("main code").all_inner_texts():
        assert command.removeprefix("clearing-ledger ").split()[0] not in (*PAGES, "--by")
    page.set_viewport_size({"width": 360, "height": 800})
    boxes = page.locator("html, .scroll")
    assert set(boxes.evaluate_all("all => all.map(box => box.scrollWidth - box.clientWidth)")) == {0}
