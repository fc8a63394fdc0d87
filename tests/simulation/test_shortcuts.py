"""A shortcut changes no answer: one ledger takes them all, and its twin takes none."""

from itertools import chain
from random import Random

import pytest

from commands import Ledger, Refusal
from ledger.basics.tuning import SHORTCUTS
from tests.simulation import detours
from tests.simulation.business import invent
from tests.simulation.comparing import LAST, OF_A_DAY, OF_A_PERIOD, OF_AN_ACCOUNT, report
from tests.simulation.model.accounts import ACCOUNTS
from tests.simulation.model.calendar import CALENDAR
from tests.simulation.publishing import facts_of
from tests.simulation.seeds import seeded
from tests.support import tune


def everything(ledger, days, account, earlier):
    """Rows and findings, by question."""
    asked = {("breaks",): ledger.breaks(), ("diff",): ledger.diff(before=earlier)}
    asked["journal",] = ledger.journal(CALENDAR[LAST], since=CALENDAR[0])
    for day in days:
        asked |= {(name, day): report(ledger, name, day) for name in (*OF_A_DAY, *OF_A_PERIOD, "status")}
        asked |= {(name, day, account): report(ledger, name, day, account=account) for name in OF_AN_ACCOUNT}
        asked["positions", day, earlier] = ledger.positions(CALENDAR[day], known_at=earlier)
    return {question: (answer.rows, answer.findings) for question, answer in asked.items()}


def lived(path, seed):
    """The answers after a history of mistakes and their corrections."""
    book, random = invent(seed), Random(seed)
    with Ledger(path) as ledger:
        points = []
        for write in detours.mistaken(random, facts_of(book)):
            detours.make(ledger, *write)
            points.append(ledger.point().sequence)
        days = sorted({LAST, random.choice([event.day for event in book.market.events] or [LAST])})
        return points, everything(ledger, days, random.choice(ACCOUNTS), random.choice(points))


@seeded(4)
@pytest.mark.usefixtures("small_checkpoints")
def test_every_answer_is_the_same_with_the_shortcuts_off(tmp_path, monkeypatch, seed):
    points, with_shortcuts = lived(tmp_path / "on.db", seed)
    tune(monkeypatch, shortcuts="off")
    plain_points, plain = lived(tmp_path / "off.db", seed)
    assert points == plain_points
    for question, answer in plain.items():
        assert with_shortcuts[question] == answer, question


@seeded(4)
def test_the_diff_of_a_wrong_price_or_action_is_that_of_two_whole_replays(ledger, monkeypatch, seed):
    random, facts = Random(seed), facts_of(invent(seed))
    detours.make(ledger, "record", facts)
    cum_days = {CALENDAR[CALENDAR.index(row["ex_date"]) - 1] for kind, row in facts if kind == "action"}
    of_market = [fact for fact in facts if fact.kind in ("action", "price", "dividend")]
    closes = [fact for fact in facts if fact.kind == "underlying_price"]
    cum_prices = [fact for fact in closes if fact.row["date"] in cum_days]
    for wrong in filter(None, (of_market, closes, cum_prices)):
        for write in chain.from_iterable(detours.single_slips(random, wrong, 2)):
            detours.make(ledger, *write)
            with monkeypatch.context() as plainly:
                tune(plainly, same_business="off")
                whole = ledger.diff(CALENDAR[LAST])
            assert ledger.diff(CALENDAR[LAST]) == whole, write


@seeded(3)
def test_writes_with_and_without_a_shortcut_can_take_turns(ledger, monkeypatch, seed):
    random = Random(seed)
    for write in detours.mistaken(random, facts_of(invent(seed))):
        with monkeypatch.context() as turn:
            tune(turn, **{name: random.choice(["on", "on", "off"]) for name in SHORTCUTS})
            detours.make(ledger, *write)
    verified = ledger.verify()
    assert verified.findings == []


@pytest.mark.parametrize(
    "setting", ["shortcut=off", "prefetch=no", "entries_per_part=0", "most_accounts=off"]
)
def test_a_setting_that_is_not_understood_is_refused(ledger, monkeypatch, setting):
    monkeypatch.setenv("CLEARING_LEDGER_TUNING", setting)
    with pytest.raises(Refusal, match=setting):
        ledger.record({"account": [{"account": "A"}]})
