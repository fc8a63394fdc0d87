"""A trade stays one trade, whatever ids its reports reuse and however they are cut into files."""

import pytest

from tests.support import classes, lines, load, refusal

DEAL = "55=KAP 200=202106 32=5 31=10 75=20210301"
TUESDAY = DEAL.replace("0301", "0302").replace("32=5", "32=7")
BUY, SELL = "54=1 1=A", "54=2 1=B"
LEGS = "555=2 600=KAP 610=202106 624=1 637=10 600=KAP 610=202109 624=2 637=11 623=2"
STRATEGY = f"55=KAP 167=MLEG 442=3 32=5 31=1 75=20210301 {LEGS}"


def log(*messages):
    typed = (text if text.startswith("35=") else f"35=AE {text}" for text in messages)
    return "\n".join(f"8=FIX.4.4 9=0 {text} 10=000 ".replace(" ", "|") for text in typed)


@pytest.fixture
def book(ledger):
    load(ledger, classes())
    return ledger


def held(book):
    return sorted(lines(book.positions(date="2021-03-03"), "account long short"))


def keys(book):
    return sorted(set(lines(book.log(kind="trade"), "key")))


STORIES = {
    "a chain of reports": (
        [
            f"571=R1 {DEAL} {BUY}",
            f"571=S1 {DEAL} {BUY}",
            f"571=R2 572=R1 487=2 {DEAL} {SELL}",
            "571=R3 572=R2 487=1",
        ],
        ["R1", "S1"],
        ["A 5 0"],
    ),
    "a replacement that changes nothing": (
        [f"571=R1 {DEAL} {BUY}", f"571=R2 572=R1 487=2 {DEAL} {BUY}", "571=R3 572=R2 487=1"],
        ["R1"],
        [],
    ),
    "a replacement that goes back": (
        [
            f"571=R1 {DEAL} {BUY}",
            f"571=R2 572=R1 487=2 {DEAL.replace('32=5', '32=6')} {BUY}",
            f"571=R3 572=R2 487=2 {DEAL} {BUY}",
        ],
        ["R1"],
        ["A 5 0"],
    ),
    "a reference without the TradeID": ([f"571=R1 1003=T {DEAL} {BUY}", "571=R2 572=R1 487=1"], ["T"], []),
    "two sides, cancelled together": (
        [f"571=R1 1003=T {DEAL} {BUY} {SELL}", "571=R2 1003=T 487=1"],
        ["T-B", "T-S"],
        [],
    ),
    "two sides, then one": (
        [f"571=R1 1003=T {DEAL} {BUY} 54=2", f"571=R2 1003=T {DEAL} {BUY}"],
        ["T-B"],
        ["A 5 0"],
    ),
    "one side, then two": (
        [f"571=R1 1003=T {DEAL} {BUY}", f"571=R2 1003=T {DEAL} {BUY} {SELL}"],
        ["T", "T-S"],
        ["A 5 0", "B 0 5"],
    ),
    "each side in its own report": (
        [f"571=R1 1003=T {DEAL} {BUY}", f"571=R2 1003=T {DEAL} {SELL}", f"571=R3 1003=T 487=1 {DEAL} {SELL}"],
        ["T", "T-S"],
        ["A 5 0"],
    ),
    "a resend after the cancellation": (
        [f"571=R1 {DEAL} {BUY}", "571=R2 572=R1 487=1", f"43=Y 571=R1 {DEAL} {BUY}"],
        ["R1"],
        [],
    ),
    "cancelled and booked again": (
        [f"571=R1 1003=T {DEAL} {BUY}", "571=R2 572=R1 1003=T 487=1", f"571=R3 1003=T {DEAL} {SELL}"],
        ["T", "T-S"],
        ["B 0 5"],
    ),
    "ids reused the next day": (
        [
            f"571=1 1003=T {DEAL} {BUY}",
            f"571=1 1003=T {TUESDAY} {BUY}",
            f"571=2 572=1 1003=T 487=1 {DEAL} {BUY}",
        ],
        ["T", "T@2021-03-02"],
        ["A 7 0"],
    ),
    "report ids reused the next day": (
        [f"571=1 {DEAL} {BUY}", f"571=1 {TUESDAY} {BUY}", f"571=2 572=1 487=1 {TUESDAY} {BUY}"],
        ["1", "1@2021-03-02"],
        ["A 5 0"],
    ),
    "one execution in two reports": (
        [f"571=R1 17=X {DEAL} {BUY}", f"571=R2 17=X {DEAL} {BUY}"],
        ["R1"],
        ["A 5 0"],
    ),
    "two trades of one execution": (
        [f"571=R1 1003=T 17=X {DEAL} {BUY}", f"571=R2 1003=U 17=X {DEAL} {BUY}"],
        ["T", "U"],
        ["A 10 0"],
    ),
    "a report, and its fill": (
        [f"571=R1 1003=T 17=X {DEAL} {BUY}", f"35=8 17=X 150=F {DEAL} {BUY}"],
        ["T"],
        ["A 5 0"],
    ),
    "a fill, corrected twice": (
        [
            f"35=8 17=O 150=0 {BUY}",
            f"35=8 17=X 150=F 1=A 77=O {DEAL.replace('75=20210301', '60=20210301-09:00:00.123')} 54=1",
            f"35=8 17=Y 19=X 150=G 60=20210302-09:00:00 55=KAP 200=202106 32=4 31=10 {BUY}",
            f"35=8 17=Z 19=Y 20=2 150=1 55=KAP 200=202106 32=3 31=10 {BUY}",
            f"35=8 17=C 150=4 {DEAL} {BUY}",
        ],
        ["X"],
        ["A 3 0"],
    ),
    "a fill that is busted": ([f"35=8 17=X 150=2 20=0 {DEAL} {BUY}", "35=8 17=Y 19=X 20=1 150=2"], ["X"], []),
    "legs inside a strategy": ([f"571=R1 1003=T {STRATEGY} {BUY}"], ["T/1", "T/2"], ["A 0 10", "A 5 0"]),
    "a strategy, replaced": (
        [
            f"571=R1 1003=T {STRATEGY} {BUY}",
            f"571=R2 572=R1 1003=T 487=2 {STRATEGY.replace('32=5', '32=1')} {BUY}",
        ],
        ["T/1", "T/2"],
        ["A 0 2", "A 1 0"],
    ),
    "a strategy, cancelled": (
        [f"571=R1 1003=T {STRATEGY} {BUY}", "571=R2 1003=T 442=3 487=1"],
        ["T/1", "T/2"],
        [],
    ),
    "legs under one TradeID": (
        [
            f"571=R1 1003=T 442=2 {DEAL} {BUY}",
            f"571=R2 1003=T 442=2 {DEAL.replace('202106', '202109')} 54=2 1=A",
            f"571=R3 1003=T 442=2 487=1 {DEAL} {BUY}",
        ],
        ["T", "T/KAP/2021-09-17-S"],
        ["A 0 5"],
    ),
}


