"""A mapping's patterns, which take several fields out of one cell: `{class} {expiry} {strike} {put_call}`.

A part in braces is a field, `*` is any text, and the rest must stand there as written, in any case.
"""

import re
from dataclasses import dataclass

# Longer cells fit no pattern. With the limit on wildcards, this bounds the time that one cell can take.
_LONGEST_CELL = 250
_MOST_WILDCARDS = 2
_TOKEN = re.compile(r"(\{[^{}]*\}|^\* | \*(?= |$)|\*)")
_WILDCARDS = {"*": ".*?", " *": "(?: .*?)??", "* ": "(?:.*? )??"}
_DATE = r"[a-z0-9][a-z0-9/., -]{3,18}?"
_SHAPES = {
    "class": r"[a-z0-9][a-z0-9./&]{0,9}?",
    "strike": r"[0-9][0-9.,]{0,15}|[.,][0-9]{1,8}",
    "put_call": "call|put|c|p",
    "osi": r"[a-z0-9.]{1,8} ?[0-9]{6}[cp][0-9]{8}",
    "date": _DATE,
    "expiry": _DATE,
}
_ONE_WORD = r"\S{1,40}?"
_DATE_TOKEN = re.compile("YYYY|YY|MMM|MM|DD")
_DATE_SHAPES = {"YYYY": "[0-9]{4}", "YY": "[0-9]{2}", "MMM": "[a-z]{3}", "MM": "[0-9]{2}", "DD": "[0-9]{2}"}
_MOST_PARTS = 8


@dataclass(frozen=True)
class Pattern:
    expression: re.Pattern[str]
    # Each part's field, and the format of its date, such as YYMMDD, if it has one.
    formats: dict[str, str]

    def parts(self, text: str) -> dict[str, str] | None:
        """None if the text does not fit."""
        match = self.expression.fullmatch(" ".join(text.split())) if len(text) <= _LONGEST_CELL else None
        if match is None:
            return None
        pairs = zip(self.formats.items(), match.groups(), strict=True)
        return {name: _iso_date(part, written) if written else part for (name, written), part in pairs}


def compiled(template: str) -> Pattern:
    """Raises ValueError with the reason."""
    formats: dict[str, str] = {}
    tokens = _TOKEN.split(" ".join(template.split()))
    pieces = []
    for place, token in enumerate(tokens):
        if place % 2 == 0:
            pieces.append(_literal(token))
        elif token in _WILDCARDS:
            pieces.append(_WILDCARDS[token])
        else:
            name, _, written = token[1:-1].partition(":")
            if name in formats:
                raise ValueError(f"it has {{{name}}} twice")
            formats[name] = written
            pieces.append(f"({_date_shape(name, written) if written else _SHAPES.get(name, _ONE_WORD)})")
    if template.count("*") > _MOST_WILDCARDS or len(formats) > _MOST_PARTS:
        raise ValueError(f"it can have at most {_MOST_WILDCARDS} asterisks and {_MOST_PARTS} parts")
    if sum(piece == f"({_ONE_WORD})" and not tokens[at + 1] for at, piece in enumerate(pieces[:-2])) > 1:
        raise ValueError("nothing tells where its parts end")
    return Pattern(re.compile("".join(pieces), re.IGNORECASE), formats)


def _literal(text: str) -> str:
    if "{" in text or "}" in text:
        raise ValueError("its braces do not pair")
    return re.escape(text)


def _date_shape(name: str, written: str) -> str:
    units = sorted(token[0] for token in _DATE_TOKEN.findall(written))
    has_other_letters = any(character.isalpha() for character in _DATE_TOKEN.sub("", written))
    if name not in ("date", "expiry") or has_other_letters or units not in (["D", "M", "Y"], ["M", "Y"]):
        raise ValueError("only a date or an expiry has a format, such as YYMMDD, DDMMMYY or MM/YYYY")
    return _DATE_TOKEN.sub(lambda token: _DATE_SHAPES[token[0]], re.escape(written))


def _iso_date(text: str, written: str) -> str:
    """Each letter of a format stands for one character of the text."""
    units = {token[0][0]: text[token.start() : token.end()] for token in _DATE_TOKEN.finditer(written)}
    year = units["Y"] if len(units["Y"]) == 4 else f"20{units['Y']}"
    return "-".join(filter(None, (year, units["M"], units.get("D"))))
