"""Finds the strategies that one file tells twice: once as a whole, and once leg by leg."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from commands.readers.files.xml_stream import Element
from commands.readers.fix.instrument import account_of, instrument_of
from commands.readers.fix.intents import REJECTED, Unusable
from commands.readers.fix.messages import parties_of
from commands.readers.tagged_fields import Fields

_LEG, _STRATEGY = "2", "3"
_LABEL = "MultiLegReportingType (442 or 752)"
_LINKS = ("TrdID", "LinkID", "ExecID", "OrdID")


def _reporting_types(report: Element) -> set[str]:
    """A side may state its own. Our leg of a strategy can be the counterparty's outright trade."""
    stating = [side for side in report.all("RptSide") if side.get("MLegRptTyp")]
    ours = [side for side in stating if side.get("Acct")] or stating
    return {each.get("MLegRptTyp") for each in (report, *ours)} - {""}


def is_leg(report: Element) -> bool:
    return _LEG in _reporting_types(report)


def is_strategy(report: Element) -> bool:
    """Raises Unusable for a report that says both."""
    types, instrument = _reporting_types(report), instrument_of(report)
    if {_LEG, _STRATEGY} <= types:
        message = "The report is marked both as a whole strategy and as one leg"
        raise Unusable(_LABEL, _STRATEGY, message, "Ask the sender which is right")
    is_multileg = instrument.get("SecTyp") == "MLEG" or instrument.get("CFI").startswith("K")
    return _STRATEGY in types or (not types and is_multileg)


def _links(report: Element) -> set[tuple[str, str]]:
    found = {(name, each.get(name)) for each in (report, *report.all("RptSide")) for name in _LINKS}
    return {pair for pair in found if pair[1] not in ("", "NONE")}


def _number(text: str) -> str:
    return text.rstrip("0").rstrip(".") if "." in text else text


class _Leg(NamedTuple):
    """As much as tells one leg from another, however the sender spells its symbols."""

    month: str
    strike: str

    @classmethod
    def of(cls, instrument: Element) -> "_Leg":
        month = (instrument.get("MMY") or instrument.get("MatDt").replace("-", ""))[:6]
        return cls(month, _number(instrument.get("StrkPx")).strip("0"))


class LegReports:
    """The legs that have reports of their own, each of which can stand for one leg of one strategy.

    Only the same sender's reports of the same day count. Without an id that links them to the strategy,
    they must also be for its account.
    """

    def __init__(self, reports: Sequence[Element], fields: Fields) -> None:
        self._fields = fields
        self._links: set[tuple[object, ...]] = set()
        self._unclaimed: Counter[tuple[object, ...]] = Counter()
        for report in reports:
            if is_leg(report) and report.get("TrdRptStat") != REJECTED:
                scope, leg = self._scope(report), _Leg.of(instrument_of(report))
                self._links |= {(scope, link) for link in _links(report)}
                self._unclaimed[scope, leg] += 1
                for account in self._accounts(report):
                    self._unclaimed[scope, account] += 1
                    self._unclaimed[scope, account, leg] += 1
                    self._unclaimed[scope, account, leg, _number(report.get("LastPx"))] += 1

    def has_all(self, strategy: Element) -> bool:
        """Raises Unusable where only some of the legs have reports, or where none can be found."""
        scope, inner = self._scope(strategy), strategy.all("TrdLeg")
        account, legs = self._accounts(strategy)[0], list(map(_Leg.of, inner))
        linked = any((scope, link) in self._links for link in _links(strategy))
        if not any(leg.month for leg in legs):
            if linked or self._claim([(scope, account)] * 2):
                return True
            raise Unusable(_LABEL, _STRATEGY, "This is a whole strategy", "Ask for a report of each leg")
        prices = [_number(leg.get("LastPx")) for leg in inner]
        keys: list[tuple[object, ...]]
        if linked:
            keys = [(scope, leg) for leg in legs]
        elif all(prices):
            keys = [(scope, account, leg, price) for leg, price in zip(legs, prices, strict=True)]
        else:
            keys = [(scope, account, leg) for leg in legs]
        if self._claim(keys) or (linked and all(key in self._unclaimed for key in keys)):
            return True
        if linked or any(self._unclaimed[key] for key in keys):
            message = "Only some legs of this strategy seem to have reports of their own"
            remedy = "Ask for reports of all its legs, or of none"
            raise Unusable("NoLegs (555)", str(len(legs)), message, remedy)
        return False

    def _scope(self, report: Element) -> tuple[str, str]:
        sender = "" if "49" in self._fields.mapping.ignore else parties_of(report)[0]
        return sender, (report.get("TrdDt") or report.get("TxnTm")).replace("-", "")[:8]

    def _accounts(self, report: Element) -> list[str]:
        """Those that it names, and then the empty one, under which a strategy that names none finds it."""
        named = (account_of(each, self._fields) for each in (*report.all("RptSide"), report))
        return [*dict.fromkeys(filter(None, named)), ""]

    def _claim(self, keys: Sequence[tuple[object, ...]]) -> bool:
        wanted = Counter(keys)
        if enough := all(self._unclaimed[key] >= count for key, count in wanted.items()):
            self._unclaimed.subtract(wanted)
        return enough
