"""What a check is given."""

from datetime import date
from typing import NamedTuple

from projections.market.market import Market
from projections.replay.view import AsOfView


class CheckContext(NamedTuple):
    """One underlying group's market, and the days that are asked about.

    A check may yield findings for other days too. The days only spare it from reading more than it must.
    """

    view: AsOfView
    market: Market
    first: date
    last: date
