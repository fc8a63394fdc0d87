"""An invented book on UBI's rights issue of 2017, with a mistyped cum price."""

import pytest

from tests.support import EXERCISES, PRICES, RIGHTS_2017, SHARES, TRADES, UBI_CLASSES, load

# The cum price has two digits swapped: K is 0.961368, where 3.524 gives 0.953116.
BEFORE_THE_EX_DATE = f"""
    {SHARES}
    2017-06-09,UBI,3.254

    {TRADES}
    T1,2017-06-06,A,UBI,2017-09,C,3.4,buy,12,0.28
    T2,2017-06-09,A,UBI,2017-09,,,buy,8,3.46

    {PRICES}
    2017-06-09,UBI,2017-09,,,3.52
    2017-06-09,UBI,2017-09,C,3.4,0.30
"""
FROM_THE_EX_DATE = f"""
    {TRADES}
    T3,2017-06-12,A,UBI1,2017-09,C,3.2687,sell,4,0.33

    {EXERCISES}
    E1,2017-06-12,A,UBI1,2017-09,C,3.2687,exercise,1

    {PRICES}
    2017-06-12,UBI1,2017-09,,,3.36
"""


@pytest.fixture
def book(ledger):
    """Two writes: events 1 to 10, and 11 to 13."""
    load(ledger, UBI_CLASSES, RIGHTS_2017, BEFORE_THE_EX_DATE, actor="day-shift")
    load(ledger, FROM_THE_EX_DATE, actor="day-shift")
    return ledger
