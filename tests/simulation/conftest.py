import pytest

from commands import Ledger
from tests.support import tune


@pytest.fixture
def small_checkpoints(monkeypatch):
    """So that a miniature ledger has many checkpoints, each in several parts, and is patched by account."""
    tune(
        monkeypatch,
        facts_per_checkpoint=4,
        entries_per_fact=1000,
        prices_per_checkpoint=10,
        least_prices_a_day=0,
        events_per_chunk=7,
        entries_per_part=4,
        most_sums=3,
    )


@pytest.fixture
def ledger(tmp_path, small_checkpoints):
    """On SQLite alone, to leave time for more books. Tests that take `location` run on PostgreSQL too."""
    with Ledger(tmp_path / "ledger.db") as opened:
        yield opened
