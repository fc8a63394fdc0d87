"""An invented book across UBI's rights issue of 2017: K = 0.953116, and the lot goes from 500 to 525."""

import pytest

from commands import Ledger
from tests.support import (
    CUM_PRICE_2017,
    EXERCISES,
    PARAMETERS,
    PRICES,
    RIGHTS_2017,
    TRADES,
    UBI_CLASSES,
    files,
    load,
)

BOOK = f"""
    account,netting
    G,gross

    {TRADES}
    T1,2017-06-06,A,UBI,2017-09,C,3.4,buy,12,0.28
    T2,2017-06-06,G,UBI,2017-09,C,3.6,sell,10,0.19
    T3,2017-06-07,G,UBI,2017-09,C,3.6,buy,4,0.20
    T4,2017-06-08,A,UBI,2017-09,,,buy,8,3.46
    T5,2017-06-13,A,UBI1,2017-09,,,buy,3,3.35
    T6,2017-06-13,G,UBI,2017-09,P,3,buy,7,0.10

    {EXERCISES}
    E1,2017-06-08,A,UBI,2017-09,C,3.4,exercise,2

    {PRICES}
    2017-06-08,UBI,2017-09,,,3.50
    2017-06-09,UBI,2017-09,,,3.52
    2017-06-09,UBI,2017-09,C,3.4,0.30
    2017-06-09,UBI,2017-09,C,3.6,0.20
    2017-06-12,UBI1,2017-09,,,3.36
    2017-06-13,UBI1,2017-09,,,3.40

    {PARAMETERS}
    2017-06-01,UBI,19.75,40,20,10
"""


@pytest.fixture
def book(tmp_path):
    with Ledger(tmp_path / "ledger.db") as ledger:
        load(ledger, UBI_CLASSES, RIGHTS_2017, CUM_PRICE_2017 + "2017-06-12,UBI,3.36", BOOK)
        yield ledger


@pytest.fixture
def compare(book, tmp_path):
    def compare(text, date="2017-06-12", **options):
        return book.reconcile(files(tmp_path, text)[0], date, **options)

    return compare
