import pytest


@pytest.fixture
def ledger(sqlite_ledger):
    """Clearing rules do not depend on the store."""
    return sqlite_ledger
