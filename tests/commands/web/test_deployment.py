"""The server as a firm runs it: with a token, behind a proxy with TLS, and on PostgreSQL."""

import os
import ssl
import subprocess
import uuid

import httpx
import psycopg
import pytest
from playwright.sync_api import expect

from commands import Ledger
from tests.commands.web.browsing import column, follow, link, submit
from tests.commands.web.office import MARCH
from tests.commands.web.tls_proxy import tls_proxy, write_certificate
from tests.support import COMMAND, TRADES, load, run

TOKEN = "a-long-enough-secret-for-a-test"
VARIABLE = "CLEARING_LEDGER_TOKEN"


@pytest.mark.parametrize(("variable", "is_warned"), [({VARIABLE: ""}, True), ({}, False)])
def test_an_empty_token_is_warned_of_on_loopback(office_ledger, variable, is_warned):
    arguments = [*COMMAND, "serve", "--port", "0", "--db", str(office_ledger)]
    environment = {name: value for name, value in os.environ.items() if name != VARIABLE} | variable
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True, env=environment) as server:
        try:
            announced = server.stderr.readline()
            address = next(word for word in announced.split() if word.startswith("http://127.0.0.1:"))
            assert httpx.get(f"{address}api/point", trust_env=False, timeout=60).status_code == 200
        finally:
            server.terminate()
        assert "with no token" in announced
        assert (f"Warning: {VARIABLE} is empty" in server.stderr.read()) == is_warned


def test_an_empty_token_is_refused_for_any_other_name(office_ledger):
    options = ("--port", 0, "--allow-host", "ledger.example", "--db", office_ledger)
    assert VARIABLE in run("serve", *options, env={VARIABLE: ""}, status=2).stderr


@pytest.fixture(scope="module")
def proxied(serving, office_ledger, tmp_path_factory):
    """A client of the proxy, which checks its certificate."""
    certificate = tmp_path_factory.mktemp("proxy") / "proxy.pem"
    write_certificate(certificate)
    trust = ssl.create_default_context(cafile=certificate)
    with (
        serving(office_ledger, "--token", TOKEN, "--allow-host", "ledger.example") as server,
        tls_proxy(certificate, server.base_url.port) as address,
        httpx.Client(base_url=address, verify=trust, trust_env=False, timeout=60) as client,
    ):
        yield client


@pytest.mark.parametrize("address", ["/", "/api/positions", "/originals/10", "/originals/10?download=true"])
def test_behind_a_proxy_everything_needs_the_token_and_the_servers_name(proxied, address):
    named, bearer = {"Host": "ledger.example"}, {"Authorization": f"Bearer {TOKEN}"}
    assert proxied.get(address, headers=named).status_code == 401
    assert proxied.get(address, headers=named | bearer).status_code == 200
    assert proxied.get(address, headers={"Host": "other.example"} | bearer).status_code == 400


def test_behind_a_proxy_a_browser_stays_on_https(proxied, open_page):
    """The window fails the test on any request to another address, such as the server's own."""
    page = open_page(proxied, ignore_https_errors=True, http_credentials={"username": "x", "password": TOKEN})
    page.goto("/positions?account=HOUSE")
    expect(page.locator(".bar")).to_have_css("display", "flex")
    # The form sends empty fields, which the server answers with a redirect.
    page.get_by_label("Class", exact=True).fill("ALFA")
    submit(page)
    follow(link(page.get_by_role("region", name="Positions"), "History"))
    follow(link(page, "trades.csv").first)
    with page.expect_download() as download:
        link(page, "Download the file").click()
    assert download.value.path().read_text().startswith(TRADES)
    assert page.url.startswith("https://")


def test_a_readers_role_on_postgres_serves_what_sqlite_does(
    postgres_url, office_ledger, office_client, serving, open_page, tmp_path
):
    name = f"t{uuid.uuid4().hex}"
    location = f"{postgres_url}{'&' if '?' in postgres_url else '?'}schema={name}"
    with Ledger(office_ledger) as source, Ledger(location) as ledger:
        (tmp_path / "export").write_bytes(b"".join(source.export()))
        ledger.restore(tmp_path / "export")
        with psycopg.connect(postgres_url, autocommit=True) as owner:
            owner.execute(
                f"CREATE ROLE {name} LOGIN; GRANT USAGE ON SCHEMA {name} TO {name};"
                f"GRANT SELECT ON ALL TABLES IN SCHEMA {name} TO {name}"
            )
        with serving(f"{location}&user={name}&password=not-for-readers") as client:
            for report in ("positions", "status", "journal", "proposals", "closes", "differences", "log"):
                assert client.get(f"/api/{report}").json() == office_client.get(f"/api/{report}").json() != []
            for address in (
                "/",
                "/proposals/P1",
                "/accounts/OMNI",
                "/preview?action=ALFA-2023",
                "/originals/10",
            ):
                response = client.get(address)
                assert response.status_code == 200
                assert "not-for-readers" not in response.text
            page = open_page(client)
            page.goto(f"/positions?account=HOUSE&class=ALFA&known_at=close:{MARCH}")
            expect(column(page, "long")).to_have_text("12")
            load(ledger, f"{TRADES}\nT9,2023-04-04,NEW,ALFA,2023-06,C,10,buy,7,0.5")
            page.goto("/accounts/NEW")
            expect(column(page, "long")).to_have_text("7")
