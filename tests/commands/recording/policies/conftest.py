import pytest

from commands import Ledger
from tests.books.desk import BOOK
from tests.support import load


@pytest.fixture
def book(tmp_path):
    with Ledger(tmp_path / "ledger.db") as ledger:
        load(ledger, BOOK)
        yield ledger
