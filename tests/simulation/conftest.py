import pytest

from commands import Ledger
from ledger.store import replay_queries
from projections.market import plain_prices
from projections.replay.checkpoints import codec, maintain


@pytest.fixture
def small_checkpoints(monkeypatch):
    """So that a miniature ledger has many checkpoints, each in several parts, and is mended by account."""
    monkeypatch.setattr(maintain, "FACTS_PER_CHECKPOINT", 4)
    monkeypatch.setattr(maintain, "ENTRIES_PER_FACT", 1000)
    monkeypatch.setattr(maintain, "PRICES_PER_CHECKPOINT", 10)
    monkeypatch.setattr(plain_prices, "FEWEST_A_DAY", 0)
    monkeypatch.setattr(replay_queries, "STRETCH", 7)
    monkeypatch.setattr(codec, "ENTRIES_PER_PART", 4)


@pytest.fixture
def ledger(tmp_path, small_checkpoints):
    """On SQLite alone, to leave time for more books. Tests that take `location` run on PostgreSQL too."""
    with Ledger(tmp_path / "ledger.db") as opened:
        yield opened
