"""An invented book in which every report has rows, for two shares, several accounts and two months.

Whatever happens on KAP in March 2021 happens again in April, and then all of it again on OTH with other
accounts. So each filter, each date and each point of the log leaves some rows out of every report.
"""

from functools import partial

from tests.books.oro import (
    accounts,
    allocations,
    closes,
    deposits,
    exercises,
    fees,
    listed,
    parameters,
    prices,
    trades,
)
from tests.support import action, files, load

SHARES = ("KAP", "OTH")
# Two Wednesdays. An action goes ex on the Monday before each.
MARCH, APRIL = "2021-03-10", "2021-04-14"
_DAYS = {MARCH: ("2021-03-05", "2021-03-08"), APRIL: ("2021-04-09", "2021-04-12")}
_PENDING = "status = 'pending'; new_shares = 1"
_ahead = partial(action, venue="eurex", ex_date="2021-06-07")


def write(ledger, folder):
    record = partial(load, ledger, actor="desk", reason="Invented", accept_breaks=True)
    record("\n".join(["date,currency,base,rate", *(f"{day},EUR,USD,1.25" for day in (*_DAYS, "2021-04-13"))]))
    record(*_actions_to_come())
    for share in SHARES:
        record(
            listed("eurex", symbol=share),
            parameters(f"2021-01-04,{share},10,1,1,10", f"2021-04-01,{share},12,1,1,10"),
            accounts(f"{share}-OMNI,gross", f"{share}-A,net,{share}-OMNI", f"{share}-B,net,{share}-OMNI"),
        )
        for day in _DAYS:
            record(*_business(share, day))
            _review(ledger, folder, share, day)
    _withdraw_two_facts(ledger, record)
    # It adjusts nothing yet, but the two shares now replay together.
    record(_ahead("takeover", f"{_PENDING}; new_underlying = 'KAP'", id="MERGER", underlying="OTH"))
    wrong = record(trades(f"NO,{APRIL},KAP-A,KAP,2021-09,,,buy,1,10"), propose=True)
    ledger.reject(wrong.proposal, reason="Not ours", actor="desk")
    record(trades(f"WAITS,{APRIL},KAP-A,KAP,2021-12,,,buy,1,10"), propose=True)
    # The last write changes both shares in both months, which `diff` shows.
    record(
        trades(*(f"LATE-{s}-{day},{day},{s}-B,{s},2021-12,,,buy,1,9" for s in SHARES for day in _DAYS)),
        trades(f"LATE,{APRIL},Z,RIG,2021-12,C,7,buy,1,1"),
    )


def ids(ledger):
    """The ids that the ledger has made."""
    return {
        "difference": ledger.differences().rows[0]["id"],
        "doubt": ledger.doubts().rows[0]["id"],
        "ended_doubt": next(row["id"] for row in ledger.doubts(MARCH) if row["code"] == "nothing_to_close"),
        # The point before OTH is listed.
        "early": ledger.log(kind="class", symbol="OTH").rows[0]["sequence"] - 1,
        "proposal": ledger.proposals().rows[0]["id"],
    }


def _actions_to_come():
    """On two further shares, whose figures are in no doubt. An advice is written only from such figures."""
    yield _ahead(
        "rights_issue", f"{_PENDING}; old_shares = 4; subscription_price = 5", id="RIGHTS", underlying="RIG"
    )
    yield _ahead("takeover", f"{_PENDING}; new_underlying = 'BUY'; cash = 1", id="BID", underlying="BID")
    yield closes(*(f"2021-03-01,{share},10" for share in ("RIG", "BID", "BUY")))
    for share in ("RIG", "BID"):
        yield listed("eurex", symbol=share)
        yield trades(*(f"{share}-{n},2021-03-01,{n},{share},2021-12,C,7,buy,1,1" for n in ("X", "Y")))


def _withdraw_two_facts(ledger, record):
    record(
        trades(f"GONE,{APRIL},KAP-A,KAP,2021-12,,,buy,1,9"),
        exercises(f"GONE,{APRIL},KAP-B,KAP,2021-12,C,8,exercise,99"),
    )
    for kind in ("trade", "exercise"):
        ledger.cancel(kind, "GONE", reason="Not ours", actor="desk")


def _business(share, day):
    (cum, ex), a, b, key = _DAYS[day], f"{share}-A", f"{share}-B", f"{share}-{day}"
    ratio = "0.5" if day == MARCH else "0.8"
    # The published ratio is not that of the terms, which is a doubt.
    terms = f"new_shares = 3; old_shares = 1; ratio = {ratio}"
    version = 1 if day == MARCH else 2
    return (
        action("split", terms, id=key, venue="eurex", underlying=share, ex_date=ex),
        trades(
            f"{key}-1,{cum},{a},{share},2021-09,P,{version}0,buy,9,1",
            # It has nothing to close, which is a doubt until the option expires.
            f"{key}-0,{day},{b},{share},{day[:7]},C,50,sell,1,1,,close",
            f"{key}-2,{day},{a},{share},2021-12,C,7,sell,6,1",
            f"{key}-3,{day},{b},{share},2021-12,C,7,sell,6,1",
            f"{key}-4,{day},{a},{share},2021-12,,,buy,3,9",
            f"{key}-5,{day},{a},{share},2021-12,C,8,buy,5,1",
        ),
        allocations(f"{key},{day},{key}-4,1,{b}"),
        fees(f"{key},{day},{a},2.50,EUR,{key}-4"),
        exercises(
            f"{key}-0,{cum},{a},{share},2021-09,P,{version}0,exercise,1",
            f"{key}-1,{day},{a},{share},2021-12,C,8,exercise,1",
            # More than the account holds, which is a break.
            f"{key}-2,{day},{b},{share},2021-12,C,8,exercise,99",
        ),
        deposits(f"{key},{day},{a},{share},100"),
        prices(f"{day},{share},2021-12,,,10", f"{day},{share},2021-12,C,7,2", f"{day},{share},2021-12,C,8,2"),
        # A price of zero is a doubt that ends with the next price.
        prices(f"{ex},{share},2021-12,,,0"),
        closes(f"{day},{share},10"),
    )


def _review(ledger, folder, share, day):
    """A draw, a difference that closes and one that stands, a close, and a correction that restates it."""
    key, signed = f"{share}-{day}", {"actor": "desk", "reason": "Invented"}
    (assigned,) = files(folder, exercises(f"{key}-3,{day},{share}-OMNI,{share},2021-12,C,7,assignment,2"))
    ledger.assign(assigned, "fifo", seed=1, **signed)
    header = "account,class,expiry,put_call,strike,net"
    for strike in (1, 2):
        (statement,) = files(folder, f"{header}\n{share}-A,{share},2021-12,C,{strike},1")
        ledger.reconcile(statement, day, account=f"{share}-A", record=True, actor="desk")
    if share == "KAP":
        ledger.close_day(day, accept_breaks=True, **signed)
    load(ledger, fees(f"{key},{day},{share}-A,3.50,EUR,{key}-4"), amend=True, **signed)
