import datetime as dt

import pytest

from commands import Ledger, Refusal
from projections.reports import causes
from tests.support import EXERCISES, RIGHTS_2017, SHARES, TRADES, action, lines, load, refusal

RIGHT_PRICE = f"{SHARES}\n2017-06-09,UBI,3.524"
TERMS = "class strike lot long status"
WRONG = ["UBI1 - 520 8 open", "UBI1 3.2687 520 1 exercised", "UBI1 3.2687 520 7 open"]
RIGHT = ["UBI1 - 525 8 open", "UBI1 3.2406 525 1 exercised", "UBI1 3.2406 525 7 open"]


def correct(book, **options):
    return load(book, RIGHT_PRICE, amend=True, reason="Digits swapped", actor="night-shift", **options)


def test_later_facts_follow_a_corrected_k_and_the_past_stays(book):
    correct(book)
    assert lines(book.positions("2017-06-12"), TERMS) == RIGHT
    assert lines(book.positions("2017-06-12", known_at=13), TERMS) == WRONG
    # 525 × 3.2406; and 8 × 525 × (3.36 − 3.3550).
    assert lines(book.deliveries("2017-06-12"), "shares cash") == ["525 -1701.32"]
    assert "variation_margin 21.00" in lines(book.cash("2017-06-12"), "item amount")
    assert lines(book.log(corrections=True), "sequence change actor reason") == [
        "14 amended night-shift Digits swapped"
    ]


def test_a_dry_run_shows_what_the_diff_will(book):
    impact = correct(book, dry_run=True)
    assert (impact.recorded, book.point().sequence) == (1, 13)
    correct(book)
    changes = lines(book.diff("2017-06-12"), "section item before after")
    assert lines(impact.changes, "section item before after") == changes
    # The future's previous price was 3.52 × 0.961368 = 3.3840: 8 × 520 × (3.36 − 3.3840) = −99.84.
    assert {"position strike 3.2687 3.2406", "cash variation_margin -99.84 21.00"} <= set(changes)
    assert {row["events"] for row in book.diff("2017-06-12") if row["section"] != "cash_total"} == {
        "14 underlying_price 2017-06-09/UBI"
    }


@pytest.mark.parametrize("ex_date", ["2017-06-26", "2017-08-28"])
def test_a_coming_action_is_the_cause_of_its_own_row_alone(book, ex_date):
    load(book, action("split", "new_shares = 2; old_shares = 1", underlying="UBI", ex_date=ex_date))
    load(book, f"{TRADES}\nLATE,2017-06-12,A,UBI1,2017-09,,,buy,1,3.36")
    causes = {row["section"]: row["events"] for row in book.diff("2017-06-12", before=13)}
    assert (causes["action"], causes["position"]) == ("14 action A1", "15 trade LATE")


def test_a_long_write_is_named_whole(book, monkeypatch):
    monkeypatch.setattr(causes, "LONG_WRITE", 2)
    assert book.diff("2017-06-12").rows[0]["events"] == "11 to 13, in one write"


def test_the_log_finds_an_accounts_facts_of_a_day_and_their_cancellation(book):
    book.cancel("trade", "T2", reason="Not ours")
    assert lines(book.log("2017-06-09", account="A"), "change key") == ["recorded T2", "cancelled T2"]
    assert book.log(account="a").rows == []


def test_a_correction_needs_a_reason(book):
    assert "needs a reason" in refusal(book, RIGHT_PRICE, amend=True)
    with pytest.raises(Refusal, match="needs a reason"):
        book.cancel("trade", "T3", reason=" ")


def test_the_old_file_does_not_undo_a_correction(book):
    correct(book)
    book.cancel("trade", "T2", reason="Not ours")
    assert "was corrected by event 14" in refusal(book, f"{SHARES}\n2017-06-09,UBI,3.254")
    assert "was cancelled by event 15" in refusal(book, f"{TRADES}\nT2,2017-06-09,A,UBI,2017-09,,,buy,8,3.46")
    undone = load(book, f"{SHARES}\n2017-06-09,UBI,3.254", amend=True, reason="It was right")
    assert "This undoes the correction" in undone.notes[0]


def test_cancelling_an_action_restores_the_old_terms_and_reinstating_it_ends_the_breaks(book):
    with pytest.raises(Refusal, match="This would break trade T3"):
        book.cancel("action", "UBI-2017", reason="Withdrawn")
    book.cancel("action", "UBI-2017", reason="Withdrawn", accept_breaks=True)
    report = book.positions("2017-06-12")
    assert lines(report, TERMS) == ["UBI - 500 8 open", "UBI 3.4000 500 12 open"]
    assert len(report.findings) == 3
    assert sorted(lines(book.breaks(), "kind")) == ["exercise", "price", "trade"]
    book.reinstate("action", "UBI-2017", reason="It stands")
    assert (book.breaks().rows, lines(book.positions("2017-06-12"), TERMS)) == ([], WRONG)


def test_an_action_moved_to_an_earlier_day_leaves_that_days_trade_in_the_standard_class(book):
    load(book, RIGHTS_2017.replace("06-12", "06-09") + "cum_price = 3.524", amend=True, reason="The notice")
    assert lines(book.positions("2017-06-12"), TERMS) == ["UBI - 500 8 open", *RIGHT[1:]]


def test_a_back_dated_fact_cannot_break_a_later_one_unseen(book):
    late = f"{EXERCISES}\nE0,2017-06-07,A,UBI,2017-09,C,3.4,exercise,12"
    assert "This would break exercise E1" in refusal(book, late, reason="Late")


def test_history_is_found_under_either_symbol(book):
    correct(book)
    old, new = book.history(symbol="UBI", strike="3.4"), book.history(symbol="UBI1", strike="3.2406")
    assert old.rows == new.rows
    assert lines(new, "key strike long line") == [
        "T1 3.4000 12 2",
        "UBI-2017 3.2406 12 1",
        "T3 3.2406 8 2",
        "E1 3.2406 7 2",
    ]
    assert "3.4000 × 0.953116 = 3.2406" in new.rows[1]["working"]


def test_known_at_takes_a_number_a_date_or_a_time(book):
    first, moment = book.point(10), book.point().recorded_at
    correct(book)
    in_milan = moment.astimezone(dt.timezone(dt.timedelta(hours=2))).isoformat()
    assert book.point(in_milan).sequence == 13
    assert book.point(moment - dt.timedelta(microseconds=1)) == first == book.point("12")
    assert book.point(str(moment.date() + dt.timedelta(1))).sequence == 14
    assert book.positions(known_at="2017-06-12").rows == []
    for point in (15, "2017-06-12T10:00", "yesterday"):
        with pytest.raises(Refusal):
            book.point(point)


def test_an_open_ledger_follows_terms_that_another_amends(book, location):
    def ratio(known_at=None):
        return lines(book.actions(known_at=known_at), "ratio")

    correct(book)
    assert ratio() == ["0.953116"]
    # (35 × 3.524 + 6 × P) / (41 × 3.524). They are more states than a ledger keeps at once.
    ratios = {"0.5": "0.874422", "1": "0.895186", "1.5": "0.915949", "2": "0.936713", "2.5": "0.957476"}
    with Ledger(location) as other:
        for price, expected in ratios.items():
            load(other, RIGHTS_2017.replace("2.395", price), amend=True, reason="New terms")
            assert ratio() == [expected]
    assert [ratio(point)[0] for point in range(14, 20)] == ["0.953116", *ratios.values()]
