"""What the release of format 2 left behind still serves. The sample is frozen: never make it again.

It is an invented book with its checkpoints: an action with K = 0.8, a reconciliation, a close of March and a
late trade that restates it. Beside it are the tables that it published and its evidence pack.
"""

import json
import shutil
from pathlib import Path

import psycopg
import pytest

from commands import Ledger
from tests.commands.audit.packs import checked, members
from tests.support import database, lines

SAMPLE = Path(__file__).with_name("formats") / "2-signed-off"
CLOSED_HEAD = "00472a3a96a24b9ad44626301f78159f5cd21f862ef8f41fefdb99c5aa052a94"
HEAD = "34e03b835e1d53079574b4d106cccc4df27dfe0f9ff69f1a7f917a7450e5e850"
SEAL = "16e35a9a31c7d4c10c34a1f70db5cb1ddfd31403e1f6c4a0067990360673f4c2"
POSITIONS = (
    "SELECT account, class, strike, lot, long, short, valid_from, valid_to, known_from, known_until "
    "FROM positions"
)


@pytest.fixture(params=["sqlite", "postgres"])
def places(request, tmp_path):
    """Where a copy of the ledger is, a copy of its tables, and room for more tables."""
    if request.param == "sqlite":
        copies = [
            shutil.copyfile(SAMPLE / name, tmp_path / name) for name in ("ledger.sqlite", "tables.sqlite")
        ]
        return [*map(str, copies), str(tmp_path / "new.sqlite")]
    url, schema = request.getfixturevalue("postgres_url"), tmp_path.name
    with psycopg.connect(url, client_encoding="UTF8") as connection:
        connection.execute((SAMPLE / "postgres.sql").read_text("utf-8").replace("signed_off", schema))
    return [f"{url}&schema={schema}{ending}" for ending in ("", "_tables", "_new")]


def published(location):
    with database(location) as connection:
        return set(connection.execute(POSITIONS).fetchall())


def test_the_ledger_answers_as_it_was_signed_and_closes_again(places):
    with Ledger(places[0]) as ledger:
        assert lines(ledger.verify(CLOSED_HEAD), "status head") == [f"ok {HEAD}"]
        # 10 × 0.8 and 500 / 0.8. HOUSE bought 5 and sold 1, and the late trade bought 2.
        for known_at, held in (("close:2023-03-31", 4), (None, 6)):
            report = ledger.positions("2023-03-31", account="HOUSE", known_at=known_at)
            assert lines(report, "class strike lot long") == [f"ALFA1 8.0000 625 {held}"]
        assert lines(ledger.closes(), "date status") == ["2023-03-31 restated"]
        assert lines(ledger.restatements(), "first_day reason") == ["2023-03-14 Reported late"]
        assert lines(ledger.reconciliations(), "status") == ["changed"]
        assert b"".join(ledger.export()) == (SAMPLE / "export.jsonl").read_bytes()
        assert ledger.close_day("2023-03-31", accept_breaks=True, reason="Signed again").recorded == 1
        assert ledger.verify(HEAD).findings == []


def test_the_published_tables_are_continued_and_agree_with_new_ones(places):
    location, old, new = places
    before = published(old)
    with database(old) as connection:
        connection.execute(
            "UPDATE cash SET amount = '1', digest = 1 WHERE known_until IS NULL AND row_id = 1"
        )
    with Ledger(location) as ledger:
        assert lines(ledger.publish(old), "writes") == ["0"]
        ledger.record({"account": [{"account": "NEW", "netting": "net"}]})
        # The first write under the present rules checks every row, and so replaces the one that was changed.
        assert lines(ledger.publish(old), "writes added closed") == ["1 1 1"]
        ledger.publish(new)
    assert len(before) == 17 and published(old) == published(new) == before


def test_the_pack_passes_the_manuals_check_and_names_the_same_sources(tmp_path):
    shutil.copyfile(SAMPLE / "march.zip", tmp_path / "march.zip")
    assert checked(tmp_path).stdout.split() == [HEAD, SEAL]
    with Ledger(shutil.copyfile(SAMPLE / "ledger.sqlite", tmp_path / "ledger.db")) as ledger:
        ledger.evidence(tmp_path / "again.zip", "2023-03-31", since="2023-03-01")
    old, new = (json.loads(members(tmp_path / name)["manifest.json"]) for name in ("march.zip", "again.zip"))
    assert old["files"].keys() <= new["files"].keys()
    for name in old.keys() - {"files", "seal"}:
        assert new[name] == old[name]
