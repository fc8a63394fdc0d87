"""Seeded books with late facts, corrections and breaks: plain SQL must say what the reports say."""

from collections import Counter
from contextlib import suppress
from datetime import date, timedelta
from random import Random

from commands import Ledger, Refusal
from tests.published import check_all, sql
from tests.simulation.business import invent
from tests.simulation.daily import record_in_turn
from tests.simulation.detours import REGARDLESS, make, shuffled, single_slips
from tests.simulation.model.calendar import CALENDAR
from tests.simulation.publishing import by_kind, facts_of
from tests.simulation.seeds import seeded
from tests.support import let_the_child_begin, tune

# They run over the expiry of Friday 16 April.
DAYS = [day for n in range(19) if (day := date(2021, 4, 6) + timedelta(n)).weekday() < 5]
LATER = [
    date(2021, 4, 10),
    date(2021, 5, 3),
    date(2021, 6, 18),
    date(2021, 6, 21),
    date(2021, 6, 23),
    date(2022, 1, 3),
]
SHARES, ACCOUNTS = ("KAP", "LUX"), ("A", "B", "C")
VENUES = ("idem", "eurex", "occ")
SERIES = [
    {"expiry": expiry, **terms}
    for expiry in ("2021-04", "2021-06")
    for terms in ({}, {"put_call": "C", "strike": "3.4"}, {"put_call": "P", "strike": "4.2"})
]
CLASSES = [
    {"date": "2021-01-04", "class": share, "type": kind, "underlying": share, "lot": 500}
    for share in SHARES
    for kind in ("option", "future")
]


class Desk:
    """Makes one write at a time, mostly for today and sometimes for a day gone by."""

    def __init__(self, ledger, seed):
        self.ledger, self.random, self.today = ledger, Random(seed), 0
        self.booked, self.number, self.venue = [], 0, VENUES[seed % len(VENUES)]
        self.writing = {"reason": "simulated", "accept_breaks": True}

    def day(self):
        return DAYS[self.random.choice([self.today, self.today, self.random.randint(0, self.today)])]

    def record(self, kind, /, **row):
        self.number += 1
        self.ledger.record({kind: [{"id": f"N{self.number}", **row}]}, **self.writing)
        self.booked.append((kind, f"N{self.number}"))

    def held(self, day):
        rows = [row for row in self.ledger.positions(day) if row["status"] == "open"]
        row = self.random.choice(rows) if rows else {"account": "A", "class": "KAP", "long": 1, **SERIES[4]}
        return row, {name: row[name] for name in ("class", "expiry", "put_call", "strike") if row[name]}

    def close_the_day(self):
        day, pick = DAYS[self.today], self.random.randint
        shares = [{"date": day, "underlying": share, "price": f"3.{pick(50, 99)}"} for share in SHARES]
        futures = {(r["class"], r["expiry"]) for r in self.ledger.positions(day) if r["type"] == "future"}
        prices = [
            {"date": day, "class": symbol, "expiry": expiry, "price": f"3.{pick(50, 99)}"}
            for symbol, expiry in sorted(futures)
            if expiry >= day and pick(0, 9)
        ]
        self.today = min(self.today + pick(1, 2), len(DAYS) - 1)
        self.ledger.record({"underlying_price": shares, "price": prices}, amend=True, **self.writing)

    def trade(self):
        day, choice = self.day(), self.random.choice
        series = choice([self.held(day)[1], {"class": choice(SHARES), **choice(SERIES)}])
        deal = {"side": choice(["buy", "sell"]), "quantity": self.random.randint(1, 9), "price": "3.6"}
        self.record("trade", date=day, account=choice(ACCOUNTS), **series, **deal)

    def exercise(self):
        row, series = self.held(day := self.day())
        event = "exercise" if row["long"] else "assignment"
        self.record("exercise", date=day, account=row["account"], **series, event=event, quantity=2)

    def transfer(self):
        row, series = self.held(day := self.day())
        accounts = {"from_account": row["account"], "to_account": self.random.choice(ACCOUNTS)}
        self.record("transfer", date=day, **accounts, **series, **{"long" if row["long"] else "short": 1})

    def some_trade(self):
        return self.random.choice([key for kind, key in self.booked if kind == "trade"])

    def allocate(self):
        trade = self.some_trade()
        self.record("allocation", date=DAYS[self.today], trade=trade, quantity=1, to_account="D")

    def charge(self):
        fee = {"fee": "1.25", "currency": "EUR", "trade": self.random.choice([None, self.some_trade()])}
        self.record("fee", date=self.day(), account=self.random.choice(ACCOUNTS), **fee)

    def announce(self):
        terms = self.random.choice(
            [
                {"kind": "rights_issue", "subscription_price": "2.5", "underlying": "KAP"},
                {"kind": "bonus_issue", "underlying": "LUX"},
                {"kind": "takeover", "new_underlying": "LUX", "underlying": "KAP"},
            ]
        )
        day = DAYS[min(self.today + self.random.randint(0, 2), len(DAYS) - 1)]
        if self.venue == "idem" and self.random.random() < 0.5:
            terms["differential_date"] = DAYS[max(DAYS.index(day) - 1, 0)]
        self.record("action", venue=self.venue, ex_date=day, new_shares=2, old_shares=7, **terms)

    def correct_a_price(self):
        price = {"date": self.day(), "underlying": self.random.choice(SHARES), "price": "4.4"}
        self.ledger.record({"underlying_price": [price]}, amend=True, **self.writing)

    def set_parameters(self):
        rates = {"date": self.day(), "class": self.random.choice(SHARES), "margin_interval": 12 + self.today}
        self.ledger.record({"parameters": [rates]}, amend=True, **self.writing)

    def change_netting(self):
        account = {"account": self.random.choice(ACCOUNTS), "netting": self.random.choice(["net", "gross"])}
        self.ledger.record({"account": [account]}, amend=True, **self.writing)

    def cancel(self):
        if self.booked:
            self.ledger.cancel(*self.random.choice(self.booked), **self.writing)

    def reinstate(self):
        if self.booked:
            self.ledger.reinstate(*self.random.choice(self.booked), **self.writing)


