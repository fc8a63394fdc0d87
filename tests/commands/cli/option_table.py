"""How to try each option of each command, on the book of `tests.books.two_shares`.

A command or an option that is missing here fails `test_options.py`.
"""

from typing import NamedTuple

from projections.accounting.chart import HOUSE_ACCOUNTS
from tests.books.oro import exercises, fees, trades
from tests.books.two_shares import APRIL, MARCH, SHARES
from tests.support import action


class Trial(NamedTuple):
    """The option with this value must change what the command does."""

    value: str = ""
    # Other arguments, which are given in both runs. They take the place of the command's usual ones.
    beside: str | None = None
    # The option is refused instead, in these words.
    refused: str | None = None
    # The option changes only what is said on standard error.
    remarks: bool = False
    # A process that waits cannot be tried here. This file of tests tries the option.
    tested_in: str | None = None


LATER = "2021-04-15"
_ASSIGNMENT = "N1,{day},KAP-OMNI,KAP,2021-12,C,7,assignment,2"


def _variants(name, text, day, number):
    """A table, and the same table in each form that needs an option to be read. It has one `number`."""
    header, row = text.splitlines()
    undated = [line.split(",") for line in (header, row)]
    place = undated[0].index("date")
    return {
        f"{name}.csv": text,
        f"{name}-dmy.csv": text.replace(day, "/".join(reversed(day.split("-")))),
        f"{name}-undated.csv": "\n".join(",".join(cells[:place] + cells[place + 1 :]) for cells in undated),
        f"{name}-decimal.csv": text.replace(f",{number},", f",{number}.000,").replace(",", ";"),
        f"{name}-own.csv": text.replace("account", "Zorg"),
    }


# 3 May 2021 can be mistaken for 5 March.
MAY = "2021-05-03"


def _takeover(share):
    terms = f"new_underlying = 'NEW{share}'; new_shares = 1; cash = 1; acquirer_price = 9"
    return action("takeover", terms, id=share, venue="eurex", underlying=share, ex_date=MAY)


FILES = {
    **_variants("import", trades(f"N1,{MAY},KAP-A,KAP,2021-12,C,7,buy,1,1"), MAY, 7),
    **_variants("assign", exercises(_ASSIGNMENT.format(day=MAY)), MAY, 7),
    **_variants(
        "reconcile",
        f"date,account,class,expiry,put_call,strike,long,short\n{MAY},KAP-A,KAP,2021-12,C,7,1,3",
        MAY,
        7,
    ),
    "own.toml": '[columns]\naccount = "Zorg"',
    "chart.toml": "\n".join(f'{name} = "{number}"' for number, name in enumerate(HOUSE_ACCOUNTS)),
    "corrected.csv": fees(f"KAP-{APRIL},{APRIL},KAP-A,4.50,EUR,KAP-{APRIL}-4"),
    "too-many.csv": exercises(f"N2,{MAY},KAP-A,KAP,2021-12,C,8,exercise,99"),
    "assign-and-too-many.csv": exercises(
        _ASSIGNMENT.format(day=MAY), f"N2,{MAY},KAP-A,KAP,2021-12,C,8,exercise,99"
    ),
    "redrawn.csv": exercises(f"OTH-{APRIL}-3,{APRIL},OTH-OMNI,OTH,2021-12,C,7,assignment,3"),
    "takeovers.toml": "\n".join(map(_takeover, SHARES)),
    "parameters.csv": "class,type,multiplier\nKAP,option,100",
    "cash.csv": f"date,account,item,amount\n{APRIL},KAP-A,premium,0.01",
    "adjusted.csv": "class,expiry,put_call,cum_strike,ex_strike\nKAP,2021-09,P,10,6",
}

# What a command needs in order to run at all. The names in braces are ids, which the test looks up.
USUAL = {
    "import": "import.csv",
    "assign": "assign.csv --method fifo --seed 1",
    "cancel": f"fee KAP-{APRIL} --reason Twice",
    "reinstate": "trade GONE --reason Wanted",
    "reconcile": "reconcile.csv",
    "explain": "{difference} --reason Known",
    "accept": "{doubt} --reason Known",
    "close": f"--date {LATER} --accept-breaks --reason Known",
    "approve": "{proposal}",
    "reject": "{proposal} --reason Wrong",
    "evidence": f"--action KAP-{MARCH}",
    "preview": "takeovers.toml",
    "advices": "RIGHTS advices",
    "original": "150",
    "restore": "export.jsonl --db restored.db",
    "publish": "--to tables.db",
    "ratio": "split --new-shares 3 --old-shares 1 --lot 100 --strike 10 --price 10",
    "template": "trade",
}
RIGHTS = "rights_issue --new-shares 1 --old-shares 4 --subscription-price 5 --cum-price 10"
_DIVIDEND = "special_dividend --amount 1 --cum-price 10 --strike 10"
_TAKEOVER = "takeover --new-shares 1 --old-shares 2 --cash 1 --acquirer-price 20"

