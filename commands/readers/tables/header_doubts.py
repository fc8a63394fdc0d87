"""Refuses a header that leaves doubt about its kind or a column, and notes what is not read."""

from collections.abc import Iterable
from difflib import SequenceMatcher
from itertools import chain

from commands.readers.files.input_file import FileFault, InputFile
from commands.readers.limits import MOST_COLUMNS
from commands.readers.mapping import FirmMapping
from commands.readers.tables.header import Header
from commands.readers.tables.header_fit import Fit, qualifiers_of
from commands.readers.values.cells import CellType
from commands.readers.values.qualifiers import QUALIFIER_HEADINGS
from commands.readers.values.vocabulary import HEADINGS, folded
from ledger.basics.errors import Problem

_KNOWN_HEADINGS = frozenset(chain.from_iterable(HEADINGS.values()))
_KNOWN_QUALIFIERS = frozenset(chain.from_iterable(QUALIFIER_HEADINGS.values()))
_OFTEN_MISSPELT = ("status", "multiplier", "currency", "expiry_day")
_JOINED_TYPES = (CellType.TEXT, CellType.SYMBOL, CellType.DATE, CellType.EXPIRY)
OR_IGNORE = "or list it under ignore in a --map file"

Doubt = tuple[str | None, str, str]


def check_header(file: InputFile, header: Header, mapping: FirmMapping) -> None:
    if len(header.headings) > MOST_COLUMNS:
        raise file.fault(f"A table can have at most {MOST_COLUMNS} columns", "Remove some", header.line)
    _check_recognised(file, header)
    doubts = (
        _lacks(header, mapping.reshaped_headings, "The mapping reads this column", mapping)
        or [*_mapping_doubts(header, mapping), *_column_doubts(header, mapping)]
        or _kind_doubts(header)
    )
    if doubts:
        raise FileFault(
            *(Problem(text, remedy, file.name, header.line or None, name) for name, text, remedy in doubts)
        )
    if header.titles:
        file.note(f"the header is on line {header.line}; the text above it is not read")
    if header.fit.unused:
        names = ", ".join(header.headings[place] for place in header.fit.unused)
        file.note(f"read as {header.fit.layout.name}; columns not read: {names}")


def _check_recognised(file: InputFile, header: Header) -> None:
    """Refuses a table of no stated kind that is far from every kind."""
    fit = header.fit
    if not fit.missing or len({other.layout.name for other in header.fits}) == 1:
        return
    if len(fit.places) < 2:
        kinds = ", ".join(sorted({other.layout.name for other in header.fits}))
        message, remedy = "No known header was found", f"Start the table with a row of column names ({kinds})"
    elif len(_lacking(header, fit)) > 1:
        closest = [f"{other.layout.name} lacks {', '.join(other.missing)}" for other in header.fits[:2]]
        message = f"The header fits no kind of table (of the closest, {'; '.join(closest)})"
        remedy = "Add the columns"
    else:
        return
    remedy += ", or translate yours with --map. `template map FILE` gives a mapping to start from"
    raise FileFault(
        Problem(message, remedy, file.name, header.line or None, value=", ".join(header.headings))
    )


def _lacking(header: Header, fit: Fit) -> list[str]:
    """The required columns that are not just misspelt."""
    unused = [header.headings[place] for place in fit.unused]
    return [name for name in fit.missing if not any(_is_misspelling(heading, name) for heading in unused)]


def _mapping_doubts(header: Header, mapping: FirmMapping) -> list[Doubt]:
    fit = header.fit
    correct_it = f"Correct {mapping.name}"
    doubts: list[Doubt] = []
    for field in (*mapping.columns, *mapping.constants):
        names = mapping.columns.get(field, ())
        if field not in fit.layout.columns and field not in qualifiers_of(fit.layout, mapping):
            # Where rows are of several kinds, it may be a column of another.
            if not mapping.kinds:
                message = f"The mapping gives this, but {fit.layout.name} has no such column"
                doubts.append((field, message, correct_it))
        elif field in mapping.constants and (field in fit.places or field in fit.qualifiers):
            remedy = f"Remove the constant, or list the column under ignore in {mapping.name}"
            doubts.append((header.label(field), f"The mapping also gives a constant {field}", remedy))
        elif len(names) > 1 and fit.layout.columns.get(field) not in _JOINED_TYPES:
            doubts.append(
                (field, "Only text, such as an id, or a date can be joined from columns", correct_it)
            )
        doubts += _lacks(header, names, f"The mapping takes {field} from this column", mapping)
    doubts += [
        (key, f"The mapping gives this, but {fit.layout.name} has no {field}", correct_it)
        for key, field, is_given in (
            ("make_ids", "id", mapping.makes_ids),
            ("price_per", "price", mapping.price_per),
            ("paid_prices", "price", mapping.paid_prices),
        )
        if is_given and field not in fit.layout.columns and not mapping.kinds
    ]
    choosing = (*mapping.skip, *mapping.skip_patterns, *mapping.keep_patterns, *mapping.kinds)
    return doubts + _lacks(header, choosing, "The mapping chooses rows by this column", mapping)


