"""One trade capture report or fill as rows: one for each of our sides, and for each leg inside it."""

import datetime as dt
import re
from typing import Any, NamedTuple

from commands.readers.files.xml_stream import Element
from commands.readers.fix.instrument import (
    CLAIM_LABELS,
    LABELS,
    account_of,
    claims_of,
    default_account,
    instrument_of,
    is_share,
    multiplier_of,
    series_of,
)
from commands.readers.fix.intents import Unusable
from commands.readers.fix.messages import is_resent, parties_of
from commands.readers.fix.strategies import is_leg, is_strategy
from commands.readers.fix.tags import EXECUTION_REPORT, TRADE_REPORT
from commands.readers.source import Intent, Message, MessageIds
from commands.readers.tagged_fields import Entry, Fields
from commands.readers.values.numerals import plain_number
from commands.readers.values.raw import CellFault

TRADE_LABELS = LABELS | {
    "id": "TradeID (1003) or TradeReportID (571)",
    "date": "TradeDate (75)",
    "side": "Side (54)",
    "quantity": "LastQty (32)",
    "price": "LastPx (31)",
    "open_close": "PositionEffect (77)",
    **CLAIM_LABELS,
}
_SIDES = {"1": "buy", "2": "sell", "5": "sell", "6": "sell"}
# A strategy can also be dealt as defined, or the opposite.
_STRATEGY_SIDES = _SIDES | {"B": "buy", "C": "sell"}
_OPPOSITE = {"buy": "sell", "sell": "buy"}
# D is the account's default. First in first out (F), rolled (R) and close but notify on open (N) all close
# what is held, and open the rest.
_EFFECTS = {"D": "", "F": "close_open", "R": "close_open", "N": "close_open"}
_TIME_STAMP = re.compile(r"(\d{8})-(\d\d:.*)")


def ids_of(report: Element, side: Element) -> MessageIds:
    order = side.get("OrdID") or report.get("OrdID")
    # FIXML 5.0 has a side's order in an element of its own.
    order = order or next((detail.get("OrdID") for detail in side.all("TrdRptOrdDetl")), "")
    return MessageIds(
        report.name == EXECUTION_REPORT,
        *parties_of(report),
        order="" if order == "NONE" else order,
        execution=side.get("SideExecID") or report.get("ExecID"),
        trade=report.get("TrdID") or side.get("TrdID"),
        report=report.get("RptID"),
        is_leg=is_leg(report),
    )


class _Party(NamedTuple):
    """One side of a report. A cancellation may have none."""

    side: str
    element: Element
    name: str
    by_side: bool = False