# For an option that is tried alike wherever it occurs.
SHARED = {
    "--db": Trial("missing.db", refused="no ledger at missing.db"),
    "--verbose": Trial(remarks=True),
    "--log-json": Trial(remarks=True),
    "--lock-timeout": Trial("soon", refused="lock timeout"),
    "--format": Trial("csv"),
    "--output": Trial("out.json"),
    "--date": Trial(MARCH),
    "--from": Trial(MARCH),
    "--to": Trial("2021-04-13"),
    "--known-at": Trial("{early}"),
    "--account": Trial("KAP-B"),
    "--class": Trial("OTH"),
    "--underlying": Trial("OTH"),
    "--currency": Trial("USD"),
    "--limit": Trial("1"),
    "--actor": Trial("anna"),
    "--reason": Trial("Another"),
    "--dry-run": Trial(),
    "--propose": Trial(),
    "--key": Trial("key", refused="no signers"),
}


def _reading(command, name, others=""):
    """The options for reading files, each with a file that needs it."""
    return {
        (command, "--kind"): Trial("deposit", f"{others} {name}.csv", refused=""),
        (command, "--decimal"): Trial("point", f"{others} {name}-decimal.csv"),
        (command, "--date-order"): Trial("dmy", f"{others} {name}-dmy.csv"),
        (command, "--encoding"): Trial("cp037", f"{others} {name}-ebcdic.csv"),
        (command, "--sheet"): Trial("Second", f"{others} {name}.xlsx"),
        (command, "--map"): Trial("own.toml", f"{others} {name}-own.csv"),
    }


