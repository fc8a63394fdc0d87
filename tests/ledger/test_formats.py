"""A ledger of each released format opens whole. The samples are frozen: never make them again.

Each numbered sample holds the demo's invented book. Between them, the samples hold every kind of fact.
"""

import json
import shutil
from pathlib import Path

import psycopg
import pytest

from commands import Ledger, Refusal
from ledger.facts import TOPICS
from ledger.store.chain import NEWEST_FORMAT
from tests.support import SHARES, database, files, lines, load

SAMPLES = Path(__file__).with_name("formats")
HEADS = {
    1: "3e2a554d0c88a56d1838abe64a9d76498c07391e08ad3ec4f40cf36359404efd",
    2: "8d84cca48f837af1e789d2903fccb4d2619de03465df7c5a95f15e3ace360260",
    3: "204ee9ccd1bff17e2abed3b3d384b59638ba8657b593ffabf40c8bbb3d3d4051",
}
ACCOUNTING_HEAD = "4edbdb3fee915c46c710439dde65667ffed1181c981f095344eb9bcbeef39238"
IMPORT_DOUBT_HEAD = "390237f5900423c3bb6ef05f47275c97e1793387c7d726ed0a9fc6ee85601bfa"
NEW_PRICE = f"{SHARES}\n2017-05-02,UBI,3.5"
FIRST_FILE = """
date,class,type,venue,underlying,lot,style,settlement
2011-01-03,UBI,future,idem,UBI,500,,physical
2017-01-02,UBI,option,idem,UBI,500,american,physical
2017-01-02,2UBI,future,idem,UBI,500,,cash
2017-01-02,3UBI,option,idem,UBI,500,european,physical
2017-01-02,UF8,dividend_future,euronext,UBI,10000,,cash
"""


def test_the_current_format_has_a_sample():
    assert NEWEST_FORMAT in HEADS


def test_every_kind_of_fact_has_a_frozen_event():
    exports = [path.read_text(encoding="utf-8") for path in SAMPLES.glob("*/export.jsonl")]
    frozen = {json.loads(line).get("topic") for export in exports for line in export.splitlines()}
    assert set(TOPICS.values()) - frozen == set()


@pytest.fixture(params=["ledger.sqlite", "postgres.sql", "export.jsonl"])
def opened(request, tmp_path):
    """Opens a copy of a sample, in each form in which it is frozen."""

    def opened(name):
        sample, location = SAMPLES / name / request.param, tmp_path / "ledger.db"
        if request.param == "ledger.sqlite":
            shutil.copyfile(sample, location)
        elif request.param == "postgres.sql":
            url = request.getfixturevalue("postgres_url")
            with psycopg.connect(url, client_encoding="UTF8") as connection:
                connection.execute(sample.read_text(encoding="utf-8"))
            location = f"{url}&schema=format_{name.replace('-', '_')}"
        else:
            with Ledger(location) as ledger:
                ledger.restore(sample)
        return Ledger(location)

    return opened


@pytest.mark.parametrize("version", HEADS)
def test_a_frozen_ledger_opens_and_takes_a_correction(version, opened):
    with opened(str(version)) as ledger:
        assert lines(ledger.verify(), "status head") == [f"ok {HEADS[version]}"]
        kinds = {row["kind"] for row in ledger.log()}
        assert kinds <= set(TOPICS) and (version != 2 or len(kinds) == 24)
        calls = {"account": "HOUSE", "symbol": "UBI1"}
        # 3.4 × 0.953116 and 500 / 0.953116; and before the correction, with 0.961368.
        assert lines(ledger.positions("2017-06-13", **calls), "strike lot long") == [
            "- 525 8",
            "3.2406 525 6",
        ]
        assert lines(ledger.positions("2017-06-12", known_at=50, **calls), "strike lot")[1] == "3.2687 520"
        assert lines(ledger.positions("2017-06-15", account="NEW"), "class long") == ["UBI 2"]
        assert lines(ledger.reconciliations("2017-12-31"), "status") == ["reconciled"]
        if version >= 2:
            check_what_format_2_added(ledger)
        if version >= 3:
            check_what_format_3_added(ledger)
        load(ledger, f"{SHARES}\n2017-06-09,UBI,3.254", amend=True, reason="Back to the first price")
        assert lines(ledger.positions("2017-06-13", **calls), "strike long")[1] == "3.2687 6"
        assert ledger.verify(HEADS[version]).findings == []


