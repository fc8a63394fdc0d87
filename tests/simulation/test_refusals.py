"""A seeded mix of trades, exercises, actions, corrections and reopenings, checked against the model.

SIMULATIONS=500 runs more of them.
"""

import os
from collections import Counter
from decimal import Decimal
from itertools import count
from random import Random

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from commands import Ledger, Refusal
from tests.simulation.model.refusals import DAYS, LOTS, SUBSCRIPTION_PRICE, Action, Booking, Model, Series
from tests.support import tune, without_chance_doubts

ACCOUNTS = ("A", "B", "C")
LAST = len(DAYS) - 1
CLASSES = [
    {"date": "2021-01-04", "class": share, "type": kind, "venue": "idem", "underlying": share, "lot": lot}
    for share, lot in LOTS.items()
    for kind in ("option", "future")
]
days, shares, picks = st.integers(0, LAST), st.sampled_from(list(LOTS)), st.integers(0, 999)
contracts = st.integers(-9, 9).filter(bool)
listed = st.builds(
    lambda share, terms: Series(share, *terms),
    shares,
    st.sampled_from([("C", Decimal("3.4")), ("P", Decimal("7.15")), (None, None)]),
)
trades = st.builds(Booking, st.just("trade"), days, st.sampled_from(ACCOUNTS), listed, contracts)


def price_row(key, price):
    return {"date": DAYS[key[1]], "underlying": key[0], "price": price}


def action_row(name, action):
    terms = {
        "rights_issue": {"subscription_price": SUBSCRIPTION_PRICE},
        "takeover": {"new_underlying": "LUX"},
    }.get(action.kind, {})
    row = {"id": name, "venue": "idem", "underlying": action.underlying, "kind": action.kind}
    return {**row, "ex_date": DAYS[action.day], "new_shares": action.new, "old_shares": action.old, **terms}


def booking_row(name, booking, typed=None):
    series = booking.series
    typed = typed or {"class": series.underlying, "put_call": series.put_call, "strike": series.strike}
    row = {"id": name, "date": DAYS[booking.day], "account": booking.account, "expiry": "2021-09"}
    row |= {column: typed[column] for column in ("class", "put_call", "strike")}
    if booking.kind == "trade":
        row |= {"side": "buy" if booking.contracts > 0 else "sell", "price": "1.25"}
    else:
        row |= {"event": "assignment" if booking.contracts > 0 else "exercise"}
    return {**row, "quantity": abs(booking.contracts)}


def counted(report):
    found = Counter()
    for row in report:
        terms = (row[name] for name in ("account", "underlying", "put_call", "strike", "lot", "status"))
        found[*terms, row["long"] > 0] += row["long"] + row["short"]
    return found


def answers(ledger, day, known_at=None):
    reports = (ledger.positions, ledger.parameters, ledger.deliveries, ledger.cash)
    return [report(DAYS[day], known_at=known_at).rows for report in reports]


