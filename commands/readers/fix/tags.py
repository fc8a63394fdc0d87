"""The FIX tags that are read, and where FIXML has each."""

from collections.abc import Iterable

from commands.readers.files.xml_stream import Element
from commands.readers.values.raw import CellFault

TRADE_REPORT, EXECUTION_REPORT, POSITION_REPORT = "TrdCaptRpt", "ExecRpt", "PosRpt"
NAMES = {"AE": TRADE_REPORT, "8": EXECUTION_REPORT, "AP": POSITION_REPORT}
DONT_KNOW, ACKNOWLEDGEMENT, CANCEL_OR_CORRECT = "DkTrd", "TrdCaptRptAck", "TrdCxlCrct"
NAMES |= {"Q": DONT_KNOW, "AR": ACKNOWLEDGEMENT, "UCC": CANCEL_OR_CORRECT}
OBJECTIONS = {
    DONT_KNOW: ("35=Q", "does not know"),
    ACKNOWLEDGEMENT: ("35=AR", "rejects"),
    CANCEL_OR_CORRECT: ("35=UCC", "cancels or corrects"),
}
ORDER_STATUS, SESSION, FAILED_REQUEST = "order status", "session", "35=AQ that rejects a request"

# By element, each tag with its attribute. An empty element is the message itself.
_ATTRIBUTES = {
    "": "35=MsgTyp 571=RptID 572=RptRefID 1003=TrdID 487=TransTyp 856=RptTyp 150=ExecTyp 939=TrdRptStat"
    " 442=MLegRptTyp 75=TrdDt 715=BizDt 32=LastQty 31=LastPx 854=QtyTyp 724=ReqTyp 728=Rslt 17=ExecID"
    " 19=ExecRefID 20=ExecTransTyp 60=TxnTm 700=ReversalInd 721=RptID 727=TotRpts 820=LinkID 1125=OrigTrdDt"
    " 1126=OrigTrdID 570=PrevlyRpted 573=MtchStat 751=RejRsn",
    "Hdr": "43=PosDup 97=PosRsnd 49=SID 56=TID 115=OBID 52=Snt",
    "Instrmt": "55=Sym 48=ID 22=Src 167=SecTyp 461=CFI 200=MMY 205=MatDy 541=MatDt 201=PutCall 202=StrkPx"
    " 206=OptAt 231=Mult 967=StrkMult 1524=PxQteCcy 1193=SettlMeth 1194=ExerStyle",
    "AID": "455=AltID 456=AltIDSrc",
    "RptSide": "54=Side 1=Acct 77=PosEfct 1009=SideQty 1506=TrdID 15=Ccy 37=OrdID 1427=SideExecID"
    " 752=MLegRptTyp",
    "Pty": "448=ID 452=R",
    "Qty": "703=Typ 704=Long 705=Short",
    "TrdLeg": "600=Sym 602=ID 603=Src 608=CFI 609=SecTyp 610=MMY 611=MatDt 612=StrkPx 613=OptAt 614=Mult"
    " 1358=PutCall 623=RatioQty 624=Side 556=Ccy 564=PosEfct 637=LastPx 687=Qty 1418=LastQty 1894=TrdID",
}
PLACES = {
    int(tag): (element, attribute)
    for element, pairs in _ATTRIBUTES.items()
    for tag, attribute in (pair.split("=") for pair in pairs.split())
}
# The tag that starts each entry of a repeating group, and the element in which the entry lies.
_GROUPS = {54: "", 448: "RptSide", 455: "Instrmt", 703: "", 600: ""}
# Versions differ on where these stand, and on how often.
_ANYWHERE = frozenset({15, 17, 19, 37, 49, 52, 56, 60, 115, 442, 570, 573, 751, 752, 820, 1125, 1126})
_MULTILEG_TYPE = 442
# FIXML 4.4's names, and a leg's, for what later versions call the instrument's.
OLD_NAMES = {"Strk": "StrkPx", "Mat": "MatDt", "IDSrc": "Src", "Cmult": "Mult", "OptA": "OptAt"}


def reports_a_fill(exec_type: str, transaction_type: str) -> bool:
    """Or the correction of one. Before FIX 4.3 a fill has ExecType 1 or 2, and ExecTransType corrects it."""
    return transaction_type != "3" and (
        exec_type in ("1", "2", "F", "G", "H") or transaction_type in ("1", "2")
    )


def rejects(status: str, exec_type: str, reason: str) -> bool:
    """Of an acknowledgement, by TrdRptStatus (939), ExecType (150) and TradeReportRejectReason (751)."""
    return status == "1" or exec_type == "8" or (not status and reason not in ("", "0"))


def shaped(name: str, line: int, fields: Iterable[tuple[int, str]]) -> Element:
    message = Element(name, line, children=[Element("Hdr", line), Element("Instrmt", line)])
    latest = {"": message} | {child.name: child for child in message.children}
    # Only a trade capture report and its acknowledgement have sides of their own.
    if name not in (TRADE_REPORT, ACKNOWLEDGEMENT):
        latest["RptSide"] = message
    for tag, value in fields:
        part, attribute = PLACES[tag]
        # FIX 4.3 has MultiLegReportingType on each side, and later versions before the sides.
        if tag == _MULTILEG_TYPE and "RptSide" in latest:
            part = "RptSide"
        # A leg that has no symbol starts with whichever tag comes again.
        new_leg = part == "TrdLeg" and (part not in latest or attribute in latest[part].attributes)
        if new_leg or (tag in _GROUPS and latest.get(part) is not message):
            latest[part] = Element(part, line)
            latest.get(_GROUPS.get(tag, ""), message).children.append(latest[part])
        element = latest.get(part, message if tag == 1 or tag in _ANYWHERE else None)
        if element is not None and (attribute not in element.attributes or tag in _ANYWHERE):
            element.attributes.setdefault(attribute, value)
        # Of a message that only disputes a trade, no more than the ids is read.
        elif name not in OBJECTIONS:
            remedy = "Ask the sender for the message again"
            raise CellFault(f"Tag {tag} is repeated or outside its group", remedy)
    return message
