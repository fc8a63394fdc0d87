"""What a report is asked about."""

from collections.abc import Iterable
from dataclasses import dataclass

from ledger.basics.errors import Refusal
from projections.reports.table import Row

Names = str | Iterable[str] | None


def _names(given: Names) -> list[str]:
    names = [given] if isinstance(given, str) else list(given or ())
    for text in names:
        if not isinstance(text, str) or not text.isprintable():
            raise Refusal(f"{text!r} is not a name", "Give text without control characters")
    return [text for text in names if text.strip()]


@dataclass(frozen=True)
class Selection:
    """An empty set selects everything."""

    accounts: frozenset[str] = frozenset()
    symbols: frozenset[str] = frozenset()
    underlyings: frozenset[str] = frozenset()

    @classmethod
    def of(cls, account: Names = None, symbol: Names = None, underlying: Names = None) -> "Selection":
        codes = (frozenset(text.strip().upper() for text in _names(given)) for given in (symbol, underlying))
        return cls(frozenset(_names(account)), *codes)

    def has(self, terms: Row) -> bool:
        """A basket counts for each of its components."""
        if self.symbols and terms["class"] not in self.symbols:
            return False
        if not self.underlyings:
            return True
        components = [part.split()[-1] for part in (terms.get("deliverable") or "").split(" + ") if part]
        return not self.underlyings.isdisjoint([terms["underlying"], *components])


EVERYTHING = Selection()
