"""The series that facts named between one ex date and the next. `observer` finds them."""

from datetime import date
from typing import Protocol

from projections.market.classes import ContractSpec
from projections.market.series import Series

# By the specification's number and the expiry: each series' key, and whether an account dealt in the series.
ObservedSeries = dict[int, dict[date, dict[str, bool]]]


class Observations(Protocol):
    """What the series master asks about a specification that an action has ended."""

    def keys(self, spec: ContractSpec, expiry: date) -> set[str]: ...

    def has(self, series: Series) -> bool: ...

    def expiries(self, spec: ContractSpec) -> set[date]: ...

    def was_dealt_in(self, series: Series) -> bool: ...
