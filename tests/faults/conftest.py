import subprocess

import pytest

from tests.support import COMMAND, TRADES, UBI_CLASSES, load

ROWS = 40_000


@pytest.fixture(scope="session")
def long_file(tmp_path_factory):
    """40,000 purchases of one contract each."""
    path = tmp_path_factory.mktemp("long") / "trades.csv"
    rows = (f"L{n},2017-06-0{5 + n % 5},A{n % 50},UBI,2017-09,C,3.4,buy,1,0.28" for n in range(ROWS))
    path.write_text("\n".join([TRADES, *rows]))
    return path


@pytest.fixture
def book(ledger):
    """Five acknowledged events, by which A holds 10 calls."""
    load(ledger, UBI_CLASSES, f"{TRADES}\nT1,2017-06-05,A,UBI,2017-09,C,3.4,buy,10,0.28")
    return ledger


@pytest.fixture
def start():
    """Starts the installed command, and leaves none running."""
    started = []

    def start(*arguments, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
        started.append(subprocess.Popen([*COMMAND, *map(str, arguments)], **pipes, **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture
def is_imported():
    def is_imported(ledger):
        """Whether the long file is in the ledger. Fails unless it is there whole or not at all."""
        (verified,) = ledger.verify()
        held = sum(row["long"] for row in ledger.positions("2017-06-09"))
        assert (verified["status"], verified["events"], held) in (("ok", 5, 10), ("ok", 5 + ROWS, 10 + ROWS))
        return held > 10

    return is_imported
