"""Leaves out the rows that are not for this reading, before any of their other cells can be a problem."""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache, partial

from commands.readers.files.input_file import InputFile
from commands.readers.mapping import FirmMapping, as_key
from commands.readers.tables.header import Header
from commands.readers.values.patterns import Pattern
from commands.readers.values.qualifiers import CONTRACT_TYPES, LEVELS
from commands.readers.values.raw import Cell, Unreadable, is_blank
from commands.readers.values.vocabulary import folded
from ledger.rules.osi import looks_like_osi

_REPEATS = "that repeat others at another level of detail"


class RowChoice:
    def __init__(self, file: InputFile, header: Header, mapping: FirmMapping, *, reports: bool) -> None:
        """A table whose rows are of several kinds is read once for each, and only one reading reports."""
        self._file, self._header, self._mapping, self._reports = file, header, mapping, reports
        fit = header.fit
        self._skip = [(header.place_of(heading), values) for heading, values in mapping.skip.items()]
        self._skip_patterns = [
            (header.place_of(heading), lru_cache(4096)(partial(_fits, patterns, _read_by(heading, mapping))))
            for heading, patterns in mapping.skip_patterns.items()
        ]
        self._keep_patterns = [
            (header.place_of(heading), lru_cache(4096)(partial(_fits, patterns, ())))
            for heading, patterns in mapping.keep_patterns.items()
        ]
        self._kinds = [(header.place_of(heading), kinds) for heading, kinds in mapping.kinds.items()]
        self._level = fit.qualifiers.get("level_of_detail", ())
        self._type = fit.qualifiers.get("type", ())
        found = fit.places | fit.qualifiers
        self._terms = [
            at for name in ("expiry", "expiry_month", "put_call", "osi") for at in found.get(name, ())
        ]
        # Without an expiry column, a row of shares could not be told from an option named by its ISIN.
        if not self._terms and "expiry" not in fit.derived:
            self._type = ()
        self._names = [at for name in ("class", "code") for at in found.get(name, ())]
        self._is_flex = header.is_flex
        self._skipped: Counter[str] = Counter()
        self.is_needed = bool(self._skip or self._skip_patterns or self._kinds or self._level or self._type)

    def skips_by_pattern(self, row: Sequence[Cell]) -> bool:
        """Asked before totals are looked for, since a row of shares may well be described as TOTAL SE."""
        for place, fits in self._skip_patterns:
            if fits(row[place]) and not any(keeps(row[at]) for at, keeps in self._keep_patterns):
                self._skipped[f"that {self._mapping.name} leaves out by {self._header.headings[place]}"] += 1
                return True
        return False

    def keeps(self, row: Sequence[Cell], line: int) -> bool:
        if why := self._reason_to_skip(row):
            self._skipped[why] += 1
            return False
        for place, kinds in self._kinds:
            kind = kinds.get(as_key(row[place]))
            if kind is None and self._reports and not all(map(is_blank, row)):
                remedy = f"Give it a kind under [kinds], or list it under [skip], in {self._mapping.name}"
                heading = self._header.headings[place]
                self._file.problem(
                    "The mapping gives this value no kind", remedy, line, heading, str(row[place])
                )
            return kind == self._header.fit.layout.name
        return True

    def _reason_to_skip(self, row: Sequence[Cell]) -> str | None:
        for place, values in self._skip:
            if as_key(row[place]) in values:
                return f"that {self._mapping.name} leaves out by {self._header.headings[place]}"
        for place in self._level:
            if LEVELS.get(folded(str(row[place]))) == "repeat":
                return _REPEATS
        for place in self._type:
            kind = CONTRACT_TYPES.get(folded(str(self._mapping.translate("type", row[place]))))
            # Flex's asset classes are certain, and its warrants have an expiry and a strike.
            if kind == "other" and (self._is_flex or not self._names_a_contract(row)):
                return f"that are no options or futures ({self._header.headings[place]} {row[place]})"
        return None

    def _names_a_contract(self, row: Sequence[Cell]) -> bool:
        by_symbol = any(looks_like_osi(str(row[place])) for place in self._names)
        return by_symbol or not all(is_blank(row[place]) for place in self._terms)

    def conclude(self, kept: int) -> None:
        if not kept and self._skipped[_REPEATS]:
            raise self._file.fault("The file has only summaries of its rows", "Ask for executions")
        for why, count in (+self._skipped).items() if self._reports else ():
            self._file.note(f"skipped {count:,} rows {why}")


def _read_by(heading: str, mapping: FirmMapping) -> Sequence[Pattern]:
    return next((each for own, each in mapping.patterns.items() if folded(own) == folded(heading)), ())


def _fits(skipping: Sequence[Pattern], reading: Sequence[Pattern], cell: Cell) -> bool:
    """A cell that can be read is never skipped."""
    skips, reads = (any(p.parts(str(cell)) is not None for p in each) for each in (skipping, reading))
    return skips and not reads and not isinstance(cell, Unreadable)
