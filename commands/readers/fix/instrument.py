"""The series and the account of a FIX report, under the ledger's names."""

import re
from collections.abc import Collection, Sequence
from decimal import Decimal
from typing import Any

from commands.readers.files.xml_stream import Element
from commands.readers.tagged_fields import Fields
from commands.readers.values.numerals import plain_number
from commands.readers.values.raw import CellFault
from commands.readers.values.series_names import on_day, osi_in, scaled, with_osi_terms
from ledger.rules.osi import looks_like_osi

LABELS = {
    "account": "Account (1)",
    "class": "Symbol (55)",
    "expiry": "MaturityDate (541) or MaturityMonthYear (200)",
    "put_call": "PutOrCall (201)",
    "strike": "StrikePrice (202)",
    "version": "OptAttribute (206)",
    "isin": "SecurityID (48)",
    "code": "SecurityID (48)",
}
_MULTIPLIER, _STRIKE_MULTIPLIER = "ContractMultiplier (231)", "StrikeMultiplier (967)"
CLAIM_LABELS = {
    "currency": "Currency (15)",
    "style": "ExerciseStyle (1194)",
    "settlement": "SettlMethod (1193)",
}
_STYLES = {"0": "european", "1": "american"}
_SETTLEMENTS = {"C": "cash", "P": "physical"}
_ISIN, _EXCHANGE_SYMBOL, _CLEARING_HOUSE, _NO_SOURCE = "4", "8", "H", ""
_ISIN_SHAPE = re.compile(r"[A-Z]{2}[A-Z0-9]{9}[0-9]")
_SHARE_TYPES = ("CS", "PS", "ETF", "DR")
_SHARE_CFIS = ("E", "CE")
# Position account, customer account, clearing account.
_ACCOUNT_ROLES = ("38", "24", "83")


def account_of(element: Element, fields: Fields) -> str:
    chosen = fields.mapping.account_roles
    roles = chosen or _ACCOUNT_ROLES
    parties = (party.get("ID") for role in roles for party in element.all("Pty") if party.get("R") == role)
    own = element.get("Acct")
    # A report that names no parties at all can only mean its Account.
    return next(parties, "" if element.all("Pty") else own) if chosen else own or next(parties, "")


def instrument_of(report: Element) -> Element:
    instruments = report.all("Instrmt")
    return instruments[0] if len(instruments) == 1 else Element("Instrmt", report.line)


def claims_of(instrument: Element, *elements: Element) -> dict[str, str]:
    """What the report says of the class. The currency may also stand on the side or the report."""
    currencies = (instrument.get("PxQteCcy"), *(each.get("Ccy") for each in (instrument, *elements)))
    return {
        "currency": next(filter(None, currencies), ""),
        "style": _STYLES.get(instrument.get("ExerStyle"), ""),
        "settlement": _SETTLEMENTS.get(instrument.get("SettlMeth"), ""),
    }


def is_share(instrument: Element) -> bool:
    """Or an exchange-traded fund. An instrument with an expiry or a strike is never one."""
    security_type, cfi = instrument.get("SecTyp"), instrument.get("CFI")
    said = security_type in _SHARE_TYPES or (not security_type and cfi.startswith(_SHARE_CFIS))
    if not said or cfi.startswith(("O", "F")):
        return False
    return not (any(map(instrument.get, ("MMY", "MatDt", "StrkPx"))) or _osi_symbols(instrument))


def is_of_shares(report: Element) -> bool:
    return is_share(instrument_of(report)) and not report.all("TrdLeg")


def multiplier_of(instrument: Element, fields: Fields) -> str:
    """A StrikeMultiplier above 1 turns the strike into a contract's settlement value, as the lot does."""
    factor = _strike_multiplier(instrument, fields)
    return instrument.get("Mult") or (factor if (_number(factor) or 1) > 1 else "")


def multiplier_label(reports: Sequence[Element]) -> str:
    instruments = list(map(instrument_of, reports))
    gives_231, gives_967 = (any(each.get(name) for each in instruments) for name in ("Mult", "StrkMult"))
    return _STRIKE_MULTIPLIER if gives_967 and not gives_231 else _MULTIPLIER


def _strike_multiplier(instrument: Element, fields: Fields) -> str:
    is_read = "967" not in fields.mapping.ignore and _number(instrument.get("StrkPx"))
    return instrument.get("StrkMult") if is_read else ""


def _number(text: str) -> Decimal | None:
    try:
        return plain_number(text) if text else None
    except CellFault:
        return None


def _listed_strike(strike: Decimal, factor: Decimal, lot: Decimal | None) -> Decimal:
    """Only a factor below 1 is a way of writing the strike, as 1050 with 0.01 is for 10.50."""
    if factor < 1:
        return scaled(strike, factor)
    if factor != 1 and lot not in (None, factor):
        remedy = 'If the strike is right as it is written, give ignore = ["967"] in a --map file'
        raise CellFault(f"This is neither 1 nor the ContractMultiplier (231), which is {lot:f}", remedy)
    return strike


def _osi_symbols(instrument: Element) -> list[str]:
    others = (other.get("AltID") for other in instrument.all("AID"))
    return list(filter(looks_like_osi, (instrument.get("Sym"), instrument.get("ID"), *others)))


