"""An action that is recorded late can give a fact's version or class number to another series."""

import pytest

from tests.support import TRADES, action, classes, lines, load, refusal


@pytest.mark.parametrize(("cum", "ex"), [(",", ","), ("C,20", "C,10")])
def test_a_version_that_a_late_action_gives_to_another_series_is_in_doubt(ledger, cum, ex):
    """After two splits, version 1 is what was listed between them. T2 may be in it, or in T1's series."""
    split = "new_shares = 2; old_shares = 1"
    first_trade = f"{TRADES}\nT1,2021-03-01,A,KAP,2021-06,{cum},buy,1,2"
    second_trade = f"{TRADES},version\nT2,2021-03-30,B,KAP,2021-06,{ex},buy,1,2,1"
    load(ledger, classes("eurex", lot=100), action("split", split, venue="eurex"), first_trade, second_trade)
    late = action("split", split, id="A2", venue="eurex", ex_date="2021-03-29")
    assert "This would break trade T2" in refusal(ledger, late)

    load(ledger, late, accept_breaks=True, reason="The notice came late")
    load(ledger, second_trade, amend=True, reason="Confirmed")
    assert lines(ledger.positions("2021-03-30"), "account version lot") == ["A 2 400", "B 1 200"]


def test_a_class_number_that_a_late_action_on_another_share_shifts_is_in_doubt(ledger):
    """LUX's standard class becomes LUX3. With the bonus issue it becomes LUX5, and LUX3 comes from KAP."""
    load(
        ledger,
        classes(),
        classes(symbol="LUX"),
        action("takeover", 'new_underlying = "LUX"; new_shares = 2', ex_date="2021-03-24"),
        action("split", "new_shares = 2; old_shares = 1", id="A2", underlying="LUX", ex_date="2021-03-29"),
        f"{TRADES}\nT1,2021-03-01,A,LUX,2021-06,,,buy,1,20\nT2,2021-03-30,B,LUX3,2021-06,,,buy,1,10",
    )
    late = action("bonus_issue", "new_shares = 1; old_shares = 4", id="A0")
    assert "This would break trade T2" in refusal(ledger, late)