def _lacks(header: Header, headings: Iterable[str], use: str, mapping: FirmMapping) -> list[Doubt]:
    present = set(map(folded, header.headings))
    return [
        (heading, f"{use}, which the file lacks", f"Correct {mapping.name}")
        for heading in dict.fromkeys(headings)
        if folded(heading) not in present
    ]


def _column_doubts(header: Header, mapping: FirmMapping) -> list[Doubt]:
    fit, kind = header.fit, header.fit.layout.name
    qualifying = [name for name in qualifiers_of(fit.layout) if name in _OFTEN_MISSPELT]
    absent = [name for name in (*fit.layout.columns, *qualifying) if name not in fit.places | fit.qualifiers]
    doubts: list[Doubt] = []
    explained = set(mapping.columns)
    # Flex's headings are a program's own, and it gives several ids and dates.
    for heading in () if header.is_flex else (header.headings[place] for place in fit.unused):
        if field := _rival(header, heading, mapping):
            message = f"Both this column and {header.label(field)} could give {field}"
            doubts.append((heading, message, f"Remove one, {OR_IGNORE}"))
        elif field := next((field for field in absent if _is_misspelling(heading, field)), None):
            explained.add(field)
            doubts.append((heading, f"This looks like a misspelling of {field}", f"Rename it, {OR_IGNORE}"))
        elif fit.layout.closed:
            doubts.append((heading, f"A table of kind {kind} has no such column", f"Remove it, {OR_IGNORE}"))
    message = f"The header is taken for that of {kind}, but lacks this column"
    remedy = "Add it, name yours for it with --map, or give the right --kind"
    remedies = {"date": "Give the day with --date, add the column, or name yours for it with --map"}
    remedies["id"] = f"{remedy}. If the rows have no id, give make_ids = true in a --map file"
    if "quantity" in fit.places:
        own = header.label("quantity")
        remedies["side"] = f'{remedy}. If sales are negative, map both side and quantity to "{own}"'
    return doubts + [
        (name, message, remedies.get(name, remedy)) for name in fit.missing if name not in explained
    ]


def _rival(header: Header, heading: str, mapping: FirmMapping) -> str | None:
    """The field to which an unused heading has as good a claim as the one in use."""
    for field, places in header.fit.places.items():
        in_use = [folded(header.headings[place]) for place in places]
        by_alias = field not in mapping.columns and in_use != [folded(field)]
        # A column of contract types stands beside put_call in most statements.
        aliases = [name for name in HEADINGS.get(field, ()) if name not in HEADINGS["type"]]
        if folded(heading) in in_use or (by_alias and folded(heading) in aliases):
            return field
    return None


def _is_misspelling(heading: str, field: str) -> bool:
    typed, meant = folded(heading), folded(field)
    if typed in _KNOWN_HEADINGS or typed in _KNOWN_QUALIFIERS or abs(len(typed) - len(meant)) > 2:
        return False
    return sorted(typed) == sorted(meant) or SequenceMatcher(None, typed, meant).ratio() >= 0.8


def _kind_doubts(header: Header) -> list[Doubt]:
    """Columns that are not understood may be just those that would make it another kind of table."""
    fit = header.fit
    unused = {folded(header.headings[place]) for place in fit.unused}
    of_a_series = "expiry" not in fit.layout.columns and not unused.isdisjoint(HEADINGS["expiry"])
    for other in (other for other in header.fits if other.layout.name != fit.layout.name):
        as_good = other.known == fit.known and len(other.missing) <= len(unused - _KNOWN_HEADINGS)
        # An allocation often repeats its trade's columns, and a list of shares has no prices or dates.
        passed_over = (other.layout.name == "allocation" and not other.missing) or (
            (fit.layout.name, other.layout.name) == ("share", "underlying_price") and other.known > 1
        )
        if as_good or passed_over or (of_a_series and "expiry" in other.places):
            message = f"The header could be that of {fit.layout.name} or of {other.layout.name}"
            return [(None, message, "Say which with --kind, and name any columns of your own with --map")]
    return []
