import asyncio
import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import httpx
import pytest
from playwright.sync_api import sync_playwright

from commands import Ledger
from commands.web.application import application
from commands.web.guard import Access
from tests.commands.web import office
from tests.support import COMMAND, TRADES, load

HOSTILE = "<img src=x onerror=alert(1)>\"'=&"
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


@contextmanager
def _serving(location, *options):
    """The installed command on a free loopback port. Gives a client of it."""
    arguments = [*COMMAND, "serve", "--port", "0", "--db", str(location), *options]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as server:
        try:
            url = re.search(r"http://127\.0\.0\.1:\d+", server.stderr.readline())[0]
            with httpx.Client(base_url=url, trust_env=False, timeout=60) as client:
                yield client
        finally:
            server.terminate()


@pytest.fixture(scope="session")
def serving():
    return _serving


@pytest.fixture(scope="session")
def hostile():
    return HOSTILE


@pytest.fixture(scope="session")
def served_ledger(demo_original, tmp_path_factory):
    """The demo's ledger; a reconciliation; and 121 later accounts, one with markup for a name."""
    folder = shutil.copytree(demo_original, tmp_path_factory.mktemp("web") / "demo")
    trade = {"date": "2017-06-14", "class": "UBI", "expiry": "2017-09", "put_call": "P", "strike": "3"}
    with Ledger(folder / "ledger.db") as ledger:
        (folder / "statement.csv").write_text("class,net\nUBI,3\n")
        ledger.reconcile(folder / "statement.csv", "2017-06-14", symbol="UBI", record=True)
        load(
            ledger,
            "\n".join(
                [TRADES, *(f"M{n},2017-06-14,M{n},UBI,2017-09,P,3,buy,{n},0.1" for n in range(1, 121))]
            ),
        )
        trade |= {"id": HOSTILE, "account": HOSTILE, "side": "buy", "quantity": 500, "price": "0.1"}
        ledger.record({"trade": [trade]}, reason=HOSTILE, actor=HOSTILE)
    return folder / "ledger.db"


@pytest.fixture(scope="session")
def client(served_ledger):
    with _serving(served_ledger) as client:
        yield client


@contextmanager
def _in_process(location):
    """Gives a function that gets an address from the application itself, with no server to start."""
    with Ledger(location) as ledger:
        transport = httpx.ASGITransport(application(ledger, Access()))

        async def fetch(address):
            async with httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1") as client:
                return await client.get(address)

        def get(address):
            # On a thread of its own, since the browser tests leave an event loop running on this one.
            with ThreadPoolExecutor(1) as thread:
                return thread.submit(asyncio.run, fetch(address)).result()

        yield get


@pytest.fixture(scope="session")
def in_process():
    return _in_process


@pytest.fixture
def get(served_ledger):
    with _in_process(served_ledger) as get:
        yield get


@pytest.fixture(scope="session")
def office_ledger(tmp_path_factory):
    return office.build(tmp_path_factory.mktemp("office"))


@pytest.fixture(scope="session")
def office_client(office_ledger):
    with _serving(office_ledger) as client:
        yield client


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("the browser tests need Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)


@pytest.fixture
def open_page(browser):
    """Opens a window on a client's server.

    It fails the test on a script error, a breach of the content policy or a request to anywhere else.
    """
    faults = []

    def note_error(message):
        # A test that asks for a refusal checks its status itself.
        if message.type == "error" and "status of 400" not in message.text:
            faults.append(message.text)

    def open_page(client, **options):
        home, laptop = str(client.base_url), {"width": 1280, "height": 800}
        page = windows.enter_context(
            browser.new_context(base_url=home, viewport=laptop, **options)
        ).new_page()
        page.on("console", note_error)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url.startswith(home) or faults.append(request.url))
        return page

    with ExitStack() as windows:
        yield open_page
    assert faults == []
