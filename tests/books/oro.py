"""Invented books on the share ORO in 2022. A row may leave out its last, optional cells."""

from decimal import Decimal
from functools import partial

from tests import support
from tests.support import CLASSES, EXERCISES, PARAMETERS, PRICES, SHARES, TRADES, load

EUROPE = ("idem", "euronext", "eurex")
VENUES = (*EUROPE, "occ")
# Two ex dates, each a Monday after its last cum day, and the June expiry.
CUM, EX = "2022-04-01", "2022-04-04"
CUM2, EX2 = "2022-05-06", "2022-05-09"
JUNE = "2022-06-17"
# The class and version of ORO's series after one action that changes what they deliver.
ADJUSTED = {"idem": ("ORO1", 0), "euronext": ("ORO", 0), "eurex": ("ORO", 1), "occ": ("ORO1", 0)}
HELD = "class strike lot long short"


def table(header, *rows):
    return "\n".join([header, *(row + "," * (header.count(",") - row.count(",")) for row in rows)])


classes = partial(table, f"{CLASSES},currency,first_expiry,expiry_rule")
trades = partial(table, f"{TRADES},version,open_close")
exercises = partial(table, f"{EXERCISES},version")
prices = partial(table, f"{PRICES},version,price_type")
closes = partial(table, SHARES)
parameters = partial(table, PARAMETERS)
openings = partial(table, "date,account,class,expiry,put_call,strike,long,short,price")
transfers = partial(table, "id,date,from_account,to_account,class,expiry,put_call,strike,long,short")
deposits = partial(table, "id,date,account,class,shares")
dividends = partial(table, "id,underlying,ex_date,amount")
accounts = partial(table, "account,netting,parent,date")
allocations = partial(table, "id,date,trade,quantity,to_account,to_member")
fees = partial(table, "id,date,account,fee,currency,trade")


def listed(venue, settlement="physical", *, symbol="ORO", share=None, lot=100, currency=None):
    """An option class and a futures class with one symbol."""
    currency = currency or ("USD" if venue == "occ" else "EUR")
    terms = f"{venue},{share or symbol},{lot},,{settlement},{currency}"
    return classes(*(f"2021-01-04,{symbol},{kind},{terms}" for kind in ("option", "future")))


def action(venue, kind, terms="", *, on=EX, share="ORO", id=None):
    return support.action(kind, terms, id=id or f"{share}-{on}", venue=venue, underlying=share, ex_date=on)


def split(venue, new, old=1, terms="", **named):
    return action(venue, "split", f"new_shares = {new}; old_shares = {old}; {terms}", **named)


def amend(ledger, *texts, **options):
    return load(ledger, *texts, amend=True, reason="Corrected", **options)


def shown(report, columns, **where):
    """The named columns of the matching rows, without trailing zeros, and with - for no value."""

    def text(value):
        if isinstance(value, Decimal):
            return format(value.normalize() + 0, "f")
        return "-" if value is None else str(value)

    rows = (row for row in report if all(row[name] == value for name, value in where.items()))
    return [" ".join(text(row[name]) for name in columns.split()) for row in rows]


def sure(report, columns, **where):
    """As `shown`, of a report that must have no finding."""
    assert report.findings == [], report.findings
    return shown(report, columns, **where)


def found(report):
    return " ".join(report.findings)