class TradeReport:
    def __init__(self, report: Element, intent: Intent, fields: Fields, date: dt.date | None) -> None:
        self._report, self._intent, self._date = report, intent, date
        self._fields = fields
        self._strategy = is_strategy(report)
        self._sides = self._read_sides()
        sender, _ = parties_of(report)
        self._prefix = f"{sender}-" if sender and "Sender" in fields.mapping.columns.get("id", ()) else ""

    def entries(self) -> list[Entry]:
        parties = self._parties()
        if self._intent == "cancel":
            return [self._cancellation(party) for party in parties]
        if not self._sides:
            raise Unusable(TRADE_LABELS["side"], "", "The report has no side")
        if self._report.get("QtyTyp") not in ("", "1"):
            raise Unusable("QtyType (854)", self._report.get("QtyTyp"), "The quantity is not in contracts")
        legs = self._report.all("TrdLeg") if self._strategy else []
        parts: list[tuple[str, Element | None]] = [
            (f"/{number}", leg) for number, leg in enumerate(legs, 1) if not is_share(leg)
        ]
        if len(parts) < len(legs):
            self._fields.file.note("skipped the legs of strategies that are shares")
        if not legs:
            parts = [("", None)]
        found = [self._trade(party, *part, len(parties) * len(parts)) for party in parties for part in parts]
        return [entry for entry in found if entry] if all(found) else []

    def _read_sides(self) -> dict[str, Element]:
        report, sides = self._report, {}
        own = [report] if report.name == EXECUTION_REPORT and report.get("Side") else []
        for element in own or report.all("RptSide"):
            side = (_STRATEGY_SIDES if self._strategy else _SIDES).get(element.get("Side"))
            if side is None:
                raise Unusable(TRADE_LABELS["side"], element.get("Side"), "The side is neither buy nor sell")
            if side in sides:
                raise Unusable(TRADE_LABELS["side"], element.get("Side"), "The report has this side twice")
            sides[side] = element
        return sides

    def _parties(self) -> list[_Party]:
        sides = self._sides or {"": self._report}
        parties = [_Party(side, element, self._name(element)) for side, element in sides.items()]
        if not all(party.name for party in parties):
            raise Unusable(
                TRADE_LABELS["id"], "", "The report does not name its trade", "Ask the sender for ids"
            )
        asked = "Side" in self._fields.mapping.columns.get("id", ())
        if self._sides and (asked or len({party.name for party in parties}) < len(parties)):
            parties = [party._replace(by_side=True) for party in parties]
        # Of two sides, one without an account is the counterparty's.
        ours = [party for party in parties if account_of(party.element, self._fields)]
        if ours and len(ours) < len(parties):
            self._fields.file.note(
                "skipped the counterparty's side, which has no account, of two-sided reports"
            )
        return ours or parties

    def _trade_id(self, side: Element) -> str:
        return self._report.get("TrdID") or side.get("TrdID")

    def _name(self, side: Element) -> str:
        report = self._report
        # A correction is named for what it corrects.
        first = {
            "TrdID": self._trade_id(side),
            "RptID": (self._intent != "record" and report.get("RptRefID")) or report.get("RptID"),
            "ExecID": (self._intent != "record" and report.get("ExecRefID")) or report.get("ExecID"),
        }
        chosen = [first[part] for part in self._fields.mapping.columns.get("id", ()) if part in first]
        name = "-".join(filter(None, chosen)) or next(filter(None, first.values()), "")
        return name and self._prefix + name

    def _message(self, party: _Party, leg: str = "", trades: int = 1) -> Message:
        report = self._report
        refers = (report.get(name) for name in ("RptRefID", "ExecRefID", "OrigTrdID"))
        original: dict[str, Any] = {}
        ignored, succeeds = self._fields.mapping.ignore, report.get("OrigTrdID")
        if self._intent != "record" or "1126" in ignored or succeeds == self._trade_id(party.element):
            succeeds = ""
        if self._intent != "record" or succeeds:
            original = self._fields.quietly().row({"date": report.get("OrigTrdDt")}, report.line) or {}
        return Message(
            name=party.name,
            ids=ids_of(report, party.element),
            corrects=tuple(filter(None, refers)) if self._intent != "record" else (),
            leg=leg,
            is_leg=is_leg(report),
            by_side=party.by_side,
            trades=trades,
            resent=is_resent(report),
            original_date=original.get("date"),
            follows=report.get("RptRefID") if self._intent == "record" else "",
            previously_reported=report.get("PrevlyRpted") == "Y" or is_resent(report, "PosRsnd"),
            senders_share_ids="49" in ignored,
            books_lookalikes="lookalikes" in ignored,
            prefix=self._prefix,
            succeeds=succeeds and self._prefix + succeeds,
        )

    def _booking(self, party: _Party, leg: str = "") -> dict[str, str]:
        report, fields = self._report, self._fields
        unnamed = account_of(report, fields) or default_account(fields) if len(self._sides) < 2 else ""
        return {
            "id": party.name + leg + (f"-{party.side[0].upper()}" if party.by_side else ""),
            "date": report.get("TrdDt") or self._day_of_fill(),
            "account": account_of(party.element, fields) or unnamed,
            "side": party.side,
            "quantity": party.element.get("SideQty") or report.get("LastQty"),
            "price": report.get("LastPx"),
        }

    def _day_of_fill(self) -> str:
        """The time on a correction is not that of its trade, whose date it then keeps."""
        if self._intent != "record":
            return ""
        time = self._report.get("TxnTm") if self._report.name == EXECUTION_REPORT else ""
        return str(self._date or _TIME_STAMP.sub(r"\1 \2Z", time))

    def _cancellation(self, party: _Party) -> Entry:
        """Its terms only help to find the trade, so one that cannot be read is left out."""
        quiet, line = self._fields.quietly(), self._report.line
        row: dict[str, Any] = {}
        for name, text in self._booking(party).items():
            if not self._strategy or name in ("id", "date", "account"):
                row |= quiet.row({name: text}, line) or {}
        if not self._strategy:
            row |= series_of(instrument_of(self._report), line, quiet) or {}
        return Entry({"id": party.name} | row, line, "cancel", message=self._message(party))

    def _trade(self, party: _Party, number: str, leg: Element | None, trades: int) -> Entry | None:
        report, fields = self._report, self._fields
        instrument = leg or instrument_of(report)
        texts = self._booking(party, number)
        effect = (leg and leg.get("PosEfct")) or party.element.get("PosEfct")
        is_mapped = bool(effect) and fields.mapping.translate("open_close", effect) != effect
        texts["open_close"] = effect if is_mapped else _EFFECTS.get(effect, effect)
        if leg:
            texts |= self._leg_terms(party, leg, texts["quantity"])
            if leg.get("TrdID"):
                party, number = party._replace(name=self._prefix + leg.get("TrdID")), ""
                texts["id"] = self._booking(party)["id"]
        said = {
            "multiplier": multiplier_of(instrument, fields),
            **claims_of(instrument, party.element, report),
        }
        series = series_of(instrument, report.line, fields)
        row, claimed = fields.row(texts, report.line), fields.row(said, report.line)
        if series is None or row is None or claimed is None:
            return None
        message = self._message(party, number, trades)
        if leg and not number:
            message = message._replace(ids=message.ids._replace(trade=leg.get("TrdID")), is_leg=True)
        return Entry(row | series, report.line, self._intent, message=message, claimed=claimed)

    def _leg_terms(self, party: _Party, leg: Element, quantity: str) -> dict[str, str]:
        side, convention = _SIDES.get(leg.get("Side")), self._fields.mapping.leg_sides
        if side is None:
            raise Unusable("LegSide (624)", leg.get("Side"), "The side of a leg is neither buy nor sell")
        if party.side == "sell":
            # Senders differ on whether the legs of a sale are given as traded or as defined.
            if convention is None and party.element.get("Side") != "C":
                message = (
                    "The strategy is sold, and its legs may be given as traded or as defined for a buyer"
                )
                remedy = 'Say which in a --map file, with leg_sides = "traded" or "defined"'
                raise Unusable("LegSide (624)", leg.get("Side"), message, remedy)
            side = side if convention == "traded" else _OPPOSITE[side]
        # In a fill, LegQty is that of the whole order.
        own = leg.get("LastQty") or (leg.get("Qty") if self._report.name == TRADE_REPORT else "")
        try:
            own = own or f"{plain_number(quantity) * plain_number(leg.get('RatioQty') or '1'):f}"
        except CellFault as fault:
            label = "LastQty (32) or LegRatioQty (623)"
            raise Unusable(label, quantity, fault.message, fault.remedy) from None
        if not leg.get("LastPx"):
            raise Unusable(
                "LegLastPx (637)", "", "A leg of the strategy has no price", "Ask for each leg's price"
            )
        return {"side": side, "quantity": own, "price": leg.get("LastPx")}
