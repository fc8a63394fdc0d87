"""What changed in a closed period, as a controller follows it."""

import csv

import pytest
from playwright.sync_api import expect

from commands import Ledger
from tests.commands.web.browsing import column, follow, link, region, submit
from tests.commands.web.office import MARCH, TODAY
from tests.support import CUM_PRICE_2017, RIGHTS_2017, TRADES, UBI_CLASSES, load


@pytest.fixture
def page(open_page, office_client):
    return open_page(office_client)


def line(page, text):
    return page.locator("tbody").filter(has_text=text)


def change_in_contracts(page):
    return column(line(page, "position"), "change").inner_text()


def test_a_closes_link_shows_that_rows_change_and_its_cause(page):
    page.goto("/closes")
    assert column(page, "contracts").all_inner_texts() == ["2", "6"]
    follow(link(page, "What changed"))
    assert change_in_contracts(page) == "2"
    assert column(region(page, "Events that caused it"), "key").all_inner_texts() == ["L1"]


@pytest.mark.parametrize("address", ["/closes", "/restatements"])
def test_each_restatement_has_a_link_of_its_own(page, address):
    for place, (trade, contracts) in enumerate([("L2", "5"), ("L3", "1")], 1):
        page.goto(address)
        follow(page.get_by_role("link", name="What changed").nth(place))
        assert change_in_contracts(page) == contracts
        assert column(region(page, "Events that caused it"), "key").all_inner_texts() == [trade]


def test_the_total_of_cash_says_that_it_has_only_the_changed_items(page):
    page.goto("/closes")
    follow(link(page, "What changed"))
    # 2 contracts × 500 × 0.50. The signed cash also has the premiums of the other trades.
    total = line(page, "total of the changed items")
    assert [column(total, name).inner_text() for name in ("before", "after")] == ["0.00", "-500.00"]


@pytest.mark.parametrize(("name", "rows"), [("Closes", 2), ("Restatements", 3)])
def test_an_empty_page_names_the_date_that_was_carried_over(page, name, rows):
    page.goto("/positions?date=2023-03-15")
    follow(link(page.get_by_role("navigation", name="Pages"), name))
    expect(page.locator(".empty")).to_contain_text("Closes up to 2023-03-15")
    follow(link(page, "Lift this filter"))
    expect(column(page, "contracts")).to_have_count(rows)


def test_empty_corrections_name_the_date_too(open_page, client):
    page = open_page(client)
    page.goto("/positions?date=2017-06-15")
    follow(link(page, "Corrections"))
    expect(page.locator(".empty")).to_contain_text("Facts dated 2017-06-15")
    follow(link(page, "Lift this filter"))
    assert set(column(page, "change").all_inner_texts()) <= {"amended", "cancelled"}
    expect(column(page, "change").first).to_be_visible()


@pytest.mark.parametrize("address", ["/positions", f"/positions?date={TODAY}", "/accounts/HOUSE", "/"])
def test_a_close_typed_under_known_at_gives_the_closed_day(page, address):
    page.goto(address)
    page.get_by_label("Known at").fill(f"close:{MARCH}")
    submit(page)
    expect(page.get_by_role("heading", level=1)).to_contain_text(MARCH)
    assert page.url.endswith(f"?known_at=close%3A{MARCH}")


def test_a_date_typed_with_a_close_is_kept(page):
    page.goto("/positions")
    page.get_by_label("Business date").fill("2023-03-30")
    page.get_by_label("Known at").fill(f"close:{MARCH}")
    submit(page)
    follow(page.get_by_role("button", name="Show"))
    expect(page.get_by_role("heading", level=1)).to_contain_text("2023-03-30")


def test_a_remedy_names_the_pages_controls(page, office_client):
    assert page.goto("/diff?before=44&known_at=40").status == 400
    expect(page.get_by_role("alert")).to_contain_text("Swap “Before event” and “Known at”")
    page.get_by_label("Before event").fill("39")
    submit(page)
    expect(page.get_by_role("heading", level=1)).to_contain_text("Before and after")
    page.goto("/cash?from=2023-04-04&date=2023-04-03")
    expect(page.get_by_role("alert")).to_contain_text("Correct “From” or “Business date”")
    (problem,) = office_client.get("/api/diff?before=44&after=40").json()["problems"]
    assert problem["remedy"] == "Swap 'before' and 'after'"


@pytest.fixture(scope="module")
def large_book(tmp_path_factory, serving):
    """450 accounts, a closed June, and one write that amends the cum price among 1,200 trades of July."""
    path = tmp_path_factory.mktemp("large") / "ledger.db"
    june = [f"T{n},2017-06-08,C{n:03},UBI,2017-09,C,3.4,buy,{n},0.3" for n in range(1, 451)]
    july = [f"J{n},2017-07-03,C001,UBI,2017-09,C,3,buy,1,0.3" for n in range(1200)]
    with Ledger(path) as ledger:
        load(
            ledger,
            UBI_CLASSES,
            RIGHTS_2017,
            CUM_PRICE_2017.replace("3.524", "3.254"),
            "\n".join([TRADES, *june]),
        )
        ledger.close_day("2017-06-30")
        load(ledger, CUM_PRICE_2017, "\n".join([TRADES, *july]), amend=True, reason="Digits were exchanged")
    with serving(path) as client:
        yield client


def test_the_pages_of_a_large_change_have_the_rows_of_the_download_once_each(open_page, large_book):
    page, shown = open_page(large_book), []
    page.goto("/closes")
    follow(link(page, "What changed"))
    assert column(region(page, "Events that caused it"), "kind").all_inner_texts() == ["underlying price"]
    with page.expect_download() as download:
        link(page, "CSV").click()
    rows = list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))
    while True:
        table, onward = page.locator(".sortable"), page.locator("a[rel=next]")
        shown += zip(*(column(table, name).all_inner_texts() for name in ("account", "item")), strict=True)
        if not onward.count():
            break
        follow(onward)
    items = {"total": "total of the changed items"}
    assert shown == [(row["account"], items.get(row["item"], row["item"].replace("_", " "))) for row in rows]
    assert shown.count(("", "ratio")) == 1
    assert len({account for account, _ in shown}) == 451


def test_a_before_and_after_is_a_table_on_a_laptop_and_names_its_item_on_a_phone(open_page, large_book):
    page = open_page(large_book)
    page.goto("/diff?date=2017-06-30&account=C001")
    expect(region(page, "Before and after").locator("table")).to_have_css("display", "table")
    multiplier = line(page, "multiplier").first
    figures = [column(multiplier, name).inner_text() for name in ("before", "after", "change", "currency")]
    assert figures == ["520", "525", "5", ""]
    page.set_viewport_size({"width": 390, "height": 800})
    assert column(multiplier, "item").bounding_box()["y"] < column(multiplier, "before").bounding_box()["y"]