@pytest.mark.parametrize("together", [True, False], ids=["one file", "a file each"])
@pytest.mark.parametrize(("messages", "ids", "positions"), STORIES.values(), ids=STORIES)
def test_a_story_ends_alike_and_can_be_told_again(book, together, messages, ids, positions):
    for text in [log(*messages)] if together else map(log, messages):
        load(book, text)
    assert (keys(book), held(book)) == (ids, positions)
    for text in [log(*messages), *map(log, messages)]:
        assert load(book, text).recorded == 0


@pytest.mark.parametrize(
    ("later", "words"),
    [
        (
            f"571=R2 1003=T 487=1 {TUESDAY} {BUY}",
            "cancels a trade of 2021-03-02, but trade T is of 2021-03-01",
        ),
        (f"571=R2 1003=T 487=2 {TUESDAY} {BUY}", "replaces a trade of 2021-03-02"),
        (f"571=R2 1003=T {DEAL} 54=2 1=A", "with side buy"),
        (f"571=R2 1003=T {DEAL.replace('32=5', '32=6')} {BUY}", "with quantity 5"),
        ("571=R9 572=R8 487=1", "cancels a trade that is not recorded"),
        (f"571=R2 1003=U {STRATEGY} {SELL}", "leg_sides"),
    ],
)
def test_a_report_in_doubt_leaves_the_trade_and_advises_no_amendment(book, later, words):
    load(book, log(f"571=R1 1003=T {DEAL} {BUY}"))
    message = refusal(book, log(later))
    assert words in message
    assert "--amend" not in message
    assert held(book) == ["A 5 0"]


