"""Cost first in first out, value at recorded prices, and the profit that follows from them."""

import pytest

from commands import Refusal
from tests.books.oro import (
    CUM,
    EX,
    JUNE,
    VENUES,
    accounts,
    action,
    allocations,
    closes,
    exercises,
    fees,
    found,
    listed,
    openings,
    prices,
    shown,
    split,
    sure,
    table,
    trades,
    transfers,
)
from tests.support import load

CALL, FUTURE = "ORO,2022-06,C,20", "ORO,2022-06,,"
MON, TUE, WED = "2022-03-07", "2022-03-08", "2022-03-09"
PRICED = prices(*(f"{day},{CALL},2" for day in (MON, TUE, WED, CUM)))
PROFIT = "account realised unrealised total"


def bought(*rows):
    """Each row is id, day, account, signed contracts and price."""
    parts = (row.split() for row in rows)
    return trades(
        *(
            f"{id},{day},{who},{CALL},{'sell' if n[0] == '-' else 'buy'},{abs(int(n))},{at}"
            for id, day, who, n, at in parts
        )
    )


@pytest.fixture
def oro(book):
    load(book, listed("idem"), PRICED)
    return book


def costs(ledger, day=WED):
    return sure(ledger.valuation(day), "account long short cost")


def profit(ledger, last=WED, first=MON):
    return sure(ledger.pnl(last, since=first, by="account"), PROFIT)


def test_a_sale_of_more_than_is_held_opens_a_short_with_a_negative_cost(oro):
    load(oro, bought(f"T1 {MON} A 2 1", f"T2 {TUE} A -5 1.5"))
    assert sure(oro.valuation(WED), "short price cost value unrealised") == ["3 2 -450 -600 -150"]
    assert profit(oro) == ["A 100 -150 -50"]


@pytest.mark.parametrize("step", [1, -1])
def test_a_days_trades_count_in_the_order_of_their_ids_whatever_the_order_of_rows(oro, step):
    load(oro, bought(*[f"T9 {MON} A 1 1", f"T10 {MON} A 1 3", f"T11 {MON} A -1 2"][::step]))
    assert costs(oro) == ["A 1 0 300"]


def test_a_gross_account_keeps_each_sides_cost_until_it_is_netted(oro):
    closing = trades(f"T4,{TUE},G,{CALL},sell,1,1.8,,close")
    load(
        oro,
        accounts("G,gross", f"G,net,,{WED}"),
        bought(f"T1 {MON} G 2 1", f"T2 {MON} G -1 4", f"T3 {TUE} G 1 3"),
        closing,
    )
    assert costs(oro, TUE) == ["G 2 1 0"] and profit(oro, TUE) == ["G 80 200 280"]
    # The short of 400 closes the oldest long, of 100.
    assert costs(oro) == ["G 1 0 300"] and profit(oro, WED, WED) == ["G 300 -300 0"]


def test_no_cent_is_lost_or_realised_by_rounding(oro):
    load(oro, bought(f"T1 {MON} A 1 0.33335", f"T2 {MON} A 2 0.33335", f"T3 {TUE} A 1 0.33335"))
    assert sure(oro.cash(WED, since=MON), "amount") == ["-100.01", "-33.34"]
    assert costs(oro) == ["A 4 0 133.35"] and profit(oro) == ["A 0 666.65 666.65"]


@pytest.mark.parametrize("netting", ["net", "gross"])
@pytest.mark.parametrize("day", [TUE, WED])
def test_an_allocation_takes_the_cost_of_its_own_trade(oro, netting, day):
    load(
        oro,
        accounts(f"A,{netting}"),
        bought(f"T1 {MON} A 4 1", f"T2 {TUE} A 3 1.5"),
        allocations(f"G1,{day},T2,2,B"),
    )
    assert costs(oro) == ["A 5 0 550", "B 2 0 300"]
    assert profit(oro) == ["A 0 450 450", "B 0 100 100"]


def test_a_trade_that_is_given_up_on_its_day_closes_nothing(oro):
    load(oro, bought(f"T1 {MON} A -4 1", f"T2 {TUE} A 3 1.5"), allocations(f"G1,{TUE},T2,3,,OTHER"))
    assert costs(oro) == ["A 0 4 -400"] and profit(oro) == ["A 0 -400 -400"]