OWN = {
    **_reading("import", "import"),
    **_reading("assign", "assign", "--method fifo --seed 1"),
    **_reading("reconcile", "reconcile"),
    **_reading("template", "import", "map"),
    ("import", "--amend"): Trial(beside="corrected.csv --reason Mistyped"),
    ("import", "--date"): Trial(MAY, "import-undated.csv"),
    ("import", "--accept-breaks"): Trial(beside="too-many.csv"),
    ("assign", "--method"): Trial("pro-rata"),
    ("assign", "--seed"): Trial("2"),
    ("assign", "--amend"): Trial(beside="redrawn.csv --method fifo --reason Corrected"),
    ("assign", "--date"): Trial(MAY, "assign-undated.csv --method fifo --seed 1"),
    ("assign", "--accept-breaks"): Trial(beside="assign-and-too-many.csv --method fifo --seed 1"),
    ("cancel", "--accept-breaks"): Trial(beside=f"trade OTH-{MARCH}-5 --reason Twice"),
    ("reinstate", "--accept-breaks"): Trial(beside="exercise GONE --reason Wanted"),
    ("reconcile", "--date"): Trial(MARCH, "reconcile-undated.csv"),
    ("reconcile", "--tolerance"): Trial("100000", "cash.csv"),
    ("reconcile", "--net"): Trial(),
    ("reconcile", "--without-fees"): Trial(beside="cash.csv"),
    ("reconcile", "--covered"): Trial("accounts"),
    ("reconcile", "--action"): Trial(f"KAP-{MARCH}", "adjusted.csv"),
    ("reconcile", "--record"): Trial(),
    ("reconcile", "--party"): Trial("BROKER", "reconcile.csv --record"),
    ("reconcile", "--actor"): Trial("anna", "reconcile.csv --record"),
    ("reconcile", "--propose"): Trial(beside="reconcile.csv --record"),
    ("reconcile", "--key"): Trial("key", "reconcile.csv --record", refused="no signers"),
    ("evidence", "--key"): Trial("key"),
    ("evidence", "--output"): Trial("pack.zip"),
    ("accept", "--date"): Trial("2021-03-01", "{ended_doubt} --reason Known", refused="no doubt"),
    ("close", "--date"): Trial(MAY),
    ("close", "--accept-breaks"): Trial(beside=f"--date {LATER} --reason Known"),
    ("approve", "--impact"): Trial("0123456789ab", refused="impact"),
    ("evidence", "--from"): Trial("2021-04-13", f"pack.zip --to {APRIL}"),
    ("evidence", "--to"): Trial(MARCH, "pack.zip --from 2021-03-09"),
    ("evidence", "--action"): Trial(f"OTH-{MARCH}", "pack.zip"),
    ("publish", "--to"): Trial("elsewhere.db"),
    ("publish", "--follow"): Trial(tested_in="tests/projections/publishing/test_publish.py"),
    ("restore", "--db"): Trial("elsewhere.db"),
    ("serve", "--port"): Trial("8001"),
    ("serve", "--host"): Trial("localhost"),
    ("serve", "--token"): Trial("a-long-secret-for-the-test"),
    ("serve", "--allow-host"): Trial("ledger.example", "--token a-long-secret-for-the-test"),
    ("demo", "--keep"): Trial("kept"),
    ("preview", "--cum-price"): Trial("12", "RIGHTS"),
    ("preview", "--acquirer-price"): Trial("12", "BID"),
    ("advices", "--cum-price"): Trial("12", "RIGHTS advices"),
    ("advices", "--acquirer-price"): Trial("12", "BID advices"),
    ("advices", "--replaces"): Trial("earlier-advices"),
    ("advices", "--account"): Trial("X"),
    # A closed day's postings are the same at every later point.
    ("journal", "--known-at"): Trial("1"),
    ("journal", "--chart"): Trial("chart.toml"),
    ("history", "--expiry"): Trial("2021-12"),
    ("history", "--put-call"): Trial("C"),
    ("history", "--strike"): Trial("7"),
    ("diff", "--before"): Trial("20"),
    ("diff", "--after"): Trial("{early}"),
    ("differences", "--closed"): Trial(),
    ("unreconciled", "--subject"): Trial(),
    ("log", "--kind"): Trial("fee"),
    ("log", "--key"): Trial(f"KAP-{MARCH}", "--kind fee"),
    ("log", "--after"): Trial("30"),
    ("log", "--before"): Trial("100"),
    ("log", "--corrections"): Trial(),
    ("log", "--restatements"): Trial(),
    ("status", "--days"): Trial("300"),
    ("proposals", "--all"): Trial(),
    ("verify", "--head"): Trial("0123456789abcdef" * 4),
    ("import", "--db"): Trial("new.db", "import.csv --accept-breaks"),
    ("ratio", "--lock-timeout"): Trial("1", refused="No ledger is read"),
    ("template", "--kind"): Trial("deposit", "map import.csv"),
    ("template", "--map"): Trial("own.toml", "map import-own.csv", refused="reads none"),
    ("doubts", "--from"): Trial("2021-04-01"),
    ("doubts", "--to"): Trial(MARCH),
    ("ratio", "--kind"): Trial("bonus_issue", "--kind split --new-shares 3 --old-shares 1"),
    ("ratio", "--venue"): Trial("eurex"),
    ("ratio", "--ex-date"): Trial("2011-06-06", remarks=True),
    ("ratio", "--type"): Trial("dividend_future", f"{RIGHTS} --price 1.2345 --rounding dividend_price=2"),
    ("ratio", "--lot"): Trial("500"),
    ("ratio", "--strike"): Trial("12"),
    ("ratio", "--price"): Trial("12"),
    ("ratio", "--rounding"): Trial("ratio=2"),
    ("ratio", "--ticks"): Trial("strike=0.5"),
    ("ratio", "--method"): Trial("subtract", _DIVIDEND),
    ("ratio", "--cum-price"): Trial("12", RIGHTS),
    ("ratio", "--new-shares"): Trial("2"),
    ("ratio", "--old-shares"): Trial("2"),
    ("ratio", "--subscription-price"): Trial("6", RIGHTS),
    ("ratio", "--dividend-not-entitled"): Trial("1", RIGHTS),
    ("ratio", "--amount"): Trial("2", _DIVIDEND),
    ("ratio", "--ordinary-dividend"): Trial("1", _DIVIDEND),
    ("ratio", "--cash"): Trial("2", _TAKEOVER),
    ("ratio", "--acquirer-price"): Trial("30", _TAKEOVER),
    ("ratio", "--ratio"): Trial("0.4"),
    ("ratio", "--contracts"): Trial("3"),
    ("ratio", "--cash-in-lieu"): Trial("OLD=30", "split --venue occ --new-shares 1 --old-shares 8 --lot 100"),
    ("ratio", "--components"): Trial("NEW=2", "demerger --components NEW=1 --lot 100"),
}

# In this book, the report's first option leaves the second nothing to change.
IMPLIED = {
    # No account is beneath the one that is named.
    ("positions", "--account", "--by"),
    # By that point, the account's parent had been reconciled as far as it ever is.
    ("unreconciled", "--account", "--known-at"),
    # Only December's calls have the strike, and the positions are numbered anew in each answer.
    ("history", "--strike", "--expiry"),
    ("history", "--strike", "--put-call"),
}
