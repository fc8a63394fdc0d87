"""An input file of each kind, to fill in. The example rows fit together as one invented book."""

from ledger.errors import Refusal

_SERIES = "class,expiry,put_call,strike"
_CALL = "UBI,2017-09,C,3.4"

_ACTION = """\
[[action]]
id = "UBI-2017"
venue = "idem"                # idem, euronext, eurex, or a venue of your own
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
#   takeover          new_underlying, new_shares, [old_shares, cash, acquirer_price]
#   demerger          components = { SRG = 5, IG = 1 }, [old_shares]
#   close_out         a price for each entry of series
#   other             ratio

# All optional:
# notice = "Borsa Italiana 11859"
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
# series = [{ class = "UBI", expiry = 2017-09-15, put_call = "C", strike = 3.4, differential = -0.11 }]
"""

_VENUE = """\
[[venue]]
name = "example"
like = "eurex"                # what is left out comes from this venue's rules on `date`
date = 2017-01-01             # the rules hold from this day
holidays = ["01-01", "good_friday", "easter_monday", "05-01", "12-25", "12-26"]
closed = [2017-12-29]         # single days
rounding = { ratio = 6, strike = 2, price = 4, dividend_price = 4, lot = 0 }
adjusted_series = "new_class" # or same_class, or new_version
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
"""

_MOVES = ",".join([*(f"downside{n}" for n in range(5, 0, -1)), *(f"upside{n}" for n in range(1, 6))])
_TABLES = {
    "class": (
        "date,class,type,venue,underlying,lot,style,settlement,currency,class_group,product_group",
        "2017-01-02,UBI,option,idem,UBI,500,american,physical,EUR,UBI,UBI",
        "2017-01-02,UBI,future,idem,UBI,500,,physical,EUR,UBI,UBI",
    ),
    "account": ("account,netting", "HOUSE,net", "CLIENT,gross"),
    "series": (f"date,{_SERIES},isin,code", f"2017-06-01,{_CALL},XX0000000017,UBI7I3.40"),
    "trade": (
        f"id,date,account,{_SERIES},side,quantity,price,open_close",
        f"T1,2017-06-05,HOUSE,{_CALL},buy,10,0.30,open",
        "T2,2017-06-09,HOUSE,UBI,2017-09,,,sell,5,3.53,open",
    ),
    "opening": (f"date,account,{_SERIES},long,short,price", f"2017-06-02,CLIENT,{_CALL},0,10,0.29"),
    "transfer": (
        f"id,date,from_account,to_account,{_SERIES},long,short",
        f"X1,2017-06-06,HOUSE,CLIENT,{_CALL},2,0",
    ),
    "exercise": (f"id,date,account,{_SERIES},event,quantity", f"E1,2017-06-07,HOUSE,{_CALL},exercise,3"),
    "settlement": ("date,exercise,status", "2017-06-09,E1,failed"),
    "price": (
        f"date,{_SERIES},price,price_type",
        f"2017-06-09,{_CALL},0.3215,settlement",
        "2017-06-09,UBI,2017-09,,,3.5261,settlement",
    ),
    "underlying_price": ("date,underlying,price", "2017-06-09,UBI,3.524"),
    "parameters": (
        "date,class,margin_interval,straddle_margin,minimum_margin,short_option_adjustment,type,offset",
        "2017-01-02,UBI,19.75,50,14,20,,",
    ),
    "dividend": ("id,underlying,ex_date,amount", "D1,UBI,2017-05-22,0.11"),
    "deposit": ("id,date,account,class,shares", "S1,2017-06-05,CLIENT,UBI,5000"),
    "risk_array": (
        f"date,{_SERIES},mark_price,{_MOVES},short_adjustment",
        f"2017-06-09,{_CALL},0.3215,-0.28,-0.25,-0.21,-0.15,-0.08,0.09,0.19,0.31,0.42,0.55,0.14",
    ),
}
TEMPLATES = {kind: "\n".join(lines) + "\n" for kind, lines in _TABLES.items()} | {
    "action": _ACTION,
    "venue": _VENUE,
}


def template(kind: str) -> str:
    name = kind.strip().lower().replace("-", "_")
    for spelling in (name, name.removesuffix("s"), name.removesuffix("es"), f"{name}s"):
        if spelling in TEMPLATES:
            return TEMPLATES[spelling]
    raise Refusal(
        f"There is no template {kind!r}" if kind else "Name a kind", f"Use one of {', '.join(TEMPLATES)}"
    )
