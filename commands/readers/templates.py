"""An input file of each kind, to fill in. The example rows fit together as one invented book."""

from pathlib import Path

from commands.readers import ReadOptions
from commands.readers.layouts import Layout, fact_layouts
from commands.readers.mapping_draft import BROKERS, broker_mapping, drafted_mapping
from ledger.basics.errors import Refusal

_POLICY = """\
# A write that holds any of these needs --propose, and then a second person's `approve`.
[[policy]]
id = "four-eyes"
approve = ["action", "correction", "restatement", "close", "acceptance"]   # or any other kind of fact

# With signers, people prove who they are with --key. Give at least two, and better three.
# [[signer]]
# actor = "anna"
# key = "ssh-ed25519 AAAA..."   # the line in the person's .pub file
"""
_ACTION = """\
[[action]]
id = "UBI-2017"
venue = "idem"                # idem, euronext, eurex, occ, or a venue of your own
underlying = "UBI"
ex_date = 2017-06-12
kind = "rights_issue"
new_shares = 6
old_shares = 35
subscription_price = 2.395

# The kinds and their terms (optional ones in brackets):
#   rights_issue      new_shares, old_shares, subscription_price, [dividend_not_entitled]
#   bonus_issue       new_shares (additional), old_shares
#   split             new_shares (in place of), old_shares
#   special_dividend  amount, [ordinary_dividend]
#   capital_return    cash, [new_shares, old_shares]
#   takeover          new_underlying, new_shares, [old_shares, cash, acquirer_price]; or cash alone
#   rename            new_underlying
#   demerger          components = { SRG = 5, IG = 1 }, [old_shares]
#   close_out         a price for each entry of series
#   other             ratio

# All optional:
# notice = "Borsa Italiana 11859"
# documents = ["notice.pdf"]  # files beside this one, which are kept with the action
# status = "confirmed"        # pending and lapsed actions adjust nothing
# condition = "the offer is authorised"
# cum_price = 3.524           # else the share's recorded price on the last cum day
# ratio = 0.953116            # as published; it wins over the computed K
# order = 1                   # among actions with the same ex date
# exercise_suspended = [2017-06-09]
# differential_date = 2017-06-12
# classes = { UBI = "UBI1" }
# cum_classes = { UBI = "UBIA" }
# cum_class_group = "UBIA"
# rounding = { ratio = 6, strike = 4, price = 4, dividend_price = 4, lot = 0 }
# method = "ratio"            # or contracts, subtract, deliverable; else the venue's
# contracts = 2               # each contract becomes so many, and the lot is kept
# cash_in_lieu = { UBI = 3.5 }  # the price at which a fraction of a share is paid
# accelerated_expiry = 2017-07-21
# ticks = { strike = 0.05, price = 0.05 }
# class_terms = [{ class = "UBI", lot = 525, deliverable = { UBI = 525 }, cash = 0 }]
# series = [{ class = "UBI", expiry = 2017-09-15, put_call = "C", strike = 3.4, differential = -0.11 }]
"""

_VENUE = """\
[[venue]]
name = "example"
like = "eurex"                # what is left out comes from this venue's rules on `date`
# follows = "eurex"           # in place of like: keeps in step with that venue's later rules
date = 2017-01-01             # the rules hold from this day
holidays = ["01-01", "good_friday", "easter_monday", "05-01", "12-25", "12-26"]
closed = [2017-12-29]         # single days
rounding = { ratio = 6, strike = 2, price = 4, dividend_price = 4, lot = 0 }
adjusted_series = "new_class" # or same_class, new_version, new_root
settlement_days = 2

# All optional:
# cum_classes = true          # deliveries move to the symbol plus A
# code_suffix = "X"
# suspends_exercise = true    # on the last cum day
# differentials = true
# whole_baskets = true
# lists_new_contract = true
# low_exercise_price = 0.01
# options_expire_on_previous_close = true
# mars = true
# ticks = { strike = 0.05, price = 0.05 }
# special_dividends = "ratio" # or subtract
# least_dividend = 0.125      # a smaller one adjusts nothing
# whole_splits = "ratio"      # or contracts
# reverse_splits = "ratio"    # or deliverable
# takeovers = "ratio"         # or deliverable
# cash_in_lieu = true
# exercise_threshold = 0.01
# payment_holidays = ["01-01", "12-25"]
# delivery_holidays = ["01-01", "12-25"]
"""

_MAPPING = """\
# Says how to read your own files. `template map FILE` drafts one from a file. Every key is optional.
files = "blotter*"            # the files that it is for, where several mappings are given
kind = "trade"                # also decimal, date_order, encoding and sheet
ignore = ["Trader"]           # columns that change nothing
# make_ids = true             # for rows with no id, or only their order's
# section = "Trades"          # the title of the only section to read
# price_per = "contract"      # the price is divided by the multiplier
# account_role = 24           # in FIX, the PartyRole of the account

[columns]                     # the ledger's name = the file's
account = "Book"
id = ["Book", "Ticket"]       # joined with a hyphen
# date = ["Year", "Month", "Day"]
# fee = "Commission"          # records a fee with each trade

# [fees]                      # in place of fee: a column for each type of fee
# commission = "Commission"
# exchange = "Exchange Fee"

# [patterns]                  # the file's heading = the fields in its cells
# Symbol = "{class} {expiry} {strike} {put_call}"

[constants]                   # for columns that the file lacks
class = "UBI"

[values.side]                 # the file's value = the ledger's
K = "buy"

[skip]                        # rows to leave out, by a column's value
Book = ["TEST"]

# [kinds.Record]              # in place of kind: each row's kind, by the column Record
# TRD = "trade"
# ASG = "exercise"
"""

