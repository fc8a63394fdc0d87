"""What must hold between the reports of any book, and between the points of its log."""

from collections import Counter
from random import Random

from commands import Ledger
from tests.simulation import detours
from tests.simulation.business import invent
from tests.simulation.comparing import (
    CITING,
    LAST,
    OF_A_DAY,
    OF_AN_ACCOUNT,
    answers,
    assert_figures,
    assert_same,
)
from tests.simulation.model.accounts import ACCOUNTS
from tests.simulation.model.calendar import CALENDAR, DAYS
from tests.simulation.publishing import by_kind, facts_of
from tests.simulation.seeds import seeded

MOVEMENTS = ("bought", "sold", "transferred", "exercised", "expired", "adjusted")
SERIES = ("account", "class", "version", "expiry", "put_call", "strike", "lot", "deliverable")


def nets(rows, contracts):
    found = Counter()
    for row in rows:
        found[*map(row.get, SERIES),] += contracts(row)
    return {series: net for series, net in found.items() if net}


def open_nets(ledger, day):
    rows = ledger.positions(CALENDAR[day]) if day in DAYS else []
    return nets(rows, lambda row: (row["long"] - row["short"]) * (row["status"] == "open"))


@seeded(7)
def test_every_roll_forward_adds_up_and_ends_at_positions(ledger, seed):
    random, book = Random(seed), invent(seed)
    ledger.record(by_kind(facts_of(book)))
    ex_days = [(event.day, event.day) for event in book.market.events]
    for first, last in [(0, LAST), sorted(random.choices(DAYS, k=2)), *ex_days]:
        rolled = ledger.rollforward(CALENDAR[last], since=CALENDAR[first])
        assert rolled.findings == []
        for row in rolled:
            assert row["opening"] + sum(map(row.get, MOVEMENTS)) == row["closing"], row
        assert_figures("opening", nets(rolled, lambda row: row["opening"]), open_nets(ledger, first - 1))
        assert_figures("closing", nets(rolled, lambda row: row["closing"]), open_nets(ledger, last))
        trades = [b.columns for b in book.bookings if b.kind == "trade" and first <= b.day <= last]
        dealt = [trade["quantity"] * (1 if trade["side"] == "buy" else -1) for trade in trades]
        assert sum(row["bought"] for row in rolled) == sum(contracts for contracts in dealt if contracts > 0)
        assert sum(row["sold"] for row in rolled) == sum(contracts for contracts in dealt if contracts < 0)


@seeded(4)
def test_one_account_s_answer_is_its_rows_of_the_whole_book_s(ledger, seed):
    """Also half-way, while facts are missing, wrong and broken."""
    random = Random(seed)
    writes = detours.mistaken(random, facts_of(invent(seed)))
    half = len(writes) * 2 // 3
    for part in (writes[:half], writes[half:]):
        for write in part:
            detours.make(ledger, *write)
        days = [random.choice(DAYS[5:])]
        whole = answers(ledger, days, OF_AN_ACCOUNT, ignoring=())
        for account in random.sample(ACCOUNTS, 2):
            its_rows = {
                key: [row for row in rows if row["account"] == account] for key, rows in whole.items()
            }
            own = answers(ledger, days, OF_AN_ACCOUNT, ignoring=(), account=account)
            # The whole book lists an allocated trade only under the account that made it.
            own = {key: [row for row in rows if not row.get("from_account")] for key, rows in own.items()}
            assert_same(own, its_rows)


def compared_by_diff(ledger, day):
    """It compares the cash of every day so far, and also the actions that are yet to go ex."""
    # An opening balance is marked from its own price, so the previous price can change and move no amount.
    found = answers(ledger, [day], (*OF_A_DAY, "cash"), ignoring=(*CITING, "previous_price"))
    terms = ("action", "status", "ex_date", "kind", "ratio", "terms", "classes")
    found["actions"] = [[row[name] for name in terms] for row in ledger.actions()]
    return found


@seeded(3)
def test_diff_is_empty_exactly_when_the_reports_agree(ledger, seed):
    """One slip at a time is made and put right, since many of them change nothing on a given day."""
    random, facts = Random(seed), facts_of(invent(seed))
    ledger.record(by_kind(facts))
    day, start = random.choice(DAYS[3:]), ledger.point().sequence
    right = compared_by_diff(ledger, day)
    for slip, repair in detours.single_slips(random, facts, 6):
        detours.make(ledger, *slip)
        changes, found = ledger.diff(CALENDAR[day]).rows, compared_by_diff(ledger, day)
        if not changes:
            assert_same(found, right)
        assert not changes or found != right, (slip, changes[:3])
        detours.make(ledger, *repair)
    assert ledger.diff(CALENDAR[day], before=start).rows == []


@seeded(2)
def test_the_past_never_changes_and_every_checkpoint_is_sound(location, small_checkpoints, seed):
    random, past = Random(seed), []
    with Ledger(location) as ledger:
        for method, facts in detours.mistaken(random, facts_of(invent(seed))):
            detours.make(ledger, method, facts)
            if method == "record":
                days = [random.choice(DAYS)]
                past.append((ledger.point().sequence, days, answers(ledger, days, ignoring=())))
                verified = ledger.verify()
                assert (verified.rows[0]["status"], verified.findings) == ("ok", [])
        assert verified.rows[0]["checkpoints"]
    with Ledger(location) as ledger:
        if seed % 2:
            ledger.rebuild()
        for known_at, days, given in past:
            assert_same(answers(ledger, days, ignoring=(), known_at=known_at), given)
