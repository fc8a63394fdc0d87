"""Any venue, or one action, can choose a method of adjustment. The books and the venue are invented."""

import pytest

from commands import Refusal, ratio
from tests.books.oro import (
    ADJUSTED,
    CUM,
    EUROPE,
    EX,
    EX2,
    HELD,
    JUNE,
    VENUES,
    action,
    amend,
    closes,
    deposits,
    found,
    listed,
    parameters,
    prices,
    shown,
    split,
    sure,
    trades,
)
from tests.support import load, refusal

TERMS = "class version strike lot long short deliverable"
SHORT_PUTS = trades("T1,2022-03-01,A,ORO,2022-06,P,45,sell,2,1")
SHORT_FUTURES = (trades(f"T2,{CUM},F,ORO,2022-06,,,sell,2,45"), prices(f"{CUM},ORO,2022-06,,,45"))
# Kind and terms; the venue's rule and the method; then the put's terms and the future's price.
CHOICES = [
    ("split", "new_shares = 3; old_shares = 1", "whole_splits", "contracts", "15 100 0 6 -", "15"),
    ("special_dividend", "amount = 2.5", "special_dividends", "subtract", "42.5 100 0 2 -", "42.5"),
    ("split", "new_shares = 1; old_shares = 4", "reverse_splits", "deliverable", "45 100 0 2 25 ORO", "45"),
]


def own_venue(rules):
    return "\n".join(["[[venue]]", 'name = "porto"', "date = 2021-01-01", *rules.split(";")])


@pytest.mark.parametrize("venue", EUROPE)
@pytest.mark.parametrize("chooser", ["action", "venue"])
@pytest.mark.parametrize(
    ("kind", "terms", "rule", "method", "held", "price"), CHOICES, ids=[c[3] for c in CHOICES]
)
def test_a_european_venue_keeps_its_own_names_under_another_method(
    book, venue, chooser, kind, terms, rule, method, held, price
):
    symbol, version = ADJUSTED[venue]
    if chooser == "venue":
        load(book, own_venue(f'{rule} = "{method}"').replace("porto", venue))
    chosen = action(venue, kind, terms + f'; method = "{method}"' * (chooser == "action"))
    load(
        book,
        listed(venue),
        SHORT_PUTS,
        *SHORT_FUTURES,
        chosen,
        prices(f"{EX},{symbol},2022-06,,,{price},{version}"),
    )
    assert sure(book.positions(EX, account="A"), TERMS) == [f"{symbol} {version} {held}"]
    assert shown(book.actions(EX), "method") == [method]
    # The future settles at its adjusted price and no lot was rounded, so nothing is paid.
    assert sure(book.cash(EX), "amount") == []


def test_one_action_at_occ_can_choose_the_ratio(book):
    load(book, listed("occ"), SHORT_PUTS, split("occ", 1, 4, 'method = "ratio"'))
    assert sure(book.positions(EX), TERMS) == ["ORO1 0 180 25 0 2 -"]


def test_contracts_and_the_lot_can_share_a_split(book):
    load(book, listed("euronext"), SHORT_PUTS, split("euronext", 5, 2, "contracts = 2"))
    assert sure(book.positions(EX), HELD) == ["ORO 18 125 0 4"]


def test_contracts_cannot_be_multiplied_by_a_fraction(book):
    load(book, listed("euronext"), SHORT_PUTS)
    assert "contracts" in refusal(book, split("euronext", 3, 2, 'method = "contracts"'))


@pytest.mark.parametrize("amount", ["45", "46"])
def test_a_dividend_cannot_take_the_whole_of_a_held_strike(book, amount):
    load(book, listed("occ"), SHORT_PUTS)
    assert "strike" in refusal(book, action("occ", "special_dividend", f"amount = {amount}"))


def test_margin_on_a_changed_deliverable_rests_on_the_shares_that_it_holds(book):
    chosen = split("idem", 1, 4, 'method = "deliverable"')
    load(
        book,
        listed("idem"),
        *SHORT_FUTURES,
        chosen,
        parameters("2021-01-04,ORO,10,0,0"),
        closes(f"{EX},ORO,180"),
    )
    # 2 × 25 × 180 × 10%
    assert sure(book.margin(EX), "total") == ["900"]


@pytest.mark.parametrize("venue", EUROPE)
def test_a_takeover_for_cash_alone_pays_the_difference_at_expiry(book, venue):
    load(book, listed(venue), SHORT_PUTS, action(venue, "takeover", "cash = 41"))
    assert sure(book.cash(JUNE), "item amount") == ["final_settlement -800"]
    assert sure(book.deliveries(JUNE), "shares") == []


