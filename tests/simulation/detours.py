"""Roundabout ways to a set of standing facts: late, out of order, wrong and then corrected."""

from decimal import Decimal

from tests.simulation.model.calendar import CALENDAR, DAYS
from tests.simulation.publishing import Fact, by_kind

# On the way, a fact may lack its class, its action or the position that it closes.
REGARDLESS = {"reason": "simulated", "accept_breaks": True}
WITH_AN_ID = ("trade", "transfer", "exercise")


def shuffled(random, facts, writes=4):
    """Each fact is recorded once, in any of the writes."""
    return _scheduled(random, [[("record", fact)] for fact in facts], writes)


def mistaken(random, facts, writes=5):
    """Most actions and cum prices, and some other facts, are wrong at first. Some should never have been."""
    cum_days = {_moved(row["ex_date"], -1) for kind, row in facts if kind == "action"}
    lives = []
    for fact in facts:
        is_crucial = fact.kind == "action" or (
            fact.kind == "underlying_price" and fact.row["date"] in cum_days
        )
        lives.append(
            _life(random, fact) if random.random() < (0.7 if is_crucial else 0.1) else [("record", fact)]
        )
        if random.random() < 0.1 and (stray := _stray(random, fact)):
            lives.append([("record", stray), ("cancel", stray)])
    return _scheduled(random, lives, writes)


def _life(random, fact):
    if fact.kind in ("action", *WITH_AN_ID) and random.random() < 0.2:
        return [("record", fact), ("cancel", fact), ("reinstate", fact)]
    slips = list(_slips(random, *fact))
    wrong = [("record", Fact(fact.kind, fact.row | random.choice(slips)))] if slips else []
    return [*wrong, ("record", fact)]


def _slips(random, kind, row):
    for column in ("price", "ratio", "amount", "cash", "subscription_price"):
        if column in row:
            yield {column: (row[column] * random.choice([97, 99, 104]) / 100).quantize(Decimal("0.0001"))}
    for column in ("quantity", "new_shares", "lot"):
        if column in row and "method" not in row:
            yield {column: row[column] + 1}
    if kind == "trade":
        yield {"account": "B" if row["account"] == "A" else "A"}
        yield {"date": _moved(row["date"], random.choice([-1, 1]))}
    if kind == "action":
        yield {"status": random.choice(["pending", "pending", "lapsed"])}
        yield {"ex_date": _moved(row["ex_date"], random.choice([-1, 1]))}
    if "cash_in_lieu" in row:
        yield {"cash_in_lieu": None}


def _moved(day, by):
    return CALENDAR[max(CALENDAR.index(day) + by, 0)]


def _stray(random, fact):
    kind, row = fact
    if kind == "trade":
        return Fact(kind, row | {"id": f"{row['id']} twice"})
    if kind == "class" and row["underlying"] == "KAP":
        named = {"id": f"Rumour {row['class']}", "venue": row["venue"], "underlying": "KAP"}
        terms = {"kind": "bonus_issue", "new_shares": 1, "old_shares": 9}
        return Fact("action", named | terms | {"ex_date": CALENDAR[random.choice(DAYS[1:])]})
    return None


def _scheduled(random, lives, writes):
    """The steps of each fact's life keep their order. Gives (method, facts) for each write."""
    rounds, first_recorded = [[] for _ in range(writes)], {}
    for life in lives:
        places, (kind, row) = sorted(random.sample(range(writes), len(life))), life[-1][1]
        if kind == "allocation":
            # It is refused without its trade, so it comes with the trade's first version.
            places, life = [first_recorded[row["trade"]]], [("record", life[-1][1])]
        elif kind == "account" and "date" in row:
            # So is a later row of an account without the first.
            places = [random.randrange(first_recorded[row["account"]], writes)]
        first_recorded.setdefault(row["account"] if kind == "account" else row.get("id"), places[0])
        for place, step in zip(places, life, strict=True):
            rounds[place].append(step)
    found = []
    for steps in rounds:
        random.shuffle(steps)
        found += [(method, [fact]) for method, fact in steps if method != "record"]
        found.append(("record", [fact for method, fact in steps if method == "record"]))
    return found


def make(ledger, method, facts):
    if method == "record":
        ledger.record(by_kind(facts), amend=True, **REGARDLESS)
    else:
        ((kind, row),) = facts
        getattr(ledger, method)(kind, row["id"], **REGARDLESS)


def single_slips(random, facts, number):
    """Pairs of writes: one makes a standing fact wrong or cancels it, and the other puts it right."""
    rows = by_kind(facts)
    kinds = [kind for kind in rows if kind not in ("account", "parameters", "deposit", "risk_array")]
    for kind in random.choices(kinds, k=number):
        fact = Fact(kind, random.choice(rows[kind]))
        if kind in ("action", *WITH_AN_ID) and random.random() < 0.3:
            yield ("cancel", [fact]), ("reinstate", [fact])
        elif slips := list(_slips(random, *fact)):
            yield ("record", [Fact(kind, fact.row | random.choice(slips))]), ("record", [fact])