def test_a_transfer_carries_the_oldest_cost_and_keeps_its_age(oro):
    held = bought(f"T1 {MON} A 1 1", f"T2 {TUE} A 1 1.2", f"T3 {TUE} B 1 3", f"T4 {CUM} B -1 2")
    load(oro, held, transfers(f"M1,{WED},A,B,{CALL},1,0"))
    assert costs(oro) == ["A 1 0 120", "B 2 0 400"]
    assert profit(oro, WED, WED) == ["A 0 -100 -100", "B 0 100 100"]
    assert sure(oro.valuation(CUM, account="B"), "cost") == ["300"]


@pytest.mark.parametrize("venue", VENUES)
def test_an_adjustment_keeps_the_cost_and_the_positions_one_row(book, venue):
    load(book, listed(venue), PRICED, bought(f"T1 {MON} A 1 1", f"T2 {TUE} A 1 3"), split(venue, 2))
    (ex,) = book.positions(EX)
    terms = f"{ex['class']},2022-06,C,10"
    load(
        book,
        prices(f"{EX},{terms},1.1,{ex['version']}"),
        trades(f"T3,{EX},A,{terms},sell,{ex['long'] // 2},1.2,{ex['version']}"),
    )
    assert sure(book.valuation(EX), "cost value") == ["300 220"]
    assert sure(book.pnl(EX, since=MON, symbol="ORO"), "strike realised unrealised") == ["10 140 -80"]


def test_an_exercise_realises_the_intrinsic_value_and_the_delivery_keeps_it(oro):
    events = exercises(f"E1,{TUE},A,{CALL},exercise,2", f"E2,{TUE},B,{CALL},assignment,2")
    load(oro, bought(f"T1 {MON} A 2 1", f"T2 {MON} B -2 1"), events, closes(f"{TUE},ORO,23", f"{WED},ORO,25"))
    assert profit(oro) == ["A 400 0 400", "B -400 0 -400"]
    assert sure(oro.valuation(WED, by="delivery"), "shares_value cash value") == [
        "4600 -4000 600",
        "-4600 4000 -600",
    ]
    assert sure(oro.valuation(WED, by="account"), "value deliveries") == ["0 600", "0 -600"]
    assert oro.valuation("2022-03-10", by="delivery").rows == []


@pytest.mark.parametrize(("level", "realised"), [(19, "-200"), (21.5, "100")])
@pytest.mark.parametrize("settlement", ["physical", "cash"])
def test_expiry_realises_what_is_left(book, settlement, level, realised):
    load(
        book, listed("eurex", settlement), bought(f"T1 {MON} A 2 1"), prices(f"{JUNE},{CALL},{level},,final")
    )
    assert profit(book, JUNE) == [f"A {realised} 0 {realised}"]


def test_a_close_out_realises_the_fair_value(oro):
    terms = "[[action.series]]; class = 'ORO'; expiry = '2022-06'; put_call = 'C'; strike = 20; price = 2.5"
    load(oro, bought(f"T1 {MON} A 2 1"), action("idem", "close_out", terms))
    assert profit(oro, EX) == ["A 300 0 300"]


def test_a_future_has_only_its_variation_margin_and_a_fee_follows_its_trade(oro):
    future = trades(f"T1,{MON},A,{FUTURE},buy,2,20"), prices(f"{MON},{FUTURE},20.5")
    load(oro, *future, fees(f"F1,{MON},A,3,EUR,T1", f"F2,{MON},A,7,USD"))
    assert sure(oro.valuation(MON), "price cost value") == ["20.5 0 0"]
    assert sure(oro.pnl(MON), "class variation_margin fees total currency") == [
        "- 0 -7 -7 USD",
        "ORO 100 -3 97 EUR",
    ]


def test_a_missing_price_gives_empty_figures_and_a_weekend_has_fridays(oro):
    load(oro, bought(f"T1 {MON} A 2 1", f"T2 {TUE} A -1 1.5"))
    valued, made = oro.valuation("2022-03-10"), oro.pnl("2022-03-10", since=MON, by="account")
    assert shown(valued, "price cost value unrealised") == ["- 100 - -"] and shown(made, PROFIT) == [
        "A 50 - -"
    ]
    assert valued.findings == made.findings == ["No settlement price of ORO 2022-06-17 C 20 on 2022-03-10"]
    assert sure(oro.valuation("2022-04-03"), "value") == ["200"]