class TestTicks:
    TICKS = "ticks = { strike = 0.25, price = 0.1 }"

    @pytest.mark.parametrize("chooser", ["action", "venue"])
    def test_round_strikes_and_prices_at_each_action(self, book, chooser):
        ticks = {chooser: self.TICKS}
        load(
            book,
            own_venue(f'like = "euronext"; differentials = false; {ticks.get("venue", "")}'),
            listed("porto"),
            SHORT_PUTS,
            *SHORT_FUTURES,
            action("porto", "other", f"ratio = 0.87; {ticks.get('action', '')}"),
            action(
                "porto",
                "special_dividend",
                f'amount = 1.4; method = "subtract"; {ticks.get("action", "")}',
                on=EX2,
            ),
            prices(f"{EX},ORO,2022-06,,,39"),
        )
        # 45 × 0.87 = 39.15 is a strike of 39.25, and a tie between two prices. Then 39.25 − 1.4 = 37.85.
        assert sure(book.positions(EX, account="A"), "strike lot") == ["39.25 115"]
        assert sure(book.cash(EX), "previous_price amount") == ["39.2 46"]
        assert sure(book.positions(EX2, account="A"), "strike lot") == ["37.75 115"]


def rename(venue):
    """At OCC the root follows the ticker by itself."""
    symbols = "" if venue == "occ" else 'classes = { ORO = "AUR" }'
    return action(venue, "rename", f'new_underlying = "AUR"; {symbols}')


class TestARename:
    @pytest.mark.parametrize("venue", EUROPE)
    def test_a_european_class_keeps_its_symbol_unless_it_is_given_another(self, book, venue):
        load(book, listed(venue), SHORT_PUTS, action(venue, "rename", 'new_underlying = "AUR"'))
        assert sure(book.positions(EX), f"{TERMS} underlying") == ["ORO 0 45 100 0 2 - AUR"]

    @pytest.mark.parametrize("venue", VENUES)
    def test_a_position_its_marks_and_its_history_carry_on_under_the_new_ticker(self, book, venue):
        load(book, listed(venue), SHORT_PUTS, *SHORT_FUTURES, rename(venue))
        load(book, trades(f"T3,{EX},A,AUR,2022-06,P,45,buy,1,2"), prices(f"{EX},AUR,2022-06,,,46"))
        assert sure(book.positions(EX, account="A"), f"{TERMS} underlying") == ["AUR 0 45 100 0 1 - AUR"]
        assert sure(book.cash(EX), "account amount") == ["A -200", "F -200"]
        for ticker in ("ORO", "AUR"):
            life = sure(book.history(EX, account="A", underlying=ticker), "position step class short")
            assert life == ["1 trade ORO 2", "1 adjustment AUR 2", "1 trade AUR 1"]

    @pytest.mark.parametrize("venue", VENUES)
    def test_the_old_symbol_is_refused_from_then_on(self, book, venue):
        load(book, listed(venue), rename(venue))
        assert "AUR" in refusal(book, trades(f"T1,{EX},A,ORO,2022-06,P,45,buy,1,2"))

    @pytest.mark.parametrize("venue", VENUES)
    def test_a_later_action_is_on_the_new_ticker(self, book, venue):
        renamed = rename(venue)
        load(
            book,
            listed(venue),
            SHORT_PUTS,
            renamed,
            action(venue, "other", "ratio = 0.8", share="AUR", on=EX2),
        )
        symbol, version = ADJUSTED[venue]
        assert sure(book.positions(EX2), TERMS) == [f"{symbol.replace('ORO', 'AUR')} {version} 36 125 0 2 -"]

    @pytest.mark.parametrize("venue", VENUES)
    def test_a_later_action_under_the_old_ticker_is_a_finding(self, book, venue):
        renamed = rename(venue)
        load(book, listed(venue), SHORT_PUTS, renamed, action(venue, "other", "ratio = 0.8", on=EX2))
        assert f"ORO-{EX2}" in found(book.positions(EX2))

    @pytest.mark.parametrize("venue", VENUES)
    def test_an_earlier_action_under_the_new_ticker_is_a_finding(self, book, venue):
        early = action(venue, "other", "ratio = 0.8", share="AUR", on="2022-03-21")
        load(book, listed(venue), SHORT_PUTS, early, rename(venue))
        assert "is still ORO" in found(book.positions(EX2))
        amend(book, early.replace('underlying = "AUR"', 'underlying = "ORO"'))
        assert sure(book.positions(EX2), "strike lot") == ["36 125"]

    def test_so_is_one_under_the_ticker_before_last(self, book):
        again = action("occ", "rename", 'new_underlying = "GOLD"', share="AUR", on="2022-04-11")
        load(book, listed("occ"), SHORT_PUTS, rename("occ"), again, split("occ", 2, on=EX2))
        assert "has been GOLD" in found(book.positions(EX2))

    def test_so_is_one_under_the_former_ticker_of_a_baskets_part(self, book):
        spin_off = action("occ", "demerger", "components = { ORO = 1, RAME = 1 }", on="2022-03-21")
        renamed = action("occ", "rename", 'new_underlying = "CUP"', share="RAME")
        load(book, listed("occ"), SHORT_PUTS, spin_off, renamed, split("occ", 2, share="RAME", on=EX2))
        assert "has been CUP" in found(book.positions(EX2))

    def test_another_company_can_take_the_old_ticker(self, book):
        newcomer = listed("occ").replace("2021-01-04", "2022-04-11")
        load(book, listed("occ"), SHORT_PUTS, rename("occ"), newcomer, split("occ", 2, on=EX2))
        assert sure(book.positions(EX2), HELD) == ["AUR 45 100 0 2"]

    def test_an_action_on_the_next_day_takes_its_cum_price_under_the_new_ticker(self, book):
        load(
            book,
            listed("euronext"),
            SHORT_PUTS,
            rename("euronext"),
            action("euronext", "special_dividend", "amount = 10", share="AUR", on="2022-04-05"),
            closes(f"{CUM},ORO,40", f"{EX},AUR,50"),
        )
        assert sure(book.positions("2022-04-05"), HELD) == ["AUR 36 125 0 2"]

    def test_margin_parameters_and_cover_follow(self, book):
        load(
            book,
            listed("idem"),
            *SHORT_FUTURES,
            parameters("2021-01-04,ORO,10,0,0"),
            deposits(f"D1,{CUM},F,ORO,100"),
            rename("idem"),
            closes(f"{EX},AUR,45"),
        )
        assert sure(book.margin(EX), "product_group total") == ["AUR 450"]