_CALL = "class=UBI expiry=2017-09 put_call=C strike=3.4"
_FUTURE = "class=UBI expiry=2017-09"
_LISTED = "date=2017-01-02 class=UBI venue=idem underlying=UBI lot=500 settlement=physical currency=EUR"
_GROUPS = "class_group=UBI product_group=UBI"
_EXAMPLES = {
    "class": (f"{_LISTED} {_GROUPS} type=option style=american", f"{_LISTED} {_GROUPS} type=future"),
    "share": ("underlying=UBI isin=XX0000000025 currency=EUR",),
    "account": ("account=HOUSE netting=net", "account=CLIENT netting=gross"),
    "series": (f"date=2017-06-01 {_CALL} isin=XX0000000017 code=UBI7I3.40",),
    "trade": (
        f"id=T1 date=2017-06-05 account=HOUSE {_CALL} side=buy quantity=10 price=0.30 open_close=open",
        f"id=T2 date=2017-06-09 account=HOUSE {_FUTURE} side=sell quantity=5 price=3.53 open_close=open",
    ),
    "allocation": ("id=G1 date=2017-06-05 trade=T1 quantity=1 to_member=OTHERBANK",),
    "fee": ("id=F1 date=2017-06-05 account=HOUSE fee=2.50 currency=EUR trade=T1",),
    "opening": (f"date=2017-06-02 account=CLIENT {_CALL} long=0 short=10 price=0.29",),
    "transfer": (f"id=X1 date=2017-06-06 from_account=HOUSE to_account=CLIENT {_CALL} long=2 short=0",),
    "exercise": (f"id=E1 date=2017-06-07 account=HOUSE {_CALL} event=exercise quantity=3",),
    "settlement": ("date=2017-06-09 exercise=E1 status=failed",),
    "price": (
        f"date=2017-06-09 {_CALL} price=0.3215 price_type=settlement",
        f"date=2017-06-09 {_FUTURE} price=3.5261 price_type=settlement",
    ),
    "underlying_price": ("date=2017-06-09 underlying=UBI price=3.524",),
    "parameters": (
        "date=2017-01-02 class=UBI margin_interval=19.75 straddle_margin=50 minimum_margin=14"
        " short_option_adjustment=20",
    ),
    "dividend": ("id=D1 underlying=UBI ex_date=2017-05-22 amount=0.11",),
    "fx_rate": ("date=2017-06-09 currency=USD base=EUR rate=0.8948",),
    "deposit": ("id=S1 date=2017-06-05 account=CLIENT class=UBI shares=5000",),
    "risk_array": (
        f"date=2017-06-09 {_CALL} mark_price=0.3215 short_adjustment=0.14"
        " downside5=-0.28 downside4=-0.25 downside3=-0.21 downside2=-0.15 downside1=-0.08"
        " upside1=0.09 upside2=0.19 upside3=0.31 upside4=0.42 upside5=0.55",
    ),
}
_FIRST = ("id", "date", "account", "from_account")
_SELDOM = ("version", "original_strike", "isin", "code", "deliverable", "adjusted_from")


def _table(layout: Layout) -> str:
    """The columns are those of the kind's model, so a kind with no example still has its header."""
    rows = [dict(cell.split("=") for cell in row.split()) for row in _EXAMPLES.get(layout.name, ())]
    shown = [name for name in layout.columns if name not in _SELDOM or any(name in row for row in rows)]
    first = (*_FIRST, "to_account") if "from_account" in shown else _FIRST
    shown.sort(key=lambda name: first.index(name) if name in first else len(first))
    lines = [shown, *([row.get(name, "") for name in shown] for row in rows)]
    return "".join(",".join(line) + "\n" for line in lines)


TEMPLATES = {layout.name: _table(layout) for layout in fact_layouts()} | {
    "action": _ACTION,
    "venue": _VENUE,
    "policy": _POLICY,
}


def template(kind: str) -> str:
    name = kind.strip().lower().replace("-", "_")
    if name in ("map", "mapping"):
        return _MAPPING
    if name in BROKERS:
        return broker_mapping(name).read_text(encoding="utf-8")
    for spelling in (name, name.removesuffix("s"), name.removesuffix("es"), f"{name}s"):
        if spelling in TEMPLATES:
            return TEMPLATES[spelling]
    raise Refusal(
        f"There is no template {kind!r}" if kind else "Name a kind",
        f"Use one of {', '.join(TEMPLATES)}, map, or a broker: {', '.join(BROKERS)}",
    )


def mapping_template(path: Path, options: ReadOptions | None = None) -> str:
    """A mapping for a user's own file, with its guesses marked."""
    return drafted_mapping(path, options or ReadOptions())