def _by_osi_symbol(row: dict[str, Any], osi: str, symbol: str, fields: Fields) -> dict[str, Any]:
    """The Symbol (55) beside an OSI symbol is often the share's, so it is the root that gives the class."""
    named = with_osi_terms(row | {"class": osi})
    root = named["class"]
    # A mapping may translate a symbol that is the root with punctuation, such as BRK.B.
    keeps_symbol = re.sub(r"\W", "", symbol.upper()) == root and row["class"] != symbol.upper()
    translated = row if keeps_symbol else fields.quietly().row({"class": root}, 0) or named
    return named | {"class": translated["class"]}


def series_of(instrument: Element, line: int, fields: Fields) -> dict[str, Any] | None:
    """The terms where the report has them all; otherwise its ISIN or code. None after a problem."""
    ids = [element.attributes.items() for element in (instrument, *instrument.children)]
    key = tuple(map(tuple, ids))
    # A log names the same few series again and again.
    if key not in fields.series and (row := _series(instrument, line, fields)):
        fields.series[key] = row
    return fields.series.get(key)


def _series(instrument: Element, line: int, fields: Fields) -> dict[str, Any] | None:
    texts = _named(instrument)
    if texts is None:
        remedy = (
            "Give an ISIN, or a symbol, a maturity and, for an option only, PutOrCall (201) and "
            "StrikePrice (202)"
        )
        fields.problem("The report does not name one series", remedy, line, "Instrument")
        return None
    cfi = instrument.get("CFI")
    if cfi.startswith(("OC", "OP")) and texts.get("put_call") == {"C": "P", "P": "C"}[cfi[1]]:
        message = f"PutOrCall (201) makes the option a {texts['put_call']}"
        fields.problem(message, "Ask the sender which is right", line, "CFICode (461)", cfi)
        return None
    row = fields.row(texts, line)
    if row is None or "class" not in row:
        return row
    label, text = "MaturityDay (205)", instrument.get("MatDy")
    try:
        if "expiry" in row:
            row["expiry"] = on_day(row["expiry"], text)
        label, text = _STRIKE_MULTIPLIER, _strike_multiplier(instrument, fields)
        if text and row.get("strike"):
            row["strike"] = _listed_strike(row["strike"], plain_number(text), _number(instrument.get("Mult")))
        label, text = LABELS["class"], row["class"]
        row = with_osi_terms(row)
        if symbols := _osi_symbols(instrument):
            label, text = LABELS["code"], symbols[-1]
            if len(set(map(osi_in, symbols))) > 1:
                raise CellFault(
                    "The report has the OSI symbols of two series", "Ask the sender which is right"
                )
            if not looks_like_osi(texts["class"]):
                return _by_osi_symbol(row, text, texts["class"], fields)
        return row
    except CellFault as fault:
        fields.problem(fault.message, fault.remedy, line, label, text)
        return None


def _named(instrument: Element) -> dict[str, str] | None:
    ids = {
        other.get("AltIDSrc"): other.get("AltID") for other in instrument.all("AID") if other.get("AltIDSrc")
    }
    own, source = instrument.get("ID"), instrument.get("Src")
    ids[_ISIN if not source and _ISIN_SHAPE.fullmatch(own) else source] = own
    products = (ids.get(source) for source in (_CLEARING_HOUSE, _EXCHANGE_SYMBOL, _NO_SOURCE))
    symbol = instrument.get("Sym").removeprefix("[N/A]") or next(filter(None, products), "")
    expiry = instrument.get("MatDt") or instrument.get("MMY")
    cfi, strike = instrument.get("CFI"), instrument.get("StrkPx")
    put_call = {"0": "P", "1": "C"}.get(instrument.get("PutCall"), instrument.get("PutCall"))
    if not put_call and cfi.startswith(("OC", "OP")):
        put_call = cfi[1]
    option = bool(put_call) or cfi.startswith("O") or instrument.get("SecTyp") in ("OPT", "OOF")
    future = cfi.startswith("F") or instrument.get("SecTyp") == "FUT"
    if future and not option and not strike.strip("0."):
        strike = ""
    terms = {"class": symbol, "expiry": expiry, "put_call": put_call, "strike": strike}
    # Outside Eurex the attribute can be a letter for the exercise style.
    if instrument.get("OptAt").isdigit():
        terms["version"] = instrument.get("OptAt")
    if symbol and expiry and not (future and option) and bool(put_call and strike) == bool(option or strike):
        return terms
    if ids.get(_ISIN):
        return {"isin": ids[_ISIN]}
    osi, *more = dict.fromkeys(text.replace(" ", "") for text in _osi_symbols(instrument) or [""])
    # What stands beside an OSI symbol must agree with it, which a code would not show.
    if ids.get(_EXCHANGE_SYMBOL) and not expiry and not (osi and (put_call or strike or more)):
        return {"code": ids[_EXCHANGE_SYMBOL]}
    return terms | {"class": _osi_symbols(instrument)[0]} if osi else None


def check_mapping(fields: Fields, id_parts: Collection[str] = ()) -> None:
    """FIX names its own fields, so most of what a mapping says about columns cannot be obeyed."""
    mapping = fields.mapping
    columns = [name for name, parts in mapping.columns.items() if name != "id" or set(parts) - set(id_parts)]
    unusable = [
        *columns,
        *(name for name in mapping.constants if name != "account"),
        *mapping.skip,
        *mapping.kinds,
    ]
    if unusable:
        message = f"{mapping.name} gives {', '.join(unusable)}, which FIX messages give themselves"
        remedy = "Use a mapping with only values, account_role, and perhaps a constant account"
        raise fields.file.fault(message, remedy)


def default_account(fields: Fields) -> str:
    return str(fields.mapping.constants.get("account", ""))
