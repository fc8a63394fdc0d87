"""What a user does. The names in `__all__` are the whole public Python API.

The package `clearing_ledger` gives the same names.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from commands.api import Ledger
    from commands.api.calculator import ratio
    from commands.audit.original import Original
    from commands.readers.source import ReadOptions
    from commands.recording.receipt import Receipt
    from ledger.basics.errors import Problem, Refusal
    from projections.replay.points import Point
    from projections.reports.table import Report

__all__ = ["Ledger", "Original", "Point", "Problem", "ReadOptions", "Receipt", "Refusal", "Report", "ratio"]

_HOMES = {
    "Ledger": "commands.api",
    "Original": "commands.audit.original",
    "Point": "projections.replay.points",
    "Problem": "ledger.basics.errors",
    "ReadOptions": "commands.readers.source",
    "Receipt": "commands.recording.receipt",
    "Refusal": "ledger.basics.errors",
    "Report": "projections.reports.table",
    "ratio": "commands.api.calculator",
}


def _public(name: str) -> Any:
    # Loaded on first use, so that `--help` imports nothing heavy.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


# A type checker that saw this would accept any misspelt name.
if not TYPE_CHECKING:
    __getattr__ = _public