def check_what_format_2_added(ledger):
    # DESK bought 10 and 1, passed on 4 and 1, and sold 2. One share for eight: 12, and half of one at 240.
    held = ledger.positions("2024-11-06", underlying="US0000000002")
    assert lines(held, "account class long") == ["C1 ZED1 4", "DESK ZED1 4"]
    assert all("12 ZED" in row["deliverable"] and "120" in row["deliverable"] for row in held)
    assert lines(ledger.positions("2024-11-06", symbol="ZED1", by="parent"), "account") == ["DESK", "OMNIBUS"]
    # 5 × 100 × 1.5.
    assert sorted(lines(ledger.cash("2024-11-01", account="DESK"), "item amount")) == [
        "fee -2.50",
        "premium -750.00",
    ]
    assert lines(ledger.differences("2024-11-06"), "account status") == ["DESK explained"]
    assert lines(ledger.closes(), "date status") == ["2024-11-06 restated"]
    assert ledger.original(101).content.endswith(b"Z2,2024-11-06,DESK,ZED1,2025-01,C,30,sell,2,1.6\n")


def check_what_format_3_added(ledger):
    assert lines(ledger.proposals(all=True), "id status actor decided_by") == [
        "P1 approved maria carl",
        "P2 rejected carl dora",
        "P3 approved dora maria",
        "P4 open maria -",
    ]
    assert lines(ledger.proposals("P4", by="fact"), "change kind key") == ["cancel policy four-eyes"]
    # With keys of three types, one of which has since been withdrawn.
    assert any(note.startswith("8 signatures checked") for note in ledger.verify().notes)
    with pytest.raises(Refusal, match="Add --propose"):
        ledger.cancel("policy", "four-eyes", reason="Alone")


def test_a_frozen_draw_acceptance_rate_and_document_keep_their_meaning(opened):
    with opened("3-accounting") as ledger:
        assert lines(ledger.verify(), "status head") == [f"ok {ACCOUNTING_HEAD}"]
        # Of six contracts, oldest first: ANN's four, and two of BOB's five.
        assert lines(ledger.draws("2023-05-10"), "account short assigned") == ["ANN 4 4", "BOB 5 2"]
        # A late trade changed the pool, and the draw was accepted as it stood.
        assert lines(ledger.doubts(), "id code status") == ["QFM4FRI5 changed_pool accepted"]
        assert ledger.positions("2023-05-10").findings == []
        # 2 × 500 × 1.50 euros, at 1.1 dollars each.
        assert lines(ledger.valuation("2023-05-10", account="HOUSE", currency="USD"), "value") == ["1650.00"]
        assert lines(ledger.positions("2023-05-22", account="HOUSE"), "strike lot") == ["10.0000 1000"]
        assert lines(ledger.differences("2023-05-03"), "subject party ours theirs") == ["trades CCG 2 3"]
        (document,) = ledger.action_documents("BETA-2023")
        assert ledger.original(document["sha256"]).content.startswith(b"An invented notice")
        ledger.cancel("trade", "T4", reason="It was not ours")
        assert (ledger.doubts().rows, ledger.verify(ACCOUNTING_HEAD).findings) == ([], [])


def test_a_frozen_doubt_from_an_import_stands_until_it_is_accepted(opened):
    with opened("2-import-doubt") as ledger:
        assert lines(ledger.verify(), "status head") == [f"ok {IMPORT_DOUBT_HEAD}"]
        # The file had a purchase of four calls twice, under one id and at two times.
        held = ledger.positions()
        assert (lines(held, "account long"), len(held.findings)) == (["ANN 4"], 1)
        assert lines(ledger.doubts(), "id code") == ["Q354RK3G lost_fill"]
        ledger.accept("Q354RK3G", reason="It is one fill")
        assert ledger.positions().findings == []


