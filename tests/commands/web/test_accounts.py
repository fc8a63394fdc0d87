"""Pages of a book with many accounts, and of a tree of them."""

import html
import re

import pytest

from commands import Ledger
from tests.support import TRADES, load

NAMES = [f"C{n:03}" for n in range(1, 251)]


@pytest.fixture(scope="module")
def get(tmp_path_factory, in_process):
    """Account Cn buys n futures at 10, which settle at 10.01 on a lot of 100. OMNI has the first two."""
    path = tmp_path_factory.mktemp("accounts") / "ledger.db"
    listed = {
        "date": "2021-01-04",
        "class": "KAP",
        "type": "future",
        "venue": "idem",
        "underlying": "KAP",
        "lot": 100,
    }
    trades = [f"T{name},2021-03-01,{name},KAP,2021-06,,,buy,{int(name[1:])},10" for name in NAMES]
    with Ledger(path) as ledger:
        ledger.record({"class": [listed]})
        load(
            ledger,
            "account,parent,netting\nOMNI,,gross\nC001,OMNI,net\nC002,OMNI,net",
            "\n".join([TRADES, *trades]),
            "date,class,expiry,price\n2021-03-01,KAP,2021-06,10.01",
        )
    with in_process(path) as get:
        yield get


def cells(response, column):
    return [
        re.sub("<[^>]*>", "", cell)
        for cell in re.findall(rf'<td [^>]*data-column="{column}"[^>]*>(.*?)</td>', response.text)
    ]


def link(response, text):
    found = re.search(rf'href="([^"]*)"[^>]*>{text}<', response.text)
    return found and html.unescape(found[1])


def walked(get, address):
    accounts = []
    while address:
        response = get(address)
        accounts += cells(response, "account")
        address = link(response, "Next") or link(response, "Next accounts")
    return accounts


@pytest.mark.parametrize("address", ["/positions?by=series", "/cash", "/trades", "/rollforward"])
def test_the_ranges_have_every_account_once(get, address):
    assert len(cells(get(address), "account")) == 50
    assert sorted(walked(get, address)) == NAMES


def test_the_ranges_by_parent_have_only_the_topmost_accounts(get):
    assert walked(get, "/positions?by=parent") == [*NAMES[2:], "OMNI"]


def test_a_ranges_total_says_whose_it_is_and_the_whole_books_is_a_link_away(get):
    first = get("/cash")
    assert "for these accounts only" in first.text
    assert ">1,275.00</b>" in first.text  # 1 + 2 + ... + 50
    whole = get(link(first, "All accounts"))
    assert "for these accounts only" not in whole.text
    assert ">31,375.00</b>" in whole.text  # 1 + 2 + ... + 250


def test_sorting_searching_and_downloads_take_every_account(get):
    assert cells(get("/cash?sort=-amount"), "account")[0] == "C250"
    assert cells(get("/cash?q=c249"), "account") == ["C249"]
    assert len(get(link(get("/cash?start=C100"), "JSON")).json()) == 250


def test_a_parents_page_rolls_up_the_accounts_beneath_it(get):
    parent = get(link(get("/accounts/C002"), "OMNI"))
    assert (cells(parent, "long"), cells(parent, "amount")) == (["3"], ["3.00"])
    assert re.findall(r">(C\d+)<", get(link(parent, "2 accounts beneath it")).text) == ["C001", "C002"]
