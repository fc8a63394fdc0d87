"""Reads a ledger's reports, to compare them with the model or with each other."""

from collections import Counter
from decimal import Decimal

from tests.simulation.model.market import CALENDAR, DAYS
from tests.support import without_chance_doubts

LAST = DAYS[-1]
OF_A_DAY = ("positions", "parameters", "deliveries", "cover", "margin")
OF_A_PERIOD = ("cash", "trades", "rollforward")
OF_AN_ACCOUNT = tuple(name for name in (*OF_A_DAY, *OF_A_PERIOD) if name != "parameters")
# These cite events, whose numbers depend on the order of the writes.
CITING = ("note", "sequence")


def report(ledger, name, day, **query):
    """A period runs from the first day."""
    period = {"since": CALENDAR[0]} if name in OF_A_PERIOD else {}
    return getattr(ledger, name)(CALENDAR[day], **period, **query)


def without(rows, columns):
    return [{name: value for name, value in row.items() if name not in columns} for row in rows]


def answers(ledger, days, names=None, ignoring=CITING, **query):
    """The rows of each report, by its name and day."""
    return {
        (name, day): without(report(ledger, name, day, **query), ignoring)
        for name in names or (*OF_A_DAY, *OF_A_PERIOD)
        for day in (days if name in OF_A_DAY else [max(days)])
    }


def assert_same(found, expected):
    """It shows only what differs."""
    for key in expected:
        missing = [row for row in expected[key] if row not in found[key]]
        extra = [row for row in found[key] if row not in expected[key]]
        assert found[key] == expected[key], f"{key}\nexpected {missing[:3]}\nfound {extra[:3]}"


def assert_figures(what, found, expected):
    wrong = {key: (found.get(key), expected.get(key)) for key in {*found, *expected}}
    wrong = sorted(f"{key}: {pair[0]}, not {pair[1]}" for key, pair in wrong.items() if pair[0] != pair[1])
    assert not wrong, "\n".join([what, *wrong[:8]])


def deliverable(row):
    """The shares and the cash of one contract, from words such as `33 KAP + 41.50 USD`."""
    parts = (row["deliverable"] or f"{row['lot']} {row['underlying']}").split(" + ")
    shares = {name: Decimal(count) for count, name in map(str.split, parts)}
    cash = shares.pop("USD", 0) + shares.pop("EUR", 0)
    return shares, cash


def assert_open_as_modelled(ledger, book, day):
    positions = report(ledger, "positions", day)
    assert_figures(f"open on day {day}", _contracts(positions)[0], book.positions(day))
    return positions


def assert_as_modelled(ledger, book, days=DAYS):
    """Positions and deliveries on these days, and every day's cash. None of them may be in doubt."""
    for day in days:
        positions, deliveries = assert_open_as_modelled(ledger, book, day), report(ledger, "deliveries", day)
        in_delivery = _contracts(positions)[1]
        assert_figures(f"in delivery on day {day}", in_delivery, book.contracts_in_delivery(day))
        due = _totals(deliveries, "shares", "account", "due_date")
        assert_figures(f"shares due on day {day}", due, book.shares_due(day))
        assert without_chance_doubts(positions) + without_chance_doubts(deliveries) == []
    cash = report(ledger, "cash", LAST)
    assert_figures("cash", _totals(cash, "amount", "date", "account", "item"), book.cash())
    assert without_chance_doubts(cash) == []


def _contracts(positions):
    held, in_delivery = Counter(), Counter()
    for row in positions:
        terms = row["expiry"], row["put_call"], row["strike"]
        for side in ("long", "short"):
            if row["status"] == "open":
                shares, cash = deliverable(row)
                size = row["underlying"], row["lot"], frozenset(shares.items()), cash
                held[row["account"], row["class"], row["version"], *terms, *size, side] += row[side]
            else:
                in_delivery[row["account"], *terms, row["lot"], side] += row[side]
    return +held, +in_delivery


def _totals(rows, figure, *by):
    totals = Counter()
    for row in rows:
        assert row[figure] is not None, row
        totals[*map(row.get, by),] += row[figure]
    return {key: total for key, total in totals.items() if total}
