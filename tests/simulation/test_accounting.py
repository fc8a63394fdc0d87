"""Cost, profit and postings on every simulated book: against the model, and against the other reports."""

from collections import Counter
from decimal import Decimal
from fractions import Fraction
from random import Random

import pytest

from tests.simulation import detours
from tests.simulation.business import invent
from tests.simulation.comparing import LAST, assert_figures
from tests.simulation.model.accounts import ACCOUNTS
from tests.simulation.model.calendar import CALENDAR, DAYS
from tests.simulation.model.cost import costs
from tests.simulation.publishing import by_kind, facts_of
from tests.simulation.seeds import seeded

PARTS = ("realised", "unrealised", "variation_margin", "differential", "fees")
RESULT = ("options_result", "futures_result", "differentials", "fees")
CENT = Fraction(1, 100)


@pytest.fixture
def book(ledger, seed):
    invented = invent(seed)
    facts = by_kind(facts_of(invented))
    fees = [
        {"id": f"F{n}", "fee": "1.25", "currency": "EUR", "trade": trade["id"]}
        | {name: trade[name] for name in ("date", "account")}
        for n, trade in enumerate(facts["trade"][::3])
    ]
    ledger.record({**facts, "fee": fees})
    return invented


def total(rows, figure, **where):
    """By account and currency. A tuple in `where` allows any of its values."""
    sums = Counter()
    for row in rows:
        if all(
            row[name] in (wanted if isinstance(wanted, tuple) else (wanted,))
            for name, wanted in where.items()
        ):
            sums[row["account"], row["currency"]] += row[figure]
    return sums


def net(added, taken=()):
    sums = Counter()
    for part in added:
        sums.update(part)
    for part in taken:
        sums.subtract(part)
    return {key: amount for key, amount in sums.items() if amount}


def sure(report):
    assert report.findings == []
    return report.rows


def valued(ledger, day, by="series"):
    return sure(ledger.valuation(CALENDAR[day], by=by)) if day in DAYS else []


def settling(ledger, day):
    return [row for row in ledger.deliveries(CALENDAR[day]) if row["due_date"] == CALENDAR[day]]


@seeded(7)
def test_cost_and_value_are_as_the_model_has_them(ledger, book):
    for day in DAYS:
        rows = {
            tuple(row[name] for name in ("account", "class", "version", "expiry", "put_call", "strike")): row
            for row in valued(ledger, day)
            if row["put_call"]
        }
        for (account, listing), contracts in costs(book, day).items():
            series = book.market.series(listing, day)
            row = rows.pop((account, *series.name))
            assert len(contracts) == row["long"] + row["short"]
            # Each parcel, and each part of one that is closed, is rounded to the cent.
            assert abs(Fraction(row["cost"]) - sum(contracts)) <= 2 * CENT * len(set(contracts)), row
            exact = book.mark(listing, day) * series.of.lot * (row["long"] - row["short"])
            assert abs(row["value"] - exact) <= Decimal("0.005"), row
        assert rows == {}


@seeded(7)
def test_profit_is_cash_and_the_change_in_value_to_the_cent(ledger, book, seed):
    ex_days = [(event.day, event.day) for event in book.market.events]
    for first, last in [(0, LAST), sorted(Random(seed).choices(DAYS, k=2)), *ex_days]:
        period = {"date": CALENDAR[last], "since": CALENDAR[first]}
        profits, journal = sure(ledger.pnl(**period)), sure(ledger.journal(**period))
        for row in profits:
            assert sum(map(row.get, PARTS)) == row["total"], row
        # On the eve of its due date, a delivery still stands at the value at which it is then delivered.
        delivered = [
            total(valued(ledger, day - 1, "delivery"), "value", due_date=CALENDAR[day])
            for day in DAYS[first : last + 1]
        ]
        before, after = (valued(ledger, day, "account") for day in (first - 1, last))
        moved_in = total(journal, "amount", ledger_account="options", item=("transfer", "opening"))
        expected = net(
            [
                total(ledger.cash(**period), "amount"),
                total(after, "value"),
                total(after, "deliveries"),
                *delivered,
            ],
            [total(before, "value"), total(before, "deliveries"), moved_in],
        )
        assert_figures(f"profit of {first} to {last}", net([total(profits, "total")]), expected)
        unrealised = net([total(after, "unrealised")], [total(before, "unrealised")])
        assert_figures("unrealised", net([total(profits, "unrealised")]), unrealised)
        assert_figures("posted result", net([], [total(journal, "amount", ledger_account=RESULT)]), expected)
        assert sum(total(journal, "amount", ledger_account="transfers").values()) == 0