def test_an_exercise_without_a_share_price_has_no_figure(oro):
    load(oro, bought(f"T1 {MON} A 2 1"), exercises(f"E1,{TUE},A,{CALL},exercise,2"))
    made = oro.pnl(WED, since=MON)
    assert shown(made, PROFIT) == ["A - 0 -"] and f"No price of ORO on {TUE}" in found(made)


def test_an_opening_balance_costs_its_price_or_is_unknown(oro):
    load(oro, openings(f"{MON},A,{CALL},3,0,1.5", f"{MON},B,{CALL},3,0"), bought(f"T1 {CUM} B -1 2.5"))
    valued = oro.valuation(TUE)
    assert shown(valued, "cost value") == ["450 600", "- 600"] and "amend its opening balance" in found(
        valued
    )
    assert shown(oro.pnl(MON), PROFIT) == ["A 0 150 150", "B 0 - -"]
    # Later totals need no cost, and nor do the parts while nothing is closed.
    assert profit(oro, WED, TUE) == []
    assert shown(oro.pnl(CUM, since=WED), PROFIT) == ["B - - 50"]


@pytest.fixture
def two_currencies(oro):
    dollars = trades(f"T2,{MON},A,USO,2022-06,C,20,buy,1,1"), prices(f"{MON},USO,2022-06,C,20,3")
    load(oro, listed("occ", symbol="USO"), bought(f"T1 {MON} A 1 1"), *dollars)
    return oro


def rates(*rows):
    return table("date,currency,base,rate", *(f"{MON},{row}" for row in rows))


@pytest.mark.parametrize("recorded", [["USD,EUR,0.8"], ["EUR,USD,1.25"], ["USD,CHF,1", "EUR,CHF,1.25"]])
def test_currencies_are_added_only_at_a_recorded_rate_which_is_named(two_currencies, recorded):
    load(two_currencies, rates(*recorded))
    assert sure(two_currencies.valuation(MON, by="account"), "value currency") == ["200 EUR", "300 USD"]
    valued = two_currencies.valuation(MON, currency="eur")
    assert sure(valued, "cost value unrealised currency own_currency rate")[1] == "80 240 160 EUR USD 0.8"
    currency, base, rate = recorded[0].split(",")
    assert f"1 {currency} = {rate} {base} of {MON} (event " in " ".join(valued.notes)
    assert sure(two_currencies.pnl(MON, by="account", currency="EUR"), "total currency") == ["260 EUR"]


def test_rates_that_contradict_each_other_convert_nothing(two_currencies):
    load(two_currencies, rates("USD,EUR,0.8", "EUR,USD,0.8"))
    valued = two_currencies.valuation(MON, by="account", currency="EUR")
    assert shown(valued, "value") == ["-"] and "contradict each other" in found(valued)
    load(two_currencies, rates("EUR,USD,1.26"), amend=True, reason="Upside down")
    assert sure(two_currencies.valuation(MON, by="account", currency="EUR"), "value") == ["440"]


@pytest.mark.parametrize("rate", ["EUR,GBP,0.8", "EUR,GBX,80"])
def test_pence_take_the_rate_of_the_pound(book, rate):
    in_pence = trades(f"T1,{MON},A,ORO,2022-06,C,200,buy,1,10"), prices(f"{MON},ORO,2022-06,C,200,12")
    load(book, listed("euronext", currency="GBX"), *in_pence, rates(rate))
    # 1,200 pence are 12 pounds, and 15 euros.
    values = [sure(book.valuation(MON, currency=currency), "value") for currency in ("GBX", "GBP", "EUR")]
    assert values == [["1200"], ["12"], ["15"]]


def test_a_missing_rate_gives_empty_figures(two_currencies):
    valued = two_currencies.valuation(MON, by="account", currency="EUR")
    assert shown(valued, "value") == ["-"] and "No rate of USD in EUR" in found(valued)
    with pytest.raises(Refusal, match="not a currency"):
        two_currencies.valuation(currency="euros")


def test_a_rate_of_a_closed_day_is_a_restatement(two_currencies):
    two_currencies.close_day(MON)
    with pytest.raises(Refusal, match="closed up to"):
        load(two_currencies, rates("USD,EUR,0.8"))
