"""The English and Italian names under which columns and values appear."""

import re
import unicodedata
from functools import lru_cache

# A name that stands for several columns means the first of them that the table lacks.
_HEADINGS = {
    "id": "trade id, trade ref, trade reference, trade no, trade number, deal id, transaction id, reference,"
    " ref, exercise id, transfer id, deposit id, dividend id, action id, identificativo, id operazione,"
    " numero operazione, riferimento",
    "date": "trade date, business date, as of date, as of, position date, price date, exercise date,"
    " effective date, valid from, data, data operazione, data negoziazione, data eseguito, data riferimento,"
    " data esercizio, giorno",
    "account": "acct, acc, a/c, account id, account code, account no, account number, conto, codice conto",
    "class": "symbol, class symbol, class code, contract, product, product code, classe, simbolo,"
    " codice classe",
    "expiry": "expiry date, expiration, expiration date, exp, maturity, maturity date, contract month,"
    " expiry month, scadenza, data scadenza, mese scadenza",
    "type": "contract type, class type, instrument type, tipo, tipo contratto",
    "event": "event type, evento, tipo evento, type, tipo",
    "put_call": "call put, p/c, c/p, option type, put or call, call or put, tipo opzione, type, tipo",
    "strike": "strike price, exercise price, prezzo esercizio, base",
    "version": "ver, series version, version number, versione",
    "original_strike": "orig strike, strike originale",
    "isin": "isin code, codice isin",
    "code": "series code, codice serie, codice",
    "side": "b/s, buy sell, buy or sell, direction, segno, a/v, acquisto vendita, compra vendita, verso",
    "quantity": "qty, contracts, lots, quantità, qtà, contratti, numero contratti, lotti",
    "price": "px, trade price, settlement price, settle price, closing price, prezzo, prezzo eseguito,"
    " prezzo chiusura, prezzo regolamento",
    "open_close": "o/c, open or close, position effect, apertura chiusura",
    "long": "long qty, long quantity, long position, longs, lunga, lunghe, posizione lunga, posizioni lunghe",
    "short": "short qty, short quantity, short position, shorts, corta, corte, posizione corta,"
    " posizioni corte",
    "net": "net qty, net quantity, net position, netto, posizione netta, saldo",
    "from_account": "from, da conto, conto origine",
    "to_account": "to, a conto, conto destinazione",
    "underlying": "underlying symbol, underlying code, ticker, sottostante, titolo, symbol, simbolo",
    "venue": "exchange, market, mercato",
    "lot": "lot size, contract size, multiplier, lotto, moltiplicatore",
    "multiplier": "lot, lot size, contract size, lotto, moltiplicatore",
    "style": "exercise style, option style, stile",
    "settlement": "settlement type, settlement method, regolamento, liquidazione",
    "currency": "ccy, cur, divisa, valuta",
    "class_group": "gruppo classe",
    "product_group": "gruppo prodotto",
    "netting": "net gross, account type, tipo conto",
    "exercise": "exercise id, esercizio",
    "status": "state, stato",
    "price_type": "tipo prezzo",
    "margin_interval": "intervallo margine",
    "straddle_margin": "futures straddle margin, straddle, margine straddle",
    "minimum_margin": "min margin, margine minimo",
    "short_option_adjustment": "soa, short option adj",
    "underlying_value": "underlying price, cmv, valore sottostante, prezzo sottostante",
    "ex_date": "ex dividend date, data stacco, data ex",
    "amount": "cash amount, dividend, importo, ammontare, dividendo",
    "shares": "number of shares, azioni, numero azioni",
    "due_date": "settlement date, settle date, delivery date, intended settlement date, data regolamento,"
    " data consegna",
    "cash": "amount, cash amount, settlement amount, countervalue, importo, controvalore",
    "value_date": "data valuta",
    "item": "cash type, voce, causale",
    "ratio": "k, k factor, r factor, adjustment ratio, adjustment factor, coefficiente, coefficiente k",
    "cum_class": "old class, classe cum, class, symbol, classe, simbolo",
    "ex_class": "new class, adjusted class, classe ex, classe rettificata",
    "cum_strike": "old strike, old strike price, strike cum, old exercise price, strike, strike price",
    "ex_strike": "new strike, new strike price, adjusted strike, strike ex, new exercise price,"
    " strike rettificato",
    "cum_lot": "old lot, old lot size, old contract size, lotto cum, lot, lotto",
    "ex_lot": "new lot, new lot size, new contract size, adjusted lot, lotto ex, lotto rettificato",
    "cum_version": "old version, old version number, version, version number",
    "ex_version": "new version, new version number, adjusted version",
    "cum_isin": "old isin, old isin code, current isin, isin old, isin cum, vecchio isin, isin, isin code,"
    " codice isin",
    "ex_isin": "new isin, new isin code, adjusted isin, isin new, isin ex, nuovo isin, nuovo codice isin,"
    " isin rettificato",
    "cum_code": "old code, old series code, codice cum, vecchio codice, series code, code, codice serie",
    "ex_code": "new code, new series code, adjusted code, codice ex, nuovo codice, nuovo codice serie",
    "cum_price": "old price, prezzo cum",
    "ex_price": "new price, adjusted price, prezzo ex, prezzo rettificato",
}

