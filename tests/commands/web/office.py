"""An invented firm on the morning of 2023-04-05, with work to do of every kind.

March was closed, restated by 2 contracts, closed again, and restated by 5 and by 1.
"""

from contextlib import chdir
from pathlib import Path

from commands import Ledger
from tests.support import CLASSES, PRICES, SHARES, TRADES

MARCH, TODAY = "2023-03-31", "2023-04-04"
ODD_NAMES = ("..", ".", "a/../b", "a//b", "50%?#x")
MARKUP = "<script>alert(1)</script>"
DAYS = ("2023-03-29", "2023-03-30", MARCH, "2023-04-03", TODAY)
CALL = "ALFA,2023-06,C,10"

_BOOK = {
    "classes.csv": [CLASSES, *(f"2023-01-02,{s},option,idem,{s},500,," for s in ("ALFA", "BETA"))],
    "accounts.csv": [
        "account,parent,netting",
        "OMNI,,gross",
        "DESK,OMNI,gross",
        "ANNA,DESK,net",
        "BRUNO,OMNI,net",
    ],
    "trades.csv": [
        TRADES,
        f"T1,2023-03-29,HOUSE,{CALL},buy,10,0.52",
        f"T2,{TODAY},ANNA,{CALL},buy,4,0.60",
        f"T3,{TODAY},BRUNO,{CALL},sell,3,0.60",
        "T4,2023-03-30,HOUSE,BETA,2023-06,P,20,sell,6,1.10",
        f"T5,{TODAY},HOUSE,{CALL},buy,8,0.58",
        *(f"O{n},2023-03-29,{name},{CALL},buy,{n},0.52" for n, name in enumerate(ODD_NAMES, 1)),
    ],
    "allocations.csv": ["id,date,trade,to_account,quantity", f"AL1,{TODAY},T5,FUND,3"],
    "prices.csv": [
        PRICES,
        *(f"{day},{CALL},0.55" for day in DAYS),
        *(f"{day},BETA,2023-06,P,20,1.05" for day in DAYS[:-1]),
    ],
    "shares.csv": [
        SHARES,
        *(f"{day},ALFA,10.40" for day in DAYS),
        *(f"{day},BETA,20.00" for day in DAYS[:-1]),
    ],
}
_RIGHTS = """[[action]]
# {markup}
id = "{share}-2023"
venue = "idem"
underlying = "{share}"
kind = "rights_issue"
ex_date = {ex_date}
new_shares = 1
old_shares = 4
subscription_price = 5
{more}
"""


def _written(name, *lines):
    Path(name).write_text("\n".join(lines) + "\n")
    return Path(name)


def _late_trade(ledger, name, quantity):
    path = _written(f"{name}.csv", TRADES, f"{name},2023-03-30,HOUSE,{CALL},buy,{quantity},0.50")
    ledger.import_files(path, reason=f"Late fill {name}", actor="maria")


def build(folder):
    with chdir(folder), Ledger(folder / "ledger.db") as ledger:
        ledger.import_files(*(_written(name, *lines) for name, lines in _BOOK.items()), actor="maria")
        ledger.close_day(MARCH, actor="carl")
        _late_trade(ledger, "L1", 2)
        ledger.close_day(MARCH, actor="carl")
        _late_trade(ledger, "L2", 5)
        _late_trade(ledger, "L3", 1)
        # The terms of BETA's issue give 0.85.
        beta = _RIGHTS.format(share="BETA", ex_date=TODAY, more="ratio = 0.58", markup=MARKUP)
        alfa = _RIGHTS.format(share="ALFA", ex_date="2023-04-24", more="", markup=MARKUP)
        ledger.import_files(_written("beta.toml", beta), _written("alfa.toml", alfa), actor="maria")
        theirs = _written(
            "theirs.csv", "account,class,expiry,put_call,strike,long,short", f"HOUSE,{CALL},24,0"
        )
        ledger.reconcile(theirs, TODAY, account="HOUSE", symbol="ALFA", record=True, actor="maria")
        amended = _written("amended.csv", TRADES, f"T2,{TODAY},ANNA,{CALL},buy,9,0.60")
        ledger.import_files(amended, amend=True, propose=True, reason="The ticket says 9", actor="maria")
    return folder / "ledger.db"
