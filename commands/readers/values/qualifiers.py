"""Columns that are no field of a fact, but change what a row means or must agree with its class."""

import re

from commands.readers.values.vocabulary import by_spelling, spellings

# The first spelling is also the name that a mapping uses.
_HEADINGS = {
    "status": "trade status, deal status, record status, row status, state, stato, stato operazione, esito",
    "transaction_type": "action, trade action, action type, record action, trans type, tipo movimento,"
    " azione",
    "clearing_status": "booking status, stato compensazione",
    "cancelled": "canceled, cancel, is cancelled, is canceled, cancel flag, cancelled flag,"
    " cancel indicator, cancellation flag, cxl, busted, bust, void, voided, deleted, reversed, annullato,"
    " annullata, stornato, stornata, flag annullo",
    "reversal": "reversal flag, reversal indicator, is reversal, storno, flag storno",
    "corrected": "amended, correction, correction flag, amend flag, amendment, is correction, rettifica,"
    " flag rettifica, modificato, modificata",
    "codes": "notes/codes, trade codes",
    "level_of_detail": "",
    "replaces": "replaces id, replaces trade, replaces trade id, corrects, amends, sostituisce, rettifica id",
    "cancels": "cancels id, cancels trade, cancels trade id, cancel ref, reverses, reversal of, annulla,"
    " storna",
    "original_id": "orig id, orig trade id, original trade id, orig transaction id,"
    " original transaction id, orig ref, original ref, original reference, original trade, orig trade ref,"
    " original trade ref, previous id, previous trade id, ref trade id, id originale,"
    " riferimento originale, operazione originale",
    "multiplier": "contract multiplier, mult, contract size, lot size, price multiplier, moltiplicatore,"
    " lot, lotto",
    "currency": "ccy, cur, currency primary, currency code, trade currency, price currency, divisa, valuta",
    "deliverable": "deliverables",
    "style": "exercise style flag, exercise style, option style",
    "settlement": "product settlement type, settlement method",
    "type": "class type, instrument type, contract type, asset class, asset category, security type,"
    " sec type, product type, tipo contratto, tipo strumento, tipo",
    "expiry_year": "expiration year, exp year, maturity year, contract year, anno scadenza",
    "expiry_month": "expiration month, exp month, maturity month, contract month, mese scadenza",
    "expiry_day": "expiration day, exp day, maturity day, contract day, day of expiry, giorno scadenza",
    "expiry_week": "expiration week, exp week, maturity week, contract week, week code, settimana scadenza",
    "expiry_date": "expiration date, exp date, maturity date, data scadenza",
    "strike_multiplier": "strike factor, strike scale, strike price multiplier, moltiplicatore strike",
    "strike_divisor": "strike price divisor, strike denominator, divisore strike",
    "strike_decimals": "strike price decimals, strike decimal locator, strike decimal places,"
    " decimali strike",
    "osi": "osi symbol, osi code, occ symbol, occ code, option symbol",
    "net": "net qty, net quantity, net position, net ls balance, net balance, posizione netta",
    "delivery_date": "dvp date",
    "side": "segno, direction, b/s, buy sell, long/short, l/s, long short indicator, lunga corta",
    "sign": "d/c, c/d, dr/cr, cr/dr, debit/credit, credit/debit, d/a, dare/avere, debit credit indicator,"
    " dc flag, segno, direction, in/out, pay/receive, verso",
    "bought": "buy, buys, buy qty, buy quantity, bought qty, qty bought, quantity bought,"
    " acquisti, acquistati",
    "sold": "sell, sells, sell qty, sell quantity, sold qty, qty sold, quantity sold, vendite, venduti",
    "debit": "debits, debit amount, dr, dare, addebiti, addebito",
    "credit": "credits, credit amount, cr, avere, accrediti, accredito",
    "fee_currency": "commission currency, ib commission currency, divisa commissioni",
}
QUALIFIER_HEADINGS = {name: spellings(name, others) for name, others in _HEADINGS.items()}
# Alone, these two words are too often something else, such as a settlement date.
for _name in ("style", "settlement"):
    QUALIFIER_HEADINGS[_name].remove(_name)
_CURRENCY = "(?:currency|ccy|curr|cur|crncy|divisa)"
_FEE = "(?:comm|commission|commissions|commissioni|commissione|fee|fees)"
# Tried after the names above, for the columns that firms spell in too many ways to list. The currency of a
# settlement, an account or a commission is not that of the price.
HEADING_PATTERNS = {
    name: re.compile(pattern)
    for name, pattern in {
        "currency": "(?:cod|codice|iso|trade|trading|deal|price|px|premium|quote|quotation|local|contract"
        f"|instrument|product|option|strike|div|dividend|amount)?{_CURRENCY}"
        "(?:code|cd|id|iso|isocode|negoziazione|prezzo|premio|contratto|operazione|strumento)?",
        "fee_currency": f"{_FEE}{_CURRENCY}(?:code)?|(?:{_CURRENCY}|valuta){_FEE}",
        "multiplier": "(?:contract|option|future|futures|premium|value|lot)?(?:multiplier|mult)(?:shares)?"
        "|(?:contract|lot)(?:size|sz|unit|units)(?:shares)?|trading(?:unit|lot)|unitoftrading|pointvalue"
        "|sizefactor|contractvaluefactor|cvf|(?:shares|units)per(?:contract|lot)|molt|moltiplicatorecontratto"
        "|dimensione(?:contratto|lotto)|lottominimo|valorepunto|azioniper(?:contratto|lotto)",
        "expiry_day": "(?:giorno|gg)scad(?:enza)?|(?:expiry|exp|mat|prompt)(?:day|dd)",
        "strike_decimals": "(?:strike|strk)(?:price)?(?:dec|decs|decimal|dp)",
        "strike_divisor": "(?:strike|strk)(?:price)?div",
        "strike_multiplier": "(?:strike|strk)(?:price)?mult",
        "original_id": "(?:orig|original|prev|previous|prior|old|replaced|corrected|cancell?ed)"
        "(?:(?:trade|deal|ticket|exec)(?:id|no|num|number|ref|reference)|ticket)"
        "|(?:rif|riferimento|id|num|numero)(?:op|operazione)(?:orig|originale|originaria|stornata|annullata)",
    }.items()
}
# A column of OSI symbols under such a heading names the row's own series.
OSI_HEADING = re.compile(
    "(?:contract|instrument|series|security|option|local|ticker)(?:id|name|symbol|code)?"
)
# Two columns, one for each way, and the fields that they stand for.
PAIRS = {("bought", "sold"): {"side", "quantity"}, ("debit", "credit"): {"amount"}}
# A fee is read only where a mapping names its column.
QUALIFIERS = (*QUALIFIER_HEADINGS, "fee")
# A mapping's [fees] gives each type of fee a column, whose name here is the type followed by this.
TYPED_FEE = " fee"
# These stand for the parts of an expiry only in a table that has no other.
BARE_PARTS = {
    "expiry_year": ("year", "anno"),
    "expiry_month": ("month", "mese"),
    "expiry_day": ("day",),
    "expiry_week": ("week", "settimana"),
}

