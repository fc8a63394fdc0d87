"""What must hold of the cash, for any book of matched buyers and sellers across an adjustment."""

from collections import Counter
from decimal import Decimal
from tempfile import TemporaryDirectory

from hypothesis import given, settings
from hypothesis import strategies as st

from commands import Ledger
from tests.simulation.model.adjustment import half_up
from tests.simulation.model.refusals import DAYS, Action, Model, Series
from tests.simulation.test_refusals import CLASSES, action_row, price_row
from tests.support import without_chance_doubts

# The futures expire on day 4, Friday 16 April 2021, in the week of the ex date.
EXPIRY, EX, HALF_A_CENT = 4, 2, Decimal("0.005")
STRIKE = Decimal("3.4")
prices = st.decimals("2.6", "9", places=4)
deals = st.tuples(
    st.integers(0, EXPIRY - 1), st.permutations("ABCD"), st.booleans(), st.integers(1, 99), prices
)


@settings(max_examples=60)
@given(
    action=st.builds(
        Action,
        st.just("KAP"),
        st.just(EX),
        st.sampled_from(["rights_issue", "bonus_issue"]),
        st.integers(1, 9),
        st.integers(2, 40),
    ),
    closes=st.lists(prices, min_size=EXPIRY + 1, max_size=EXPIRY + 1),
    premium=st.decimals("0.01", "2", places=4),
    deals=st.lists(deals, min_size=2, max_size=12),
)
def test_cash_is_conserved(action, closes, premium, deals):
    shares = {("KAP", day): price for day, price in enumerate(closes)}
    model = Model(shares, {"X": action}, {})
    ratio, (*_, ex_strike, ex_lot) = model.ratio("X"), model.terms(Series("KAP", "C", STRIKE, ("X",)))

    def series(day, option):
        terms = {"put_call": "C", "strike": ex_strike if day >= EX else STRIKE} if option else {}
        expiry = "2021-09" if option else DAYS[EXPIRY]
        return {"date": DAYS[day], "class": "KAP1" if day >= EX else "KAP", "expiry": expiry, **terms}

    trades, cum_options, gains = [], Counter(), Counter()
    for day, (buyer, seller, *_), option, quantity, price in deals:
        for account, side, bought in ((buyer, "buy", quantity), (seller, "sell", -quantity)):
            trade = {"id": str(len(trades)), "account": account, "side": side, "quantity": quantity}
            trades.append({**series(day, option), **trade, "price": price})
            if option:
                cum_options[account] += bought * (day < EX)
            elif day < EX:
                cum_price = closes[EX - 1]
                ex_price = half_up(cum_price * ratio, 4)
                gains[account] += bought * ((cum_price - price) * 500 + (closes[EXPIRY] - ex_price) * ex_lot)
            else:
                gains[account] += bought * (closes[EXPIRY] - price) * ex_lot
    settled = [{**series(day, False), "price": price} for day, price in enumerate(closes)]
    settled[-1]["price_type"] = "final"
    with TemporaryDirectory() as folder, Ledger(f"{folder}/ledger.db") as ledger:
        ledger.record(
            {
                "class": CLASSES,
                "action": [action_row("X", action)],
                "underlying_price": [*map(price_row, shares, shares.values())],
                "price": [*settled, {**series(EX - 1, True), "price": premium}],
                "trade": trades,
            }
        )
        cash = ledger.cash(DAYS[EXPIRY], since=DAYS[0])
    assert without_chance_doubts(cash) == []

    def is_near(expected, **wanted):
        amounts = [row["amount"] for row in cash if wanted.items() <= row.items()]
        # A row that rounds to zero is left out, so the count of rows is no bound.
        most_rows = len(DAYS[: EXPIRY + 1]) if "account" in wanted else 4
        return abs(sum(amounts) - expected) <= HALF_A_CENT * most_rows

    for day, item in {(row["date"], row["item"]) for row in cash}:
        assert is_near(0, date=day, item=item)
    for account in "ABCD":
        assert is_near(gains[account], account=account, put_call=None)
        lost = cum_options[account] * (premium * 500 - premium * ratio * ex_lot)
        assert is_near(lost, account=account, item="differential")