STEPS = [
    *[Desk.trade] * 6,
    *[Desk.close_the_day] * 5,
    *[Desk.cancel, Desk.exercise] * 2,
    *(Desk.transfer, Desk.allocate, Desk.charge, Desk.announce, Desk.correct_a_price),
    *(Desk.set_parameters, Desk.change_netting, Desk.reinstate),
]


@seeded(3)
def test_the_tables_say_what_the_reports_say(location, seed, tmp_path):
    random, points, seen = Random(seed), set(), Counter()
    with Ledger(tmp_path / "source.db") as ledger:
        desk = Desk(ledger, seed)
        ledger.record({"class": [{**listed, "venue": desk.venue} for listed in CLASSES]})
        future = {"class": "LUX", "expiry": "2021-06", "side": "buy", "quantity": 20, "price": "3.6"}
        desk.record("trade", date=DAYS[0], account="A", **future)
        for step in [Desk.trade] * 3 + random.sample(STEPS * 2, len(STEPS) * 2):
            with suppress(Refusal):
                step(desk)
            points.add(ledger.point().sequence)
            if random.random() < 0.3:
                seen.update(ledger.publish(location).rows[0])
        seen.update(ledger.publish(location).rows[0])
        for known_at in sorted(points):
            days = DAYS + LATER if known_at == max(points) else random.sample(DAYS + LATER, 3)
            seen["marked"] += check_all(ledger, location, days, known_at)
        assert seen["writes"] == ledger.verify().rows[0]["writes"] > 25
        assert {row["kind"] for row in ledger.log()} >= {"action", "allocation", "exercise", "fee", "price"}
    assert seen["closed"] and seen["marked"]
    assert (
        sql(location, "SELECT 1 FROM positions WHERE known_until <= known_from OR valid_to <= valid_from")
        == []
    )


@seeded(4)
def test_the_tables_keep_up_with_a_book_of_every_feature_and_with_its_slips(ledger, tmp_path, seed):
    random, book, tables, points = Random(seed), invent(seed), str(tmp_path / "tables.db"), []
    for _ in record_in_turn(ledger, book, tmp_path, proposing=seed % 2):
        ledger.publish(tables)
    for writes in single_slips(random, facts_of(book), 2):
        for write in writes:
            points.append(ledger.point().sequence)
            make(ledger, *write)
    ledger.publish(tables)
    for known_at in {*points, ledger.point().sequence}:
        check_all(ledger, tables, random.sample(CALENDAR, 2), known_at)


@seeded(1)
def test_a_second_process_publishes_its_share_of_every_feature(ledger, tmp_path, monkeypatch, seed):
    random, tables, points = Random(seed), str(tmp_path / "tables.db"), []
    other = [{**listed, "class": "OTH", "underlying": "OTH", "venue": "idem"} for listed in CLASSES[:1]]
    for number, write in enumerate(shuffled(random, facts_of(invent(seed)), writes=2)):
        # A small group of its own, which the first process takes.
        price = {"date": CALENDAR[number], "underlying": "OTH", "price": 1}
        ledger.record(by_kind([*write[1], ("class", *other), ("underlying_price", price)]), **REGARDLESS)
        points.append(ledger.point().sequence)
    tune(monkeypatch, least_events_shared=1, least_events_published=1)
    let_the_child_begin(monkeypatch)
    ledger.publish(tables)
    for known_at in points:
        check_all(ledger, tables, random.sample(CALENDAR, 2), known_at)