# Tried only where a table has none of the names above, since other tables have these beside the usual ones.
_LAST_RESORTS = {
    "id": "exec id, execution id, ib exec id, fee id, allocation id",
    "date": "report date, date/time, clearing date, cob date, allocation date, fee date",
    "account": "client account id, account type group, position account, clearing account",
    "class": "product id, product symbol, root, root symbol, option root, codice prodotto",
    "expiry": "contract date, exp date, maturity month year",
    "put_call": "call put flag, put call flag, put call indicator, call put indicator, cp flag, right",
    "side": "buy sell indicator, buy sell flag, action, long/short, l/s, long short indicator, lunga corta",
    "quantity": "signed qty, signed quantity",
    "version": "contract version, version no, versione serie, versione contratto",
    "event": "transaction type, action",
    "open_close": "open/close indicator, open close flag, open close ind, open close code, o/c ind, o/c flag,"
    " o/c indicator, pos effect, posn effect, opening closing, apertura/chiusura posizione",
    "cash": "net amount, net money, settlement value, strike money, strike amount, exercise amount",
    "long": "long balance",
    "short": "short balance",
    "net": "net ls balance, net balance, position",
    "trade": "trade id, trade ref, original trade id, id operazione",
    "fee": "fees, fee amount, commission, commissione, commissioni",
    "to_member": "give up member, give up to, take up member",
    "parent": "parent account, conto padre",
}

# For these columns no other value is possible. The empty one is how statements mark a future.
_VALUES = {
    "side": {
        "buy": "b, bought, purchase, a, acq, acquisto, compra, l, long, bot, buy (ca.), lunga,"
        " bto, btc, buy to open, buy to close",
        "sell": "s, sold, sale, v, ven, vendita, vendi, short, sld, sell (ca.), corta, vend,"
        " sell short, sto, stc, sell to open, sell to close",
    },
    "put_call": {"C": "call, calls", "P": "put, puts", "": "f, fut, future, futures, -"},
    "open_close": {
        "open": "o, opening, to open, a, apertura",
        "close": "c, closing, to close, chiusura",
        "close_open": "c;o, o;c, open close",
        "": "-",
    },
    "type": {
        "option": "o, opt, options, opzione, opzioni",
        "future": "f, fut, futures",
        "dividend_future": "dividend futures",
    },
    "style": {"american": "a, americana, americano", "european": "e, europea, europeo"},
    "settlement": {
        "physical": "p, delivery, physical delivery, fisico, fisica, consegna",
        "cash": "c, contanti, contante",
    },
    "owner": {"house": "firm, own, proprietary, prop, proprio", "client": "customer, cliente, terzi"},
    "netting": {"net": "n, netto", "gross": "g, lordo"},
    "event": {
        "exercise": "exercised, esercizio",
        "assignment": "assigned, assign, assegnazione",
        "abandon": "abandoned, abandonment, abbandono",
        "expired": "expiration, lapsed, scaduta, scaduto",
    },
}
# These columns have further values, which differ between tables.
_SYNONYMS = {
    "status": {
        "failed": "fail, fallito, fallita",
        "settled": "regolato, regolata",
        "confirmed": "confermato, confermata",
        "open": "active, live, aperta, aperto",
        "exercised": "esercitata, esercitato",
        "assigned": "assegnata, assegnato",
    },
    "item": {"premium": "premio, premi", "variation_margin": "vm, margine variazione, margini variazione"},
    "price_type": {"settlement": "daily, regolamento", "final": "finale"},
}

_NO_MEANING = re.compile(r"[(\[]\s*(?:eur|euro)\s*[)\]]|\b(?:di|del|della)\b|[\W_]")


@lru_cache(maxsize=4096)
def folded(name: str) -> str:
    """The name without case, accents, punctuation or a unit that changes nothing."""
    return _NO_MEANING.sub("", unicodedata.normalize("NFKD", name).casefold()) or name.strip()


def spellings(name: str, others: str) -> list[str]:
    return [folded(spelling) for spelling in (name, *others.split(",")) if spelling]


def by_spelling(values: dict[str, str]) -> dict[str, str]:
    return {spelling: value for value, others in values.items() for spelling in spellings(value, others)}


HEADINGS = {column: spellings(column, others) for column, others in _HEADINGS.items()}
LAST_RESORTS = {column: spellings(column, others) for column, others in _LAST_RESORTS.items()}
CHOICES = {column: by_spelling(values) for column, values in _VALUES.items()}
SYNONYMS = {column: by_spelling(values) for column, values in _SYNONYMS.items()}
