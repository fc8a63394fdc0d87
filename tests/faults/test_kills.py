import subprocess
import sys
import time
from random import Random

import pytest

from commands import Ledger, Refusal
from tests.support import UBI_CLASSES, database, files


def wait_for(process, word):
    """Reads its log up to a step."""
    assert any(word in line for line in process.stderr)


def test_an_import_killed_at_any_point_is_whole_or_absent(book, location, long_file, start, is_imported):
    random, outcomes = Random(3), []
    for step, most_seconds in [
        ("reading", 0),
        *[("reading", 0.8)] * 4,
        ("replayed", 0.01),
        ("replayed", 0.2),
    ]:
        process = start("import", long_file, "-v", "--db", location)
        wait_for(process, step)
        time.sleep(random.uniform(0, most_seconds))
        process.kill()
        process.wait()
        outcomes.append(is_imported(book))
        if outcomes[-1]:
            break
    assert not outcomes[0]
    receipt = book.import_files(long_file)
    assert (receipt.recorded, receipt.skipped) == ((0, 40_000) if outcomes[-1] else (40_000, 0))
    assert is_imported(book)


def test_an_acknowledged_import_outlives_its_process(book, location, long_file, start, is_imported):
    process = start("import", long_file, "-v", "--db", location)
    wait_for(process, "committed")
    process.kill()
    assert is_imported(book)


def test_a_killed_first_write_leaves_no_ledger(location, long_file, start, tmp_path):
    (classes,) = files(tmp_path, UBI_CLASSES)
    process = start("import", classes, long_file, "-v", "--db", location)
    wait_for(process, "trades.csv")
    process.kill()
    process.wait()
    with Ledger(location) as ledger:
        with pytest.raises(Refusal, match="There is no ledger"):
            ledger.positions()
        assert ledger.import_files(classes).sequence == 4
    assert not list(tmp_path.glob("*.new*"))


# Stops for good once a group's new checkpoints have taken the place of the old ones, before the commit.
STALLED_REBUILD = """
import sys
from commands import Ledger

def stall(part):
    print("under way", file=sys.stderr, flush=True)
    sys.stdin.read()

Ledger(sys.argv[1]).rebuild(progress=stall)
"""


def test_a_killed_rebuild_leaves_the_checkpoints_sound(book, location, long_file, is_imported):
    def checkpoints():
        with database(location) as connection:
            return sorted(
                connection.execute("SELECT book, day, known_from, state FROM checkpoints").fetchall()
            )

    book.import_files(long_file)
    before, pipes = checkpoints(), {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", STALLED_REBUILD, location], **pipes) as process:
        try:
            wait_for(process, "under way")
            with Ledger(location, lock_timeout=0) as other, pytest.raises(Refusal, match="holds the lock"):
                other.rebuild()
        finally:
            process.kill()
    assert checkpoints() == before and is_imported(book)
    # The rebuild would have saved other rows, so the comparison can fail.
    book.rebuild()
    assert checkpoints() != before
