"""After damage to the database, the answers are right or `verify` fails, and it names the real cause."""

import random
import shutil
from contextlib import nullcontext, suppress
from pathlib import Path

import pytest

from commands import Ledger, Refusal
from tests.commands.audit.tampering import tamper
from tests.support import TRADES, database, lines, load, run, tune

LATE = f"{TRADES}\nT9,2017-06-08,B,UBI,2017-09,C,3.4,buy,5,0.28"
FLIPS = 200
on_sqlite = pytest.mark.parametrize("location", ["sqlite"], indirect=True)


def flip_in_index(path, index, text):
    """Changes the last bit of a text in an index that fills one page."""
    with database(path) as connection:
        (page,) = connection.execute("SELECT rootpage FROM sqlite_master WHERE name = ?", [index]).fetchone()
        (size,) = connection.execute("PRAGMA page_size").fetchone()
    content = bytearray(Path(path).read_bytes())
    content[content.index(text, (page - 1) * size, page * size) + len(text) - 1] ^= 1
    Path(path).write_bytes(content)


def spoil_index(book, location, index):
    """Records a late trade that the index misses or misplaces. It closes the ledger."""
    if not location.startswith("postgres"):
        load(book, LATE)
        book.close()
        text = {"stored_events_by_day": b"class:UBI", "facts_by_account": b"class:UBI"}.get(
            index, b"trade:T9"
        )
        flip_in_index(location, index, text)
        return
    switch = "UPDATE pg_index SET indisready = %s, indisvalid = %s WHERE indexrelid = %s"
    with database(location) as connection:
        (oid,) = connection.execute(
            "SELECT oid FROM pg_class WHERE relnamespace = current_schema()::regnamespace AND relname ~ %s",
            [f"^{index}"],
        ).fetchone()
        connection.execute(switch, [False, False, oid])
        load(book, LATE)
        connection.execute(switch, [True, True, oid])
    book.close()


@pytest.mark.parametrize(
    ("location", "index"),
    [
        ("sqlite", "stored_events_by_day"),
        ("sqlite", "facts_by_account"),
        ("sqlite", "sqlite_autoindex_stored_events_1"),
        ("postgres", "stored_events_by_day"),
        ("postgres", "facts_by_account"),
        ("postgres", "stored_events_originator_id"),
        ("postgres", "stored_events_pkey"),
        ("postgres", "writes_pkey"),
    ],
    indirect=["location"],
)
def test_a_damaged_index_is_named_and_rebuilt(book, location, index, tmp_path):
    before = lines(book.positions("2017-06-09"), "account strike long")
    spoil_index(book, location, index)
    with Ledger(location) as ledger:
        (finding,) = ledger.verify().findings
        assert (
            f"index {index}" in finding
            and " and " not in finding.partition(",")[0]
            and "`rebuild`" in finding
        )
        with pytest.raises(Refusal, match=index):
            ledger.evidence(tmp_path / "pack.zip")
        assert index in ledger.rebuild().notes[0]
        assert ledger.verify().findings == []
        assert lines(ledger.positions("2017-06-09"), "account strike long") == [*before, "B 3.4000 5"]


@pytest.mark.parametrize("change", ["day = '2017-06-13'", "day = '2017-06-1x'", "known_from = 0"])
def test_a_checkpoint_out_of_its_place_is_not_believed(book, location, monkeypatch, change):
    tune(monkeypatch, facts_per_checkpoint=1, entries_per_fact=1000)
    load(book, LATE)
    book.rebuild()

    def answers():
        return [
            book.positions(day, known_at=at).rows for day in ("2017-06-09", "2017-06-20") for at in (10, 14)
        ]

    right = answers()
    with database(location) as connection:
        connection.execute("DELETE FROM checkpoints WHERE book LIKE '%accounts' AND day <> '2017-06-08'")
        assert (
            connection.execute(f"UPDATE checkpoints SET {change} WHERE book LIKE '%accounts'").rowcount == 1
        )
    assert answers() == right
    assert "differs from a replay: run `rebuild`" in book.verify().findings[0]
    book.cancel("trade", "T9", reason="Bust")
    assert book.positions("2017-06-20").rows == book.positions("2017-06-20", known_at=13).rows


