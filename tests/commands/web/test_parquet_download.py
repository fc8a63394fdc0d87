import io
from decimal import Decimal

import pyarrow.parquet as pq


def test_a_report_is_served_as_parquet_with_the_figures_of_its_json(client):
    address = "/api/positions?date=2017-06-12&format="
    response, rows = client.get(f"{address}parquet"), client.get(f"{address}json").json()
    table = pq.read_table(io.BytesIO(response.content))
    assert response.headers["Content-Type"] == "application/vnd.apache.parquet"
    assert rows
    assert table["strike"].to_pylist() == [row["strike"] and Decimal(row["strike"]) for row in rows]