def test_only_a_committed_policy_or_proposal_makes_a_ledger_format_3(ledger, location, tmp_path):
    policy = '[[policy]]\nid = "desk"\napprove = ["action"]'
    load(ledger, NEW_PRICE)
    load(ledger, policy, dry_run=True)
    assert version_of(location) == 2
    load(ledger, policy)
    (tmp_path / "export.jsonl").write_bytes(b"".join(ledger.export()))
    with Ledger(tmp_path / "restored.db") as restored, Ledger(tmp_path / "proposed.db") as proposed:
        restored.restore(tmp_path / "export.jsonl")
        load(proposed, NEW_PRICE, propose=True)
    assert {version_of(at) for at in (location, tmp_path / "restored.db", tmp_path / "proposed.db")} == {3}


def version_of(location):
    with database(str(location)) as connection:
        return connection.execute("SELECT version FROM ledger_format").fetchone()[0]


def test_format_1_is_read_as_it_is_until_a_write_commits(tmp_path):
    path = shutil.copyfile(SAMPLES / "1/ledger.sqlite", tmp_path / "ledger.db")
    with Ledger(path) as ledger:
        assert b"".join(ledger.export()) == (SAMPLES / "1/export.jsonl").read_bytes()
        assert lines(ledger.verify(), "status originals") == ["ok 0"]
        with pytest.raises(Refusal, match="was not kept"):
            ledger.original(1)
        load(ledger, NEW_PRICE, dry_run=True)
        with pytest.raises(Refusal):
            load(ledger, NEW_PRICE.replace("3.5", "-"))
    assert path.read_bytes() == (SAMPLES / "1/ledger.sqlite").read_bytes()
    with Ledger(path) as ledger:
        load(ledger, NEW_PRICE)
        assert (version_of(path), ledger.verify(HEADS[1]).findings) == (2, [])


def test_a_file_that_format_1_named_is_kept_when_imported_again(tmp_path):
    # The very bytes that the sample's first write read.
    (classes,) = files(tmp_path, FIRST_FILE)
    with Ledger(shutil.copyfile(SAMPLES / "1/ledger.sqlite", tmp_path / "ledger.db")) as ledger:
        assert ledger.import_files(classes).recorded == 0
        assert ledger.original(1).content == classes.read_bytes()
        assert lines(ledger.verify(), "status head originals") == [f"ok {HEADS[1]} 1"]


def test_a_writer_who_may_not_add_a_table_is_told_what_to_ask_for(postgres_url):
    location = f"{postgres_url}&schema=upgraded"
    with psycopg.connect(postgres_url, client_encoding="UTF8") as connection:
        connection.execute((SAMPLES / "1/postgres.sql").read_text("utf-8").replace("format_1", "upgraded"))
    with database(location) as connection:
        connection.execute(
            'CREATE ROLE "Old Clerk" LOGIN; GRANT USAGE ON SCHEMA upgraded TO "Old Clerk";'
            'GRANT SELECT ON ALL TABLES IN SCHEMA upgraded TO "Old Clerk";'
            'GRANT INSERT, UPDATE ON stored_events TO "Old Clerk";'
            'GRANT INSERT ON matches, writes TO "Old Clerk";'
            'GRANT INSERT, UPDATE, DELETE ON checkpoints TO "Old Clerk"'
        )
    with Ledger(location.replace("postgres:@", "Old%20Clerk@")) as clerk, Ledger(location) as owner:
        with pytest.raises(Refusal, match="owner of the tables run `clearing-ledger rebuild`"):
            load(clerk, NEW_PRICE)
        assert (version_of(location), lines(clerk.verify(), "head")) == (1, [HEADS[1]])
        owner.rebuild()
        assert (version_of(location), lines(clerk.verify(), "head")) == (2, [HEADS[1]])
        assert clerk.original(load(clerk, NEW_PRICE).sequence).content == f"{NEW_PRICE}\n".encode()
