"""For every kind and method, the preview equals what the other reports give once the action is recorded."""

from collections import Counter
from decimal import Decimal
from random import Random

import pytest

from ledger.facts.action import METHODS, TERMS
from tests.support import CLASSES, EXERCISES, PRICES, SHARES, TRADES, action, files, load

# The book is of Thursday. Friday is the last cum day, and the March expiry.
TODAY, CUM_DAY, EX_DATE = "2021-03-18", "2021-03-19", "2021-03-22"
SERIES = [
    f"{expiry},{terms}"
    for expiry in ("2021-03", "2021-06", "2021-09")
    for terms in ("C,9", "C,11.5", "P,10", ",")
]
LIVE = [series for series in SERIES if not series.startswith("2021-03")]
FAIR_VALUES = ", ".join(
    f'{{ class = "KAP", expiry = "{expiry}", price = {1 if side else 10}.{n}5'
    + (f', put_call = "{side}", strike = {strike} }}' if side else " }")
    for n, (expiry, side, strike) in enumerate(series.split(",") for series in LIVE)
)
OF_KIND = {
    "rights_issue": "new_shares = 3; old_shares = 7; subscription_price = 5.25",
    "bonus_issue": "new_shares = 1; old_shares = 1",
    "split": "new_shares = 3; old_shares = 1",
    "special_dividend": "amount = 0.85",
    "capital_return": "cash = 1.1",
    "takeover": 'new_underlying = "LAM"; new_shares = 1.7; cash = 0.57',
    "other": "ratio = 0.5",
    "demerger": "old_shares = 40; components = { KAP = 29, LAM = 11 }",
    "close_out": f"series = [{FAIR_VALUES}]",
    "rename": 'new_underlying = "LAM"',
}
BY_VENUE = [
    (venue, kind, OF_KIND[kind])
    for venue in ("idem", "eurex", "occ")
    for kind in TERMS
    if (venue, kind) != ("occ", "rights_issue")
]
BY_METHOD = [
    ("idem", kind, f'{OF_KIND[kind]}; method = "{method}"' + "; contracts = 2" * (method == "contracts"))
    for method, kinds in METHODS.items()
    for kind in kinds
    if method != "ratio"
]
SPECIAL = [
    ("occ", "rights_issue", 'class_terms = [{ class = "KAP", deliverable = { KAP = 100, KAPR = 100 } }]'),
    ("occ", "takeover", "cash = 12; accelerated_expiry = 2021-04-16"),
    ("occ", "split", "new_shares = 1; old_shares = 8; cash_in_lieu = { KAP = 80 }"),
    ("euronext", "rights_issue", OF_KIND["rights_issue"]),
    ("idem", "rights_issue", f"{OF_KIND['rights_issue']}; differential_date = 2021-03-24"),
    ("idem", "rights_issue", f"{OF_KIND['rights_issue']}; ratio = 0.857"),
]


def random_book(rng, venue):
    """The facts up to Thursday, and each series' price on that day."""
    lot, trades, exercises = 100 if venue == "occ" else 500, [], []
    for account in "ABCD":
        for series in rng.sample(SERIES, 7):
            side, quantity = rng.choice(["buy", "sell"]), rng.randint(2, 30)
            trades.append(f"T{len(trades)},2021-03-17,{account},KAP,{series},{side},{quantity},1.5")
            if not series.endswith(",") and rng.random() < 0.4:
                event = "exercise" if side == "buy" else "assignment"
                exercises.append(f"E{len(exercises)},{TODAY},{account},KAP,{series},{event},1")
    exercises.append(f"EE,{TODAY},E,KAP,2021-06,C,9,assignment,1")
    trades.append("TE,2021-03-17,E,KAP,2021-06,C,9,sell,5,1.5")
    prices = {
        s: Decimal(rng.randint(950, 1050) if s.endswith(",") else rng.randint(5, 200)) / 100 for s in SERIES
    }
    deposits = [f"D{name},2021-03-17,{name},KAP,{lot * rng.randint(1, 40)}" for name in "ABE"]
    tables = [
        [CLASSES, *(f"2021-01-04,KAP,{kind},{venue},KAP,{lot},," for kind in ("option", "future"))],
        [TRADES, *trades],
        [EXERCISES, *exercises],
        ["id,date,account,class,shares", *deposits],
        [f"{PRICES},price_type", f"{TODAY},KAP,2021-03,,,10.3,final"],
        [SHARES, f"{TODAY},KAP,10.04", f"{TODAY},LAM,5.61"],
    ]
    return ["\n".join(table) for table in tables], prices


