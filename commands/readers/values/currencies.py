"""The currency that a heading or a spreadsheet's number format shows beside a figure."""

import re

_CODES = "EUR|USD|GBP|GBp|GBX|CHF|SEK|NOK|DKK|JPY|CAD|AUD|NZD|HKD|SGD|CNY|PLN|CZK|HUF|ZAR|BRL|INR"
# A sign stands for any of the currencies that use it.
_SIGNS = {
    "$": ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "MXN", "BRL", "TWD"),
    "£": ("GBP",),
    "¥": ("JPY", "CNY"),
    "kr": ("SEK", "NOK", "DKK", "ISK"),
}
_OTHER_NAMES = {"€": "EUR", "EURO": "EUR", "GBp": "GBX", "Fr.": "CHF", "zł": "PLN", "Kč": "CZK", "₹": "INR"}
_UNIT = re.compile(rf"[(\[]\s*(?:in )?((?i:euro|{_CODES})|[€$£¥])\s*[)\]]|[ _](?:in )?({_CODES}|[€$£¥])$")
_IN_FORMAT = re.compile(rf"[€$£¥₹]|(?<![A-Za-z])(?:{_CODES}|(?i:euro)|kr|Fr\.|zł|Kč)(?![A-Za-z])")
# _€ only leaves room for a sign, and [$-410] only names a language.
_NOT_SHOWN = re.compile(r'(?<!\\)[_*].|\[\$|-[0-9A-Za-z-]*\]|["\\]')


def _named(text: str) -> str:
    if text in _SIGNS:
        return text
    return _OTHER_NAMES.get(text) or _OTHER_NAMES.get(text.upper(), text.upper())


def unit_of(heading: str) -> str | None:
    found = _UNIT.search(heading)
    return _named(found[1] or found[2]) if found else None


def without_unit(heading: str) -> str:
    return _UNIT.sub("", heading)


def currency_of_format(number_format: str) -> str | None:
    found = _IN_FORMAT.search(_NOT_SHOWN.sub("", number_format[:255]))
    return _named(found[0]) if found else None


def is_sign(shown: str) -> bool:
    return shown in _SIGNS


def currencies_of(shown: str) -> tuple[str, ...]:
    return _SIGNS.get(shown, (shown,))


def may_be(shown: str, currency: str | None) -> bool:
    return shown == currency or currency in _SIGNS.get(shown, ())
