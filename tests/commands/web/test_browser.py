"""The pages in the system's Chromium."""

import csv
from urllib.parse import quote, urlencode

import pytest
from playwright.sync_api import expect

from commands.web.layouts import PAGES
from tests.commands.web.browsing import column, follow, submit

DAY = "date=2017-06-12"
PATHS = [
    *(
        "",
        "api",
        "accounts",
        "accounts/HOUSE",
        "actions/UBI-2017",
        "actions/UF8-2017",
        "log/51",
        "originals/51",
    ),
    *PAGES,
]


@pytest.fixture
def page(open_page, client):
    return open_page(client)


@pytest.mark.parametrize("path", PATHS)
def test_every_page_has_both_controls_and_fits_the_window(page, path):
    assert page.goto(f"/{path}?{DAY}&known_at=89").status == 200
    expect(page.get_by_label("Business date")).to_have_value("2017-06-12")
    expect(page.get_by_label("Known at")).to_have_value("89")
    expect(page.get_by_role("status")).to_contain_text("A past state of knowledge")
    assert page.evaluate("document.documentElement.scrollWidth") <= 1280


def test_from_a_class_down_to_a_source_event(page):
    page.goto(f"/positions?{DAY}")
    follow(page.get_by_role("link", name="UBI1", exact=True).first)
    follow(page.get_by_role("link", name="HOUSE").first)
    follow(page.get_by_role("row").filter(has_text="3.2406").get_by_role("link", name="History"))
    expect(page.get_by_role("main")).to_contain_text("3.4000 × 0.953116 = 3.2406")
    follow(column(page, "sequence").get_by_role("link").first)
    expect(page.get_by_role("main")).to_contain_text("2017/trades.csv")
    assert DAY in page.url


def test_the_keyboard_reaches_a_past_state_and_the_address_keeps_it(page):
    page.goto(f"/positions?{DAY}&class=UBI1")
    expect(column(page, "lot").first).to_have_text("525")
    expect(page.get_by_role("status")).to_have_count(0)
    page.keyboard.press("Tab")
    expect(page.get_by_role("link", name="Skip to the content")).to_be_focused()
    # The brand, a step back, the date's three parts and its picker, and a step on.
    for _ in range(8):
        page.keyboard.press("Tab")
    page.keyboard.type("50")
    submit(page)
    expect(column(page, "lot").first).to_have_text("520")
    assert {DAY, "class=UBI1", "known_at=50"} == set(page.url.partition("?")[2].split("&"))
    follow(page.get_by_role("link", name="Return to the present"))
    expect(column(page, "lot").first).to_have_text("525")


def test_a_table_sorts_pages_filters_and_downloads(page):
    page.goto("/positions?date=2017-06-14&class=UBI")
    for _ in range(2):
        follow(page.get_by_role("link", name="Long", exact=True))
    assert column(page, "long").all_inner_texts()[:3] == ["500", "120", "119"]
    assert column(page, "long").first.evaluate("cell => getComputedStyle(cell).textAlign") == "right"
    follow(page.get_by_role("link", name="Next", exact=True))
    expect(column(page, "long")).to_have_count(22)
    page.get_by_label("Rows containing").fill("m11")
    submit(page)
    expect(column(page, "long")).to_have_count(11)
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    rows = list(csv.DictReader(download.value.path().read_text().splitlines()))
    assert [row["long"] for row in rows] == [*map(str, range(119, 109, -1)), "11"]


def test_an_action_prints_as_evidence(page):
    page.goto("/actions/UBI-2017")
    diagram = page.locator("svg").first
    for text in ("UBI1", "UBIA", "Options, exercised: 2 long, 0 short · lot 500"):
        expect(diagram).to_contain_text(text)
    expect(page.locator("svg").last).to_contain_text("3.3616")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 700, "height": 1000})
    expect(page.get_by_role("navigation", name="Pages")).to_be_hidden()
    expect(page.locator("footer .on-paper")).to_be_visible()
    assert page.locator(".scroll").evaluate_all("all => all.every(box => box.scrollWidth <= 700)")


