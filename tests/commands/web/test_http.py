import json

import pytest

from commands import Ledger
from commands.api import REPORTS
from commands.web.guard import Access
from ledger.basics.errors import Refusal
from tests.support import CUM_PRICE_2017, RIGHTS_2017, TRADES, UBI_CLASSES, load, run

TOKEN = "a-long-enough-secret-for-a-test"
DAY = "2017-06-12"
EMPTY_IN_THE_DEMO = (
    *("breaks", "reconciliations", "differences", "status", "closes", "restatements"),
    *("allocations", "draws", "doubts"),
)


@pytest.mark.parametrize(
    "name",
    [name for name in REPORTS if name not in ("action_documents", "action_prices", "preview", "proposals")],
)
def test_the_api_returns_the_commands_bytes(client, served_ledger, name):
    extra = {"diff": {"before": "50"}, "trades": {"date": "2017-06-13"}}.get(name, {})
    parameters = {"date": DAY, "known-at": "89", **extra}
    options = [part for option, value in parameters.items() for part in (f"--{option}", value)]
    response = client.get(f"/api/{name}", params=parameters)
    # The demo's day was never reconciled, which is one finding and exit status 1.
    findings = int(name == "unreconciled")
    printed = run(name, *options, "--format", "json", "--db", served_ledger, status=findings).stdout
    assert response.text == printed
    assert (response.headers["Ledger-Sequence"], response.headers["Ledger-Finding-Count"]) == (
        "89",
        str(findings),
    )
    assert response.json() or name in EMPTY_IN_THE_DEMO


@pytest.mark.parametrize(
    ("address", "status", "cause"),
    [
        ("/api/positions?date=12/06/2017", 400, "is not a date"),
        ("/api/positions?known_at=99999", 400, "There is no event 99999"),
        ("/api/positions?known_at=2017-06-12T10:00", 400, "has no zone"),
        ("/api/positions?acount=HOUSE", 400, "no parameter 'acount'"),
        ("/api/positions?account=", 400, "is empty"),
        ("/api/positions?date=2017-06-12&date=2017-06-13", 400, "given twice"),
        ("/positions?known_at=50&known-at=51", 400, "given twice"),
        ("/api/positions?account=A&account=", 400, "is empty"),
        ("/accounts/NOBODY", 404, "There is no account NOBODY"),
        ("/api/positions?account=%00", 400, "control character"),
        ("/api/positions?format=pdf", 400, "cannot be 'pdf'"),
        ("/api/log?limit=-1", 400, "cannot be '-1'"),
        ("/api/adjustments?action=NONE", 400, "There is no action NONE"),
        ("/api/action_prices", 400, "is missing"),
        ("/api/nothing", 404, "There is nothing at"),
        ("/positions?sort=colour", 400, "no column"),
        ("/positions?page=9", 400, "no page 9"),
        ("/actions/NONE", 404, "There is no action NONE"),
        ("/log/0", 404, "There is no event 0"),
    ],
)
def test_a_bad_request_names_its_cause(client, address, status, cause):
    response = client.get(address)
    assert response.status_code == status
    assert cause in response.text


def test_the_description_covers_every_report_and_needs_no_network(client):
    response = client.get("/api/openapi.json")
    assert {f"/api/{name}" for name in REPORTS} <= response.json()["paths"].keys()
    assert "http://" not in response.text
    assert "https://" not in response.text
    assert client.get("/docs").status_code == 404


@pytest.mark.parametrize("method", ["POST", "PUT", "PATCH", "DELETE"])
def test_no_route_writes(client, method):
    assert client.request(method, "/api/positions").status_code == 405


def test_the_host_header_must_name_the_server(client):
    assert client.get("/", headers={"Host": "localhost:1"}).status_code == 200
    for host in ("ledger.example", "127.0.0.1.example", "localhost.example:80"):
        assert client.get("/", headers={"Host": host}).status_code == 400


def test_every_reply_is_confined(client):
    for address in ("/", "/api/positions", "/nothing", "/static/page.css"):
        policy = client.get(address).headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy
        assert "unsafe" not in policy


@pytest.mark.parametrize(
    ("address", "names"), [("0.0.0.0", []), ("::", []), ("127.0.0.1", ["ledger.example"])]
)
def test_any_other_address_needs_a_token(address, names):
    with pytest.raises(Refusal, match="CLEARING_LEDGER_TOKEN"):
        Access.of(address, names, None)
    with pytest.raises(Refusal, match="too short"):
        Access.of(address, names, "short")


def test_a_token_guards_pages_and_api(serving, served_ledger):
    with serving(served_ledger, "--token", TOKEN) as client:
        for address in ("/", "/api/positions"):
            assert client.get(address).status_code == 401
            assert client.get(address, headers={"Authorization": f"Bearer {TOKEN}x"}).status_code == 401
            assert client.get(address, headers={"Authorization": f"Bearer {TOKEN}"}).status_code == 200
            assert client.get(address, auth=("anyone", TOKEN)).status_code == 200


def test_a_missing_ledger_or_a_busy_port_is_refused_at_the_start(client, served_ledger, tmp_path):
    assert "There is no ledger" in run("serve", "--port", 0, cwd=tmp_path, status=2).stderr
    assert "is in use" in run("serve", "--port", client.base_url.port, "--db", served_ledger, status=2).stderr


def test_an_unreliable_answer_says_so_until_a_write_corrects_it(serving, location):
    with Ledger(location) as ledger:
        load(ledger, UBI_CLASSES, RIGHTS_2017, f"{TRADES}\nT1,2017-06-08,A,UBI,2017-09,C,3.4,buy,1,0.3")
        with serving(location) as client:
            response = client.get(f"/api/positions?date={DAY}&format=csv")
            assert "needs the price of UBI" in json.loads(response.headers["Ledger-Findings"])[0]
            assert "UNRELIABLE" in response.headers["Content-Disposition"]
            for address in (f"/positions?date={DAY}", "/actions/UBI-2017"):
                assert "Unreliable" in client.get(address).text
            load(ledger, CUM_PRICE_2017)
            assert "Unreliable" not in client.get(f"/positions?date={DAY}").text
            assert client.get(f"/api/positions?date={DAY}").json()[0]["strike"] == "3.2406"


def test_a_repeated_filter_gives_each_of_its_values(client):
    rows = client.get("/api/positions?date=2017-06-14&account=M3&account=M7").json()
    assert [(row["account"], row["long"]) for row in rows] == [("M3", 3), ("M7", 7)]


def test_only_a_pages_csv_has_a_byte_order_mark(client):
    plain = client.get("/api/actions?format=csv").content
    assert plain.startswith(b"action,")
    assert client.get("/actions?format=csv").content == b"\xef\xbb\xbf" + plain
