"""The preview's page and route take an action's id, and never a file."""

import pytest

from tests.support import RIGHTS_2017, files


def test_the_route_takes_a_supposed_price(client):
    asked = {"action": "UBI-2017", "cum_price": "3.6", "account": "CLIENT", "class": "UBI"}
    (row,) = client.get("/api/preview", params=asked).json()
    # K = (35 × 3.6 + 6 × 2.395) / (41 × 3.6), and ten calls of 526 shares have 5,000 deposited.
    assert (row["ratio"], row["ex_lot"], row["shortfall"]) == ("0.951016", "526", 260)
    assert "supposed to close at 3.6" in client.get("/preview", params=asked).text


@pytest.mark.parametrize("address", ["/preview", "/api/preview", "/api/preview/remarks"])
def test_a_request_cannot_name_a_file(client, tmp_path, address):
    (path,) = files(tmp_path, RIGHTS_2017)
    response = client.get(address, params={"action": str(path)})
    assert (response.status_code in (400, 404), "There is no action" in response.text) == (True, True)