def test_nothing_vouches_for_a_changed_event(book, location, tmp_path):
    tamper(location, "UPDATE stored_events SET line = 9 WHERE sequence = 12")
    for use in (
        lambda: list(book.export()),
        lambda: book.evidence(tmp_path / "pack.zip"),
        lambda: book.close_day("2017-06-12"),
        book.rebuild,
    ):
        with pytest.raises(Refusal, match=r"Event 12 .* does not match its hash.*Restore"):
            use()
    run("export", "backup.jsonl", "--db", location, cwd=tmp_path, status=2)
    assert not [*tmp_path.glob("*pack*"), *tmp_path.glob("*backup*")]
    # The writes before the damage can still be saved.
    run("export", "backup.jsonl", "--known-at", 11, "--db", location, cwd=tmp_path)
    with Ledger(tmp_path / "copy.db") as copy:
        assert lines(copy.restore(tmp_path / "backup.jsonl"), "events") == ["10"]


def test_an_export_does_not_pass_over_a_write_that_is_lost(book, location):
    tamper(location, "DELETE FROM writes WHERE last_sequence = 13")
    with pytest.raises(Refusal, match="Event 11 and those after it belong to no recorded write"):
        list(book.export())


@on_sqlite
@pytest.mark.parametrize(("changed", "is_seen"), [(7, False), (14, True), (15, True)])
def test_a_close_checks_the_chain_from_the_last_close_on(book, location, changed, is_seen):
    assert book.close_day("2017-06-07").sequence == 14
    load(book, LATE)
    tamper(location, f"UPDATE stored_events SET line = 99 WHERE sequence = {changed}")
    with pytest.raises(Refusal, match=f"Event {changed} ") if is_seen else nullcontext():
        assert book.close_day("2017-06-09", accept_breaks=True, reason="Month end").recorded == 1


@on_sqlite
def test_a_query_that_meets_damage_names_it(book, location):
    book.close()
    content = Path(location).read_bytes()
    for spoilt in (b'"price":"3.25x"', b'"price":"3.25\xff"'):
        Path(location).write_bytes(content.replace(b'"price":"3.254"', spoilt))
        assert "Refused: Event 6 " in run("positions", "--db", location, status=2).stderr


def test_an_error_that_damage_does_not_explain_is_not_hidden(book, monkeypatch):
    monkeypatch.setattr("projections.reports.positions.positions", lambda *_, **__: {}["a bug"])
    with pytest.raises(KeyError, match="a bug"):
        book.positions()


def answers_of(ledger):
    """None in place of each answer that is refused."""
    asked = (
        lambda: ledger.positions("2017-06-09"),
        lambda: ledger.positions("2017-06-13"),
        lambda: ledger.positions("2017-06-13", account="A", known_at=10),
        lambda: ledger.cash("2017-06-13", since="2017-06-01"),
        ledger.status,
        ledger.closes,
        ledger.log,
    )
    found = [None] * len(asked)
    for place, ask in enumerate(asked):
        with suppress(Refusal):
            found[place] = ask().rows
    return found


def check_flipped(path, right, export):
    """Gives the verdict of `verify`."""
    with Ledger(path) as ledger:
        answers = answers_of(ledger)
        try:
            verdict = "\n".join(ledger.verify().findings)
        except Refusal as refusal:
            verdict = str(refusal)
        assert verdict or answers == right
        with suppress(Refusal):
            assert list(ledger.export())[1:] == export[1:]
        if "`rebuild`" in verdict:
            ledger.rebuild()
            assert answers_of(ledger) == right
        with suppress(Refusal):
            ledger.cancel("trade", "T9", reason="Bust")
    return verdict


@on_sqlite
@pytest.mark.slow
def test_after_any_flipped_bit_the_answers_are_right_or_verify_fails(book, location, tmp_path, monkeypatch):
    tune(monkeypatch, facts_per_checkpoint=1, entries_per_fact=1000)
    book.close_day("2017-06-08", accept_breaks=True, reason="Month end")
    load(book, LATE, reason="Late")
    book.rebuild()
    right, export = answers_of(book), list(book.export())
    assert None not in right
    book.close()
    content, chance = Path(location).read_bytes(), random.Random(21)
    # Most of a small file is empty, so each page gets its share of flips where it holds something.
    pages = [
        [at for at in range(start, start + 8192) if any(content[max(at - 1, start) : at + 2])]
        for start in range(0, len(content), 8192)
    ]
    verdicts = []
    for _ in range(FLIPS):
        flipped, folder = bytearray(content), tmp_path / "flipped"
        flipped[chance.choice(chance.choice(pages))] ^= 1 << chance.randrange(8)
        folder.mkdir()
        (folder / "ledger.db").write_bytes(flipped)
        verdicts.append(check_flipped(folder / "ledger.db", right, export))
        shutil.rmtree(folder)
    for cause in ("its hash", "does not match its table", "differs from a replay", "is damaged"):
        assert any(cause in verdict for verdict in verdicts), cause