class Book(RuleBasedStateMachine):
    def __init__(self, locations, seen):
        super().__init__()
        self.locations, self.seen, self.location = locations, seen, next(locations)
        self.ledger = Ledger(self.location)
        self.names = (f"N{number}" for number in count())
        prices = {(share, day): Decimal(4) + Decimal(day) / 10 for share in LOTS for day in range(len(DAYS))}
        self.model = Model(prices, {}, {})
        self.ledger.record({"class": CLASSES, "underlying_price": [*map(price_row, prices, prices.values())]})
        self.rows, self.cancelled, self.past = {}, {}, []

    def attempt(self, what, write, **changes):
        """The write must go through exactly when the model finds no break or new doubt in its result."""
        after = self.model._replace(**changes)
        if after.is_in_doubt():
            return False
        late = after.actions.keys() - self.model.actions.keys()
        if after.has_a_break() or any(map(after.splits_a_booked_series, late)):
            head = self.ledger.point()
            with pytest.raises(Refusal):
                write()
            assert self.ledger.point() == head
            self.seen[f"refused {what}"] += 1
            return False
        write()
        self.model = after
        self.seen[what] += 1
        return True

    def book(self, what, bookings, typed=None, **options):
        rows = {name: booking_row(name, booking, typed) for name, booking in bookings.items()}
        (kind,) = {booking.kind for booking in bookings.values()}
        if self.attempt(
            what,
            lambda: self.ledger.record({kind: rows.values()}, **options),
            bookings=self.model.bookings | bookings,
        ):
            self.rows |= rows

    @initialize(first=st.lists(trades, min_size=3, max_size=6), ex=st.integers(5, 9), pick=picks)
    def open_the_book(self, first, ex, pick):
        """With an adjustment and facts on both sides of it, which chance alone seldom brings together."""
        call = Booking("trade", 0, "A", Series("KAP", "C", Decimal("3.4")), 30)
        self.trade([call])
        self.announce("KAP", ex, "rights_issue", 2, 7)
        self.book_on_a_held_series(ex - 2, 0, 3, "exercise")
        self.book_on_a_held_series(ex + pick % 4, 0, -2, "trade")
        self.trade([booking._replace(day=booking.day % 3) for booking in first])

    @rule(bookings=st.lists(trades, min_size=1, max_size=4))
    def trade(self, bookings):
        self.book("trade", {next(self.names): booking for booking in bookings})

    @rule(day=days, pick=picks, contracts=contracts, kind=st.sampled_from(["trade", "exercise"]))
    def book_on_a_held_series(self, day, pick, contracts, kind):
        """As a user would, it types the terms that the day's report shows."""
        rows = [row for row in self.ledger.positions(DAYS[day]) if row["status"] == "open"]
        if not rows:
            return
        row = rows[pick % len(rows)]
        terms = tuple(row[name] for name in ("underlying", "put_call", "strike", "lot"))
        series = {series for _, series in self.model.net(day) if self.model.terms(series) == terms}
        if kind == "exercise" and row["put_call"]:
            contracts = (abs(contracts) + 1) // 2 * (-1 if row["long"] else 1)
        else:
            kind = "trade"
        if len(series) == 1:
            booking = Booking(kind, day, row["account"], series.pop(), contracts)
            self.book(f"{'adjusted ' * bool(booking.series.actions)}{kind}", {next(self.names): booking}, row)

    @rule(
        share=shares,
        day=st.integers(1, LAST),
        kind=st.sampled_from(["rights_issue", "rights_issue", "bonus_issue", "takeover"]),
        new=st.integers(1, 7),
        old=st.integers(4, 9),
    )
    def announce(self, share, day, kind, new, old):
        name, action = next(self.names), Action("KAP" if kind == "takeover" else share, day, kind, new, old)
        if self.is_free(action):
            actions = self.model.actions | {name: action}
            self.attempt(
                kind, lambda: self.ledger.record({"action": [action_row(name, action)]}), actions=actions
            )

    def is_free(self, action):
        return all(other.day != action.day for other in self.model.actions.values())

    @rule(pick=picks, price=st.decimals("2.6", "9", places=3), new=st.integers(1, 7), of_terms=st.booleans())
    def correct_k(self, pick, price, new, of_terms):
        if not self.model.actions:
            return
        name, action = sorted(self.model.actions.items())[pick % len(self.model.actions)]
        key = (action.underlying, action.day - 1)
        if of_terms:
            facts = {"action": [action_row(name, action := action._replace(new=new))]}
            change = {"actions": self.model.actions | {name: action}}
        else:
            facts, change = (
                {"underlying_price": [price_row(key, price)]},
                {"prices": self.model.prices | {key: price}},
            )
        followed = any(name in booking.series.actions for booking in self.model.bookings.values())
        what = "corrected K under later facts" if followed else "corrected K"
        self.attempt(what, lambda: self.ledger.record(facts, amend=True, reason="simulated"), **change)

    @rule(pick=picks, quantity=st.integers(1, 9))
    def amend_a_quantity(self, pick, quantity):
        if self.model.bookings:
            name, booking = sorted(self.model.bookings.items())[pick % len(self.model.bookings)]
            amended = booking._replace(contracts=quantity if booking.contracts > 0 else -quantity)
            self.book("amendment", {name: amended}, self.rows[name], amend=True, reason="simulated")

    @rule(pick=picks, table=st.sampled_from(["actions", "bookings"]))
    def cancel(self, pick, table):
        if facts := dict(getattr(self.model, table)):
            name = sorted(facts)[pick % len(facts)]
            fact = facts.pop(name)
            kind = "action" if table == "actions" else fact.kind
            if self.attempt(
                f"cancelled {kind}",
                lambda: self.ledger.cancel(kind, name, reason="simulated"),
                **{table: facts},
            ):
                self.cancelled[name] = (table, kind, fact)

    @rule(pick=picks)
    def reinstate(self, pick):
        if self.cancelled:
            name = sorted(self.cancelled)[pick % len(self.cancelled)]
            table, kind, fact = self.cancelled[name]
            change = {table: getattr(self.model, table) | {name: fact}}
            free = kind != "action" or self.is_free(fact)
            if free and self.attempt(
                "reinstatement", lambda: self.ledger.reinstate(kind, name, reason="simulated"), **change
            ):
                del self.cancelled[name]

    @rule(rebuild=st.booleans())
    def reopen(self, rebuild):
        self.ledger.close()
        self.ledger = Ledger(self.location)
        if rebuild:
            self.ledger.rebuild()

    @invariant()
    def agrees_with_the_model_and_with_its_past(self):
        sequence = self.ledger.point().sequence
        if self.past and self.past[-1][0] == sequence:
            return
        random = Random(sequence)
        for day in {LAST, *random.sample(range(LAST), 2)}:
            report, account = self.ledger.positions(DAYS[day]), random.choice(ACCOUNTS)
            assert (counted(report), without_chance_doubts(report)) == (self.model.positions(day), [])
            of_account = [row for row in report if row["account"] == account]
            assert self.ledger.positions(DAYS[day], account=account).rows == of_account
        # It compares every checkpoint, also those of past points, with a replay from nothing.
        (verified,) = self.ledger.verify()
        assert verified["status"] == "ok"
        self.seen["checkpoints"] += verified["checkpoints"]
        for known_at, day, given in random.sample(self.past, min(len(self.past), 1)):
            assert answers(self.ledger, day, known_at) == given
        day = random.randrange(len(DAYS))
        self.past.append((sequence, day, answers(self.ledger, day)))

    def teardown(self):
        with self.ledger, Ledger(next(self.locations)) as twin:
            for known_at, day, given in self.past:
                assert answers(self.ledger, day, known_at) == given
            twin.record(self.standing_facts_shuffled())
            for day in range(0, len(DAYS), 2):
                assert answers(twin, day) == answers(self.ledger, day)

    def standing_facts_shuffled(self):
        """What stands now, under today's terms, as if no mistake had ever been made."""
        prices, actions, bookings = self.model
        steps = {step["key"]: step for step in self.ledger.history(DAYS[-1]) if step["step"] != "adjustment"}
        facts = {
            "class": list(CLASSES),
            "underlying_price": [*map(price_row, prices, prices.values())],
            "action": [*map(action_row, actions, actions.values())],
        }
        for name, booking in bookings.items():
            facts.setdefault(booking.kind, []).append(booking_row(name, booking, steps[name]))
        for rows in facts.values():
            Random(len(self.past)).shuffle(rows)
        return facts


def test_the_book_follows_the_model(location, monkeypatch):
    tune(monkeypatch, facts_per_checkpoint=4, entries_per_fact=1000)
    locations, seen = (f"{location}{number}" for number in count()), Counter()
    on_sqlite = not location.startswith("postgres")
    examples = int(os.environ.get("SIMULATIONS", 6 if on_sqlite else 2))
    run_state_machine_as_test(
        lambda: Book(locations, seen), settings=settings(max_examples=examples, stateful_step_count=30)
    )
    # A simulation that never reaches the hard cases would prove nothing.
    assert all(seen[what] for what in ("checkpoints", "exercise", "adjusted trade")), seen
    assert not on_sqlite or any(
        seen[what] for what in ("corrected K under later facts", "refused cancelled action")
    )
