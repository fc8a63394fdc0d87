"""An invented book with one trade in March 2023."""

import pytest

from commands import Ledger
from tests.support import CLASSES, PRICES, SHARES, TRADES, action, load

MARCH = f"""
    {CLASSES}
    2023-01-02,ALFA,option,idem,ALFA,500,,
    2023-01-02,ALFA,future,idem,ALFA,500,,

    {TRADES}
    T1,2023-03-02,HOUSE,ALFA,2023-06,C,10,buy,5,0.6

    {PRICES}
    2023-03-31,ALFA,2023-06,C,10,0.7

    {SHARES}
    2023-03-31,ALFA,10

{action("other", "ratio = 0.5; status = 'lapsed'", id="OLD", underlying="ALFA", ex_date="2023-03-20")}
"""


@pytest.fixture
def march():
    return MARCH.split("\n\n")


@pytest.fixture
def book(tmp_path, march):
    with Ledger(tmp_path / "ledger.db") as ledger:
        load(ledger, *march)
        yield ledger