def test_euronext_moves_adjusted_series_to_a_named_class_and_the_standard_one_carries_on(book):
    load(
        book,
        listed("euronext"),
        SHORT_PUTS,
        action("euronext", "other", 'ratio = 0.8; classes = { ORO = "OROO" }'),
        trades(f"T2,{EX},B,ORO,2022-06,P,36,buy,1,2", f"T3,{EX},C,OROO,2022-06,P,36,buy,1,2"),
        action("euronext", "other", "ratio = 0.5", on=EX2),
    )
    assert sure(book.cash(EX), "account amount") == ["B -200", "C -250"]
    assert sure(book.positions(EX2), HELD) == ["OROO 18 250 0 2", "ORO 18 200 1 0", "OROO 18 250 1 0"]


def test_a_low_exercise_price_option_keeps_its_strike_through_two_actions(book):
    load(
        book,
        listed("eurex"),
        trades("T1,2022-03-01,A,ORO,2022-06,C,0.01,sell,1,1"),
        action("eurex", "other", "ratio = 0.5; cum_price = 2"),
        action("eurex", "other", "ratio = 0.5; cum_price = 1", on=EX2),
    )
    # 100 × 1.99 ÷ 0.99, and then 201.0101 × 0.99 ÷ 0.49
    assert sure(book.positions(EX), "strike lot") == ["0.01 201.0101"]
    assert sure(book.positions(EX2), "strike lot") == ["0.01 406.1224"]


class TestTheCalculator:
    def worked(self, kind, terms, **options):
        return shown(ratio(kind, terms, ex_date=EX, lots=[100], strikes=["45"], **options), "item ex")[1:]

    @pytest.mark.parametrize(
        ("kind", "terms", "rows"),
        [
            ("split", {"new_shares": 3, "old_shares": 1}, ["contracts 3", "lot 100", "strike 15"]),
            ("split", {"new_shares": 3, "old_shares": 2}, ["lot 150", "strike 30"]),
            ("split", {"new_shares": 1, "old_shares": 4}, ["lot 100", "strike 45"]),
            ("special_dividend", {"amount": "2.5"}, ["lot 100", "strike 42.5"]),
            ("special_dividend", {"amount": "0.12"}, []),
        ],
    )
    def test_knows_occs_methods(self, kind, terms, rows):
        assert self.worked(kind, terms, venue="occ") == rows

    def test_shows_a_changed_deliverable(self):
        terms = {"new_shares": 1, "old_shares": 7, "cash_in_lieu": {"OLD": 280}}
        (working,) = shown(ratio("split", terms, venue="occ", lots=[100]), "working", item="lot")
        assert "14 OLD + 80.00" in working

    def test_knows_the_venues_of_a_ledger(self, book):
        load(book, own_venue(f'like = "euronext"; {TestTicks.TICKS}'))
        assert self.worked("other", {"ratio": "0.87"}, venue="porto", ledger=book) == [
            "lot 115",
            "strike 39.25",
        ]
        with pytest.raises(Refusal, match="porto"):
            ratio("other", {"ratio": "0.87"}, venue="porto")
