"""Reads a ledger's reports, to compare them with the model or with each other."""

from collections import Counter
from decimal import Decimal

from tests.simulation.model.calendar import CALENDAR, DAYS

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


def assert_sure(*reports):
    findings = [text for answer in reports for text in answer.findings]
    assert not findings, findings


def deliverable(row):
    """The shares and the cash of one contract, from words such as `33 KAP + 41.50 USD`."""
    parts = (row["deliverable"] or f"{row['lot']} {row['underlying']}").split(" + ")
    shares = {name: Decimal(count) for count, name in map(str.split, parts)}
    cash = sum(shares.pop(currency, 0) for currency in ("USD", "EUR", "CHF"))
    return shares, cash


def assert_open_as_modelled(ledger, book, day):
    positions = report(ledger, "positions", day)
    assert_figures(f"open on day {day}", _contracts(positions)[0], book.positions(day))
    return positions


def assert_as_modelled(ledger, book, days=DAYS):
    """Positions and deliveries on these days, and every day's cash. None of them may be in doubt."""
    for day in days:
        positions, deliveries = assert_open_as_modelled(ledger, book, day), report(ledger, "deliveries", day)
        contracts, shares, cash = book.deliveries(day)
        assert_figures(f"in delivery on day {day}", _contracts(positions)[1], contracts)
        assert_figures(
            f"shares due on day {day}", totals(deliveries, "shares", "account", "due_date"), shares
        )
        assert_figures(f"cash due on day {day}", totals(deliveries, "cash", "account", "due_date"), cash)
        assert_sure(positions, deliveries)
    for day in list(days)[::-2]:
        rolled_up, in_delivery = _contracts(report(ledger, "positions", day, by="parent"))
        assert_figures(f"in delivery by parent on day {day}", in_delivery, book.in_delivery_by_parent(day))
        assert_figures(f"by parent on day {day}", rolled_up, book.positions(day, by_parent=True))
    cash = report(ledger, "cash", LAST)
    assert_sure(cash)
    assert_figures("cash", totals(cash, "amount", "date", "account", "item", "currency"), book.cash())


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


def totals(rows, figure, *by):
    sums = Counter()
    for row in rows:
        assert row[figure] is not None, row
        sums[*map(row.get, by),] += row[figure]
    return {key: total for key, total in sums.items() if total}