def test_a_cancellation_without_a_date_must_be_of_one_trade(book):
    load(book, log(f"571=R1 1003=T {DEAL} {BUY}", f"571=R2 1003=T {TUESDAY} {BUY}"))
    assert "T, T@2021-03-02, and does not say which" in refusal(book, log("571=R3 1003=T 487=1"))


def test_a_strategy_beside_its_legs_is_booked_once(book):
    second = DEAL.replace("202106 32=5 31=10", "202109 32=10 31=11")
    legs = [f"571=L1 442=2 {DEAL} {BUY}", f"571=L2 442=2 {second} 54=2 1=A"]
    assert "Only some legs" in refusal(book, log(f"571=R1 {STRATEGY} {BUY}", legs[0]))
    load(book, log(f"571=R1 {STRATEGY} {BUY}", *legs))
    assert keys(book) == ["L1", "L2"]


def test_a_fill_beside_its_report_is_booked_once_though_no_id_links_them(book):
    report = f"571=R1 {DEAL} {BUY}"
    assert 'ignore = ["35=8"]' in refusal(
        book, log(report, f"35=8 17=X 150=F {DEAL.replace('32=5', '32=2')} {BUY}")
    )
    load(book, log(f"35=8 17=X 150=F {DEAL} {BUY}", report))
    assert keys(book) == ["R1"]


def test_a_wrong_multiplier_is_refused_unless_the_file_corrects_it(book):
    wrong = f"571=R1 231=525 {DEAL} {BUY}"
    assert "ContractMultiplier (231), value '525'" in refusal(book, log(wrong))
    load(book, log(wrong, f"571=R2 572=R1 487=2 231=500 {DEAL} {BUY}"))
    assert held(book) == ["A 5 0"]


FILL = f"35=8 17=E1 150=F {DEAL} {BUY}"
REPORT = f"571=R1 {DEAL} {BUY}"


def test_an_acceptance_is_the_trade_that_it_refers_to(book):
    load(book, log(REPORT))
    load(book, log(f"571=R2 572=R1 856=2 {DEAL} {BUY}"))
    assert held(book) == ["A 5 0"]


def test_the_original_date_chooses_between_two_days_with_one_id(book):
    load(book, log(REPORT, f"571=R1 {TUESDAY} {BUY}", "571=R2 572=R1 487=1 75=20210302 1125=20210301"))
    assert held(book) == ["A 7 0"]


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("573=1", "not matched"),
        ("201=1 202=10 461=OPASPS", "makes the option a C"),
        ("201=1 202=10 1194=0", "style european, but KAP has american"),
        ("1193=C", "settlement cash, but KAP has physical"),
    ],
)
def test_a_report_that_is_not_final_or_contradicts_its_class_is_refused(book, more, words):
    assert words in refusal(book, log(f"571=R1 {DEAL} {more} {BUY}"))


def test_a_fill_of_shares_is_skipped(book):
    load(book, log(FILL, FILL.replace("E1", "E2").replace("200=202106", "167=CS")))
    assert keys(book) == ["E1"]
