"""A ledger of each released format opens whole. The samples are frozen: never make them again.

Each holds the demo's invented book, and at least one event of every kind.
"""

import shutil
from pathlib import Path

import psycopg
import pytest

from commands import Ledger
from ledger.chain import FORMAT_VERSION
from ledger.records import TOPICS
from tests.support import SHARES, lines, load

SAMPLES = Path(__file__).with_name("formats")
HEADS = {1: "3e2a554d0c88a56d1838abe64a9d76498c07391e08ad3ec4f40cf36359404efd"}


def test_the_current_format_has_a_sample():
    assert FORMAT_VERSION in HEADS


@pytest.mark.parametrize("form", ["ledger.sqlite", "postgres.sql", "export.jsonl"])
@pytest.mark.parametrize("version", HEADS)
def test_a_frozen_ledger_opens_and_takes_a_correction(version, form, tmp_path, request):
    sample, location = SAMPLES / str(version) / form, tmp_path / "ledger.db"
    if form == "ledger.sqlite":
        shutil.copyfile(sample, location)
    elif form == "postgres.sql":
        url = request.getfixturevalue("postgres_url")
        with psycopg.connect(url, client_encoding="UTF8") as connection:
            connection.execute(sample.read_text(encoding="utf-8"))
        location = f"{url}&schema=format_{version}"
    with Ledger(location) as ledger:
        if form == "export.jsonl":
            ledger.restore(sample)
        assert lines(ledger.verify(), "status head") == [f"ok {HEADS[version]}"]
        assert version < FORMAT_VERSION or {row["kind"] for row in ledger.log()} == set(TOPICS)
        calls = {"account": "HOUSE", "symbol": "UBI1"}
        # 3.4 × 0.953116 and 500 / 0.953116; and before the correction, with 0.961368.
        assert lines(ledger.positions("2017-06-13", **calls), "strike lot long") == [
            "- 525 8",
            "3.2406 525 6",
        ]
        assert lines(ledger.positions("2017-06-12", known_at=50, **calls), "strike lot")[1] == "3.2687 520"
        assert lines(ledger.positions("2017-06-15", account="NEW"), "class long") == ["UBI 2"]
        assert lines(ledger.reconciliations(), "status") == ["reconciled"]
        load(ledger, f"{SHARES}\n2017-06-09,UBI,3.254", amend=True, reason="Back to the first price")
        assert lines(ledger.positions("2017-06-13", **calls), "strike long")[1] == "3.2687 6"
        assert ledger.verify(HEADS[version]).findings == []