@seeded(7)
def test_the_journal_ties_to_cash_deliveries_and_valuation_on_every_date(ledger, book):
    whole = sure(ledger.journal(CALENDAR[LAST], since=CALENDAR[0]))
    entries = Counter()
    for row in whole:
        entries[row["entry"]] += row["amount"]
        assert row["events"] or row["item"] in ("cash_settlement", "revaluation", "variation_margin"), row
    assert set(entries.values()) == {0}
    cash, strike_money = sure(ledger.cash(CALENDAR[LAST], since=CALENDAR[0])), []
    for day in DAYS:
        so_far = tuple(CALENDAR[: day + 1])
        assert ledger.journal(CALENDAR[day]).rows == [row for row in whole if row["date"] == CALENDAR[day]]
        strike_money.append(total(settling(ledger, day), "cash"))
        expected = {
            "cash": [total(cash, "amount", date=so_far), *strike_money],
            "options": [total(valued(ledger, day), "value")],
            "delivery_cash": [total(ledger.deliveries(CALENDAR[day]), "cash", status="pending")],
            "delivery_shares": [total(valued(ledger, day, "delivery"), "shares_value")],
        }
        for name, parts in expected.items():
            balance = total(whole, "amount", ledger_account=name, date=so_far)
            assert_figures(f"{name} on day {day}", net([balance]), net(parts))


@seeded(3)
def test_one_account_s_figures_are_its_rows_of_the_whole_book_s(ledger, book, seed):
    random = Random(seed)
    period = {"date": CALENDAR[LAST], "since": CALENDAR[random.choice(DAYS)]}
    for report, query in ((ledger.valuation, {}), (ledger.pnl, period), (ledger.journal, period)):
        whole = report(**query)
        for account in random.sample(ACCOUNTS, 3):
            assert report(**query, account=account).rows == [
                row for row in whole if row["account"] == account
            ]


@seeded(3)
def test_no_correction_changes_a_closed_day_and_the_balances_still_come_right(ledger, seed):
    """The days are closed while facts are still missing, wrong and broken."""
    random = Random(seed)
    facts = facts_of(invent(seed))
    writes = detours.mistaken(random, facts)
    closes = dict(
        zip((len(writes) // 2, len(writes) * 3 // 4), sorted(random.sample(DAYS[2:-1], 2)), strict=True)
    )
    signed = {}
    for number, write in enumerate(writes):
        if number in closes:
            day = CALENDAR[closes[number]]
            signed[day] = ledger.journal(day, since=CALENDAR[0]).rows
            ledger.close_day(day, accept_breaks=True, reason="As it stands")
        detours.make(ledger, *write)
    if ledger.breaks().rows:
        detours.make(ledger, "record", facts)  # The user settles what is in doubt by confirming the rows.
    for day, rows in signed.items():
        assert ledger.journal(day, since=CALENDAR[0]).rows == rows
    whole, profits = (report(CALENDAR[LAST], since=CALENDAR[0]) for report in (ledger.journal, ledger.pnl))
    assert any("/restates/" in row["entry"] for row in whole)
    options = total(whole, "amount", ledger_account="options")
    assert_figures("options", net([options]), net([total(valued(ledger, LAST), "value")]))
    assert_figures(
        "result", net([], [total(whole, "amount", ledger_account=RESULT)]), net([total(profits, "total")])
    )
