"""CC&G's class file and risk-array file: a Flow of Data rows."""

import datetime as dt
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

from commands.readers.files.input_file import InputFile
from commands.readers.files.xml_stream import Element, xml_records
from commands.readers.limits import MOST_MESSAGES
from commands.readers.mapping import FirmMapping
from commands.readers.source import Batch
from commands.readers.tagged_fields import Entry, Fields

_IDEM = "2"
_CLASS_TAGS = {
    "class": "Symbol",
    "underlying": "Underlying-Code",
    "lot": "Multiplier",
    "currency": "Currency",
    "class_group": "Class-Group",
    "product_group": "Product-Group",
}
_PARAMETER_TAGS = {
    "class": "Symbol",
    "margin_interval": "Margin-Inteval",  # CC&G's spelling
    "straddle_margin": "Non-Spot-Spread-Rate",
    "minimum_margin": "Minimum-Margin",
    "offset": "Offset",
}
_PRICE_TAGS = {"underlying": "Underlying-Code", "price": "CMV"}
_CLASS_FILE_TAGS = _CLASS_TAGS | _PARAMETER_TAGS | _PRICE_TAGS
_RISK_TAGS = {
    "date": "Date",
    "class": "Symbol",
    "put_call": "P-C",
    "strike": "Strike-Price",
    "mark_price": "Mark-Price",
    **{f"{side}{step}": f"{side.title()}{step}" for side in ("downside", "upside") for step in range(1, 6)},
    "short_adjustment": "Short-Adjustment",
}


class _Data:
    def __init__(self, element: Element) -> None:
        self.line = element.line
        self.tags = {child.name: (child.text.strip(), child.line) for child in element.children}
        self.repeats = len(self.tags) < len(element.children)

    def __getitem__(self, tag: str) -> str:
        return self.tags[tag][0] if tag in self.tags else ""

    def entry(self, fields: Fields, tags: Mapping[str, str], **texts: str) -> Entry | None:
        """Every tag must be there: one that is missing may only have been renamed."""
        known_problems = fields.problems
        for tag in dict.fromkeys(tags.values()):
            if tag not in self.tags:
                fields.problem(
                    "The row lacks this element", "Use the file as CC&G publishes it", self.line, tag
                )
        lines = {name: self.tags[tag][1] for name, tag in tags.items() if tag in self.tags}
        row = fields.row({name: self[tag] for name, tag in tags.items()} | texts, self.line, lines)
        return Entry(row, self.line, field_lines=lines) if row and fields.problems == known_problems else None


def ccg_batches(file: InputFile, date: dt.date | None, mapping: FirmMapping) -> list[Batch]:
    rows = _data_rows(file)
    first = next(rows, None)
    if first is not None and "Downside5" in first.tags:
        fields = Fields(file, mapping, _RISK_TAGS | {"expiry": "Year and Month"})
        return fields.batches("risk_array", _risk_arrays(fields, chain([first], rows), date))
    if first is None or "Class-Group" not in first.tags:
        raise file.fault("This is neither CC&G's class file nor its risk-array file", "Import one of those")
    if date is None:
        raise file.fault("A class file does not say which day it is for", "Give that day with --date")
    return _class_file(Fields(file, mapping, _CLASS_FILE_TAGS), [first, *rows], date)


def _data_rows(file: InputFile) -> Iterator[_Data]:
    elements = (element for element in xml_records(file, ("Flow",)) if element.name == "Data")
    for count, data in enumerate(map(_Data, elements), 1):
        if count > MOST_MESSAGES:
            raise file.fault(f"An XML file can have at most {MOST_MESSAGES:,} rows", "Split it", data.line)
        if data.repeats:
            file.problem("The row has an element twice", "Use the file as CC&G publishes it", data.line)
        else:
            yield data


def _on_idem(fields: Fields, rows: Iterable[_Data], types: str) -> Iterator[_Data]:
    """The derivatives of some class types, with a note of what is left."""
    markets: Counter[str] = Counter()
    others: Counter[str] = Counter()
    for data in rows:
        if absent := next((tag for tag in ("Market-Id", "Class-Type") if not data[tag]), None):
            fields.problem("This is missing", "Use the file as CC&G publishes it", data.line, absent)
        elif data["Market-Id"].lstrip("0") != _IDEM:
            markets[data["Market-Id"]] += 1
        elif data["Class-Type"] not in tuple(types):
            others[data["Class-Type"]] += 1
        else:
            yield data
    for tag, skipped, wanted in (("Market-Id", markets, _IDEM), ("Class-Type", others, " or ".join(types))):
        if skipped:
            counts = ", ".join(f"{count:,} with {value}" for value, count in sorted(skipped.items()))
            fields.file.note(f"skipped {skipped.total():,} rows whose {tag} is not {wanted} ({counts})")


def _risk_arrays(fields: Fields, rows: Iterable[_Data], date: dt.date | None) -> Iterator[Entry]:
    for data in _on_idem(fields, rows, "O"):
        month = f"{data['Year']}-{data['Month'].zfill(2)}"
        if entry := data.entry(fields, _RISK_TAGS, expiry=month, date=data["Date"] or str(date or "")):
            yield entry