def prices_on(day, prices):
    return "\n".join([PRICES, *(f"{day},KAP,{series},{price}" for series, price in prices.items())])


def contracts(rows, side=""):
    """By account and terms, from `positions` or from one side of the preview."""
    counted = Counter()
    for row in rows:
        terms = [row[side + name] for name in ("class", "strike", "lot", "version")]
        expiry = row["ex_expiry" if side == "ex_" else "expiry"]
        deliverable = row["deliverable"] if side != "cum_" else None
        for held in ("long", "short"):
            counted[row["account"], *terms, expiry, row["put_call"], deliverable, row["status"], held] += row[
                side + held
            ]
    return +counted


def amounts(rows, item, column):
    summed = Counter()
    for row in rows:
        if row.get("item", item) == item and row[column]:
            summed[row["account"]] += row[column]
    return summed


@pytest.mark.parametrize(
    ("seed", "case"),
    list(enumerate([*BY_VENUE, *BY_METHOD, *SPECIAL])),
    ids=lambda value: "-".join(value[:2]) if isinstance(value, tuple) else None,
)
def test_the_preview_equals_what_recording_gives(sqlite_ledger, tmp_path, seed, case):
    ledger, rng, (venue, kind, terms) = sqlite_ledger, Random(seed), case
    book, prices = random_book(rng, venue)
    load(ledger, *book, prices_on(TODAY, prices))
    confirmed = action(kind, terms, venue=venue)
    if is_recorded := rng.random() < 0.5:
        load(ledger, action(kind, f'{terms}; status = "pending"', venue=venue))
    cum_price, head = rng.choice([None, Decimal(rng.randint(920, 1090)) / 100]), ledger.point()

    preview = ledger.preview("A1" if is_recorded else files(tmp_path, confirmed)[0], cum_price=cum_price)

    assert ledger.point() == head
    closes = f"{SHARES}\n{CUM_DAY},KAP,{cum_price or '10.04'}\n{CUM_DAY},LAM,5.61"
    load(ledger, confirmed, closes, prices_on(CUM_DAY, prices), amend=True, reason="Confirmed")
    before, after = ledger.positions(CUM_DAY), ledger.positions(EX_DATE)
    assert preview.findings == after.findings == []
    # A rename and a close-out leave no delivery cum.
    touched = [row for row in after if row["status"] == "open" or kind not in ("rename", "close_out")]
    assert contracts(preview, "ex_") == contracts(touched)
    is_open = lambda row: row["status"] == "open"  # noqa: E731
    assert contracts(filter(is_open, preview), "cum_") == contracts(filter(is_open, before)) != {}
    assert {row["ratio"] for row in preview} == {row["ratio"] for row in ledger.actions()}
    cash = ledger.cash("2021-03-24", since=EX_DATE).rows
    for item in ("differential", "final_settlement"):
        assert amounts(preview, item, item) == amounts(cash, item, "amount")
    advices = ledger.advices("A1", tmp_path / "advices")
    assert {(r["account"], r["status"]) for r in advices} == {(r["account"], "final") for r in preview}
    shortfalls = {(r["account"], r["ex_class"]): r["shortfall"] for r in preview if r["shortfall"]}
    assert shortfalls == {
        (r["account"], r["class"]): r["shortfall"] for r in ledger.cover(EX_DATE) if r["shortfall"]
    }