def test_margin_has_ten_scenarios(page):
    page.goto(f"/margin?{DAY}&account=HOUSE")
    expect(page.locator("svg rect")).to_have_count(10)


def test_a_correction_shows_its_before_and_after(page):
    page.goto("/log/51")
    follow(page.get_by_role("link", name="The book before and after its write"))
    page.get_by_label("Business date").fill("2017-06-12")
    submit(page)
    expect(page.get_by_role("row").filter(has_text="3.2687")).to_contain_text("3.2406")


def test_the_overview_leads_to_what_changed_after_a_reconciliation(page):
    page.goto("/")
    expect(page.get_by_role("region", name="Last reconciliations")).to_contain_text("changed")
    follow(page.get_by_role("link", name="What changed"))
    expect(column(page, "account").first).to_contain_text("img")


def test_an_empty_page_says_what_to_do(page):
    page.goto("/deliveries?date=2017-06-01")
    expect(page.get_by_role("main")).to_contain_text("Try another business date")


def test_a_users_text_stays_text(page, hostile):
    account = urlencode({"account": hostile, "date": "2017-06-14"})
    own = f"/accounts/{quote(hostile)}"
    for address in ("/", "/log", "/accounts", own, f"/positions?{account}", f"/history?class=UBI&{account}"):
        page.goto(address)
        expect(page.get_by_role("main")).to_contain_text(hostile)
        expect(page.locator("img")).to_have_count(0)


@pytest.mark.parametrize("path", PATHS)
def test_no_column_is_clipped_at_any_width(page, path):
    every_column = (
        [f"{DAY}&account=HOUSE&columns=all"] if path in ("positions", "margin", "history", "log") else []
    )
    for query in (DAY, *every_column):
        page.goto(f"/{path}?{query}")
        for width in (360, 600, 830, 1024, 1280, 1600):
            page.set_viewport_size({"width": width, "height": 800})
            boxes = page.locator("html, .scroll")
            assert set(boxes.evaluate_all("all => all.map(box => box.scrollWidth - box.clientWidth)")) == {
                0
            }, width


@pytest.mark.parametrize(("path", "figure"), [("positions", "long"), ("cash", "amount"), ("margin", "total")])
def test_a_narrow_screen_has_the_figure_before_the_account(page, path, figure):
    def place(name):
        box = column(page, name).first.bounding_box()
        return round(box["y"] / 20), box["x"]

    page.goto(f"/{path}?{DAY}&account=HOUSE")
    assert place("account") < place(figure)
    page.set_viewport_size({"width": 390, "height": 800})
    assert place(figure) < place("account")


def test_a_narrow_screen_opens_the_menu_with_a_button(page):
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(f"/cover?{DAY}")
    expect(page.get_by_role("navigation", name="Pages")).to_be_hidden()
    page.get_by_role("button", name="Menu").click()
    follow(page.get_by_role("link", name="Facts not applied"))
    assert page.url.endswith(f"/breaks?{DAY}")


def test_dates_have_pickers_and_a_form_keeps_several_accounts(page):
    page.goto(f"/cash?{DAY}&account=HOUSE&account=CLIENT")
    for name in ("Business date", "From"):
        expect(page.get_by_label(name)).to_have_attribute("type", "date")
    page.get_by_label("From").fill("2017-06-09")
    follow(page.get_by_role("button", name="Filter"))
    assert set(column(page, "date").all_inner_texts()) == {"2017-06-09", "2017-06-12"}
    assert set(column(page, "account").all_inner_texts()) == {"HOUSE", "CLIENT"}
    follow(page.locator(".chosen").get_by_role("link", name="HOUSE"))
    assert set(column(page, "account").all_inner_texts()) == {"CLIENT"}


def test_an_accounts_page_has_its_own_day(page):
    page.goto(f"/accounts?{DAY}&q=hou")
    follow(page.get_by_role("link", name="HOUSE"))
    expect(page.get_by_role("region", name="Positions")).to_contain_text("10,492")
    # 173.88 - 1.20 - 33.57
    expect(page.get_by_role("link", name="The day's cash")).to_contain_text("139.11")
    expect(page.get_by_role("link", name="Margin owed")).to_contain_text("3,381.45")