def _class_file(fields: Fields, rows: Sequence[_Data], date: dt.date) -> list[Batch]:
    shares = _Shares(fields.file, rows)
    classes, parameters = [], []
    prices: dict[str, Entry] = {}
    for data in _on_idem(fields, rows, "FO"):
        underlying = shares.under(data) if _is_dividend_future(data) else data["Underlying-Code"]
        currency = "EUR" if data["Currency"] == "EU" else data["Currency"]
        entry = data.entry(fields, _CLASS_FILE_TAGS, underlying=underlying, currency=currency)
        if entry is None:
            continue
        terms = _terms(data)
        classes.append(_part(entry, _CLASS_TAGS, date=date, venue="idem", **terms))
        parameters.append(_part(entry, _PARAMETER_TAGS, date=date, type=terms["type"]))
        if terms["type"] == "option":
            # The file gives options a rate of 0.0 because straddle margin is for futures.
            parameters[-1].row.pop("straddle_margin", None)
        elif data["Spot-Spread-Rate"] != data["Non-Spot-Spread-Rate"]:
            fields.file.note(
                f"{data['Symbol']} has two spread rates; its straddle margin is the non-spot one"
            )
        # A dividend future's CMV is that of the dividends, not of the share.
        if entry.row.get("price") and terms["type"] != "dividend_future":
            price = _part(entry, _PRICE_TAGS, date=date)
            price.intent = "record"
            first = prices.setdefault(underlying, price)
            if first.row != price.row:
                message = f"Line {first.field_lines['price']} gives {underlying} another value"
                fields.problem(
                    message, "Ask CC&G which is right", entry.field_lines["price"], "CMV", data["CMV"]
                )
    if unpriced := {entry.row.get("underlying") for entry in classes} - set(prices):
        fields.file.note(f"no value for the underlyings {', '.join(sorted(map(str, unpriced)))}")
    return [
        *fields.batches("class", classes),
        *fields.batches("parameters", parameters),
        *fields.batches("underlying_price", prices.values()),
    ]


def _part(entry: Entry, names: Iterable[str], **more: Any) -> Entry:
    row = {name: entry.row[name] for name in names if name in entry.row} | more
    return Entry(row, entry.line, "changes", field_lines=entry.field_lines)


def _is_dividend_future(data: _Data) -> bool:
    return data["Class-Type"] == "F" and data["Symbol"].startswith("1")


def _terms(data: _Data) -> dict[str, str]:
    if _is_dividend_future(data):
        return {"type": "dividend_future", "settlement": "cash"}
    index = data["Product-Type"] == "I"
    # A share whose own code starts with a digit has no prefix.
    prefix = "" if data["Symbol"].startswith(data["Underlying-Code"]) else data["Symbol"][:1]
    if data["Class-Type"] == "F":
        return {"type": "future", "settlement": "cash" if index or prefix == "2" else "physical"}
    style = "european" if index or prefix == "3" else "american"
    return {"type": "option", "style": style, "settlement": "cash" if index else "physical"}


class _Shares:
    """Finds the share behind a dividend future, whose Underlying-Code names the dividends instead."""

    _COMMON_WORDS = frozenset({"STOC", "DIVI", "FUTU", "BANC", "BANK", "RETT"})

    def __init__(self, file: InputFile, rows: Sequence[_Data]) -> None:
        self._file = file
        self._by_isin: dict[str, str] = {}
        self._names: dict[str, set[str]] = defaultdict(set)
        self._standard: dict[str, str] = {}
        for data in sorted(rows, key=lambda data: len(data["Symbol"])):
            isin = data["Underlying-Isin-Code"]
            if _is_dividend_future(data):
                # The shortest symbol is the standard class: 1ENEL beside the adjusted 1ENEL1.
                self._standard.setdefault(isin or data["Underlying-Code"], data["Symbol"])
            else:
                self._by_isin.setdefault(isin, data["Underlying-Code"])
                self._names[data["Underlying-Code"]] |= self._words(data)

    def under(self, data: _Data) -> str:
        isin = data["Underlying-Isin-Code"]
        if isin and isin in self._by_isin:
            return self._by_isin[isin]
        standard = self._standard[isin or data["Underlying-Code"]]
        share = standard[1:]
        # 1MT is on ArcelorMittal, but MT is Maire Tecnimont.
        if self._names.get(share) and self._names[share].isdisjoint(self._words(data)):
            self._file.note(
                f"{data['Symbol']} ({data['Description']}) has the underlying {standard}, because {share} is"
                " described as another company; a --map file can translate it under [values.underlying]"
            )
            return standard
        return share

    def _words(self, data: _Data) -> set[str]:
        """Only their first letters, since descriptions are abbreviated and cut."""
        return {
            word[:4] for word in re.findall(r"[A-Z]{2,}", data["Description"].upper())
        } - self._COMMON_WORDS