# A `cancelled` row is itself no longer in force. A `cancel` row is an order to withdraw an earlier one.
STATUSES = by_spelling(
    {
        "live": "new, n, ok, active, valid, open, closed, done, complete, completed, booked, cleared,"
        " matched, confirmed, affirmed, accepted, approved, verified, validated, executed, filled, fill,"
        " partial fill, partially filled, settled, registered, posted, processed, final, official, normal,"
        " regular, original, add, insert, trade, exch trade, book trade, dvp trade, frac share,"
        " block, block trade,"
        " taken up, take up, buy, sell, b, s, bot, sld, bought, sold, bto, btc, sto, stc, buy to open,"
        " buy to close, sell to open, sell to close, acquisto, vendita, nuovo, nuova, attivo, attiva,"
        " valido, valida, aperto, aperta, eseguito, eseguita, confermato, confermata, registrato,"
        " registrata, regolato, regolata, compensato, compensata, abbinato, abbinata, concluso, conclusa,"
        " inserimento, definitivo, chiuso, chiusa, allocated, allocato, allocata, -",
        "cancelled": "canceled, cxl, cxld, canc, busted, void, voided, deleted, reversed, rejected,"
        " withdrawn, given up, annullato, annullata, cancellato, cancellata, stornato, stornata, revocato,"
        " revocata, rifiutato, rifiutata, eliminato, eliminata, trade cancelled, cancelled trade",
        "cancel": "cancellation, trade cancel, cancel trade, bust, trade bust, delete, reversal, reverse,"
        " frac share cancel, annullo, annullamento, cancellazione, storno, revoca",
        "corrected": "correct, correction, trade correct, amend, amended, amendment, replace, replacement,"
        " modify, modified, update, updated, rettifica, rettificato, rettificata, modifica, modificato,"
        " modificata, correzione, sostituzione",
        "pending": "unmatched, unconfirmed, alleged, disputed, provisional, preliminary, on hold,"
        " suspended, pending cancel, pending new, in attesa, sospeso, sospesa, provvisorio, provvisoria,"
        " da confermare",
        "exercise": "exercised, option exercise, auto exercise, esercizio, esercitato, esercitata",
        "assignment": "assigned, assign, option assignment, assegnazione, assegnato, assegnata",
        "expiry": "expired, expiration, expire, lapse, lapsed, abandon, abandoned, scaduto, scaduta,"
        " abbandono",
    }
)
FLAGS = by_spelling(
    {"yes": "y, true, t, 1, x, s, si, sì, vero", "no": "n, false, f, 0, falso, -"},
)
# Interactive Brokers' codes. The others tell how a trade came about or is taxed, and change nothing here.
_HARMLESS_CODES = (
    "adj adr afx al aw b bo c cd cp cx d etf fp fpa g hc hfi hfr i ia im inv l ld lf li lo lt m ml mlg mll"
    " msg msl o p pi po pr r re red ri rp rpa si sl so ss st sy t"
)
CODES = {
    "a": "assignment",
    **dict.fromkeys(("ex", "aex", "mex", "gea"), "exercise"),
    "ep": "expiry",
    "ca": "cancel",
    "co": "corrected",
    **dict.fromkeys(_HARMLESS_CODES.split(), "live"),
}
# The two codes that also say whether a fill opens or closes.
POSITION_EFFECTS = {frozenset("o"): "open", frozenset("c"): "close", frozenset("oc"): "close_open"}
# Every level but these repeats their rows in another form.
LEVELS = by_spelling(
    {
        "live": "execution, summary, detail",
        "repeat": "order, lot, closed lot, symbol summary, asset summary, wash sale",
    }
)
CONTRACT_TYPES = by_spelling(
    {
        "option": "o, opt, options, fop, fsfop, fsopt, oof, opzione, opzioni, equity option, index option",
        "future": "f, fut, futures, dividend future",
        "other": "c, stk, stock, stocks, equity, share, shares, cs, azione, azioni, cash, fx, bond, bill,"
        " fund, war, iopt, cfd, fxcfd, crypto, cmdty",
    }
)


def is_fee(column: str) -> bool:
    return column == "fee" or column.endswith(TYPED_FEE)


def fee_type_of(column: str) -> str | None:
    return None if column == "fee" else column.removesuffix(TYPED_FEE)
