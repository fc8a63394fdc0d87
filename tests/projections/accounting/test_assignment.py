"""Sharing a clearing house's assignment among the short clients of an omnibus account."""

from collections import Counter
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from commands import Refusal
from ledger.facts.draw import PoolEntry
from projections.accounting.drawing import METHODS, shares
from tests.books.oro import (
    EX,
    JUNE,
    accounts,
    amend,
    closes,
    exercises,
    found,
    listed,
    shown,
    split,
    sure,
    trades,
    transfers,
)
from tests.support import EXERCISES, files, load, refusal, run

DAY = "2022-03-10"
CALL = "ORO,2022-06,C,20"
TREE = accounts("OMNI,gross", "ANN,net,OMNI", "BOB,net,OMNI", "SUB,gross,OMNI", "CY,net,SUB", "DI,net,OMNI")
SHORTS = trades(
    f"T1,2022-03-03,ANN,{CALL},sell,10,1",
    f"T2,2022-03-01,BOB,{CALL},sell,6,1",
    f"T3,2022-03-02,CY,{CALL},sell,4,1",
    f"T4,2022-03-01,DI,{CALL},buy,7,1",
    f"T5,2022-02-01,OTHER,{CALL},sell,9,1",
)


def notice(quantity, on=DAY, series=CALL, id="X1"):
    return f"{id},{on},OMNI,{series},assignment,{quantity}"


@pytest.fixture
def omnibus(book):
    load(book, listed("idem"), TREE, SHORTS)
    return book


@pytest.fixture
def assign(omnibus, tmp_path):
    def assign(*rows, method="fifo", **options):
        return omnibus.assign(*files(tmp_path, exercises(*rows)), method, **options)

    return assign


def assigned(ledger, day=DAY, check=sure):
    return check(ledger.positions(day), "account short", status="assigned")


def test_the_oldest_shorts_beneath_the_parent_are_assigned_first(ledger, tmp_path):
    load(ledger, listed("idem"), TREE, SHORTS)
    ledger.assign(*files(tmp_path, exercises(notice(12))), "fifo", seed=5)
    assert assigned(ledger) == ["ANN 2", "BOB 6", "CY 4"]
    assert sure(ledger.draws(DAY), "id method seed account opened trade short assigned") == [
        "X1 fifo 5 ANN 2022-03-03 T1 10 2",
        "X1 fifo 5 BOB 2022-03-01 T2 6 6",
        "X1 fifo 5 CY 2022-03-02 T3 4 4",
    ]
    assert shown(ledger.log(kind="exercise"), "key line") == ["X1/ANN 2", "X1/BOB 2", "X1/CY 2"]
    assert ledger.verify().findings == []


def test_pro_rata_gives_whole_contracts_by_the_largest_remainder(omnibus, assign):
    assign(notice(7), method="pro-rata")
    # 7 of 20 gives 3.5, 2.1 and 1.4.
    assert assigned(omnibus) == ["ANN 4", "BOB 2", "CY 1"]


def test_age_survives_an_adjustment_and_a_transfer(omnibus, assign):
    load(omnibus, split("idem", 2), transfers(f"M1,2022-03-21,OTHER,DI,{CALL},0,9"))
    # DI's long 7 closes seven of the nine, and the other two date from February.
    assign(notice(5, EX, "ORO1,2022-06,C,10"))
    assert assigned(omnibus, EX) == ["BOB 3", "DI 2"]


def test_a_second_assignment_of_the_day_draws_from_what_is_left(omnibus, assign):
    assign(notice(7), notice(4, id="X2"))
    assign(notice(2, id="X0"))
    assert sure(omnibus.draws(DAY), "account taken assigned", id="X0") == ["ANN 1 2", "BOB 6 0", "CY 4 0"]
    assert assigned(omnibus) == ["ANN 3", "BOB 6", "CY 4"]


@pytest.mark.parametrize("method", METHODS)
def test_running_it_twice_records_nothing_and_a_dry_run_shows_the_same_draw(omnibus, assign, method):
    head = omnibus.point()
    tried = assign(notice(9), method=method, seed=11, dry_run=True)
    assert omnibus.point() == head and tried.changes.rows
    done = assign(notice(9), method=method, seed=11)
    assert [note for note in done.notes if "assigns" in note] == [n for n in tried.notes if "assigns" in n]
    again = assign(notice(9), method=method)
    assert (again.recorded, again.skipped, again.sequence) == (0, 1, done.sequence)


@pytest.mark.parametrize("other", [{"method": "random"}, {"seed": 2}])
def test_another_draw_needs_an_amendment(assign, other):
    assign(notice(9), seed=1)
    with pytest.raises(Refusal, match=r"drawn otherwise.*--amend"):
        assign(notice(9), **other)


def test_at_expiry_the_clients_who_were_not_drawn_are_not_assigned(omnibus, assign):
    load(omnibus, closes("2022-06-16,ORO,21"))
    assign(notice(4, JUNE))
    assert assigned(omnibus, JUNE) == ["BOB 4", "OTHER 9"]
    assign(notice(5, JUNE, id="X2"))
    assert assigned(omnibus, JUNE) == ["BOB 6", "CY 3", "OTHER 9"]
    omnibus.cancel("draw", "X1", reason="Withdrawn by the clearing house")
    assert assigned(omnibus, JUNE) == ["BOB 2", "CY 3", "OTHER 9"]
    omnibus.cancel("draw", "X2", reason="Withdrawn too")
    assert assigned(omnibus, JUNE) == ["ANN 10", "BOB 6", "CY 4", "OTHER 9"]


LATE = trades(f"T6,2022-02-15,ANN,{CALL},sell,3,1")


def test_a_late_trade_that_changes_the_pool_is_a_doubt_and_draws_nothing(omnibus, assign):
    assign(notice(7))
    assert "ANN was short 10 and is short 13" in " ".join(load(omnibus, LATE).notes)
    assert assign(notice(7)).recorded == 0
    assert assigned(omnibus, check=shown) == ["BOB 6", "CY 1"]
    for report in (omnibus.positions(DAY, account="CY"), omnibus.draws(DAY), omnibus.status(DAY)):
        assert "X1" in found(report) + str(report.rows) and report.findings
    assert omnibus.positions(DAY, account="OTHER").findings == omnibus.positions("2022-03-09").findings == []


@pytest.mark.parametrize("remedy", ["draw again", "accept", "cancel the trade"])
def test_the_doubt_ends(omnibus, assign, remedy):
    assign(notice(7))
    load(omnibus, LATE)
    if remedy == "draw again":
        assign(notice(7), amend=True, reason="T6 came late")
    elif remedy == "accept":
        omnibus.accept(*(row["id"] for row in omnibus.doubts(DAY)), reason="The clients were told")
    else:
        omnibus.cancel("trade", "T6", reason="Not ours")
    assert assigned(omnibus) == (["ANN 3", "BOB 4"] if remedy == "draw again" else ["BOB 6", "CY 1"])


@pytest.mark.parametrize(
    ("change", "told"),
    [
        (lambda book: load(book, accounts("OTHER,net,OMNI")), "OTHER was short 0 and is short 9"),
        (lambda book: book.cancel("exercise", "X1/CY", reason="By hand"), "X1/CY no longer stands"),
        (
            lambda book: amend(book, trades(f"T1,2022-02-28,ANN,{CALL},sell,10,1")),
            "ANN has contracts of another",
        ),
    ],
)
def test_other_changes_to_a_draw_are_doubts_too(omnibus, assign, change, told):
    assign(notice(7))
    change(omnibus)
    assert told in found(omnibus.positions(DAY))


def test_facts_that_leave_the_pool_alone_raise_nothing(omnibus, assign):
    assign(notice(7))
    load(omnibus, trades(f"T6,2022-03-02,DI,{CALL},buy,1,1", f"T7,2022-03-11,ANN,{CALL},sell,1,1"))
    amend(omnibus, trades(f"T1,2022-03-03,ANN,{CALL},sell,10,1.5"))
    assert assigned(omnibus) == ["BOB 6", "CY 1"]


NEXT_DAY = "2022-03-11"


def test_a_file_of_several_days_draws_each_from_what_the_earlier_days_left(omnibus, assign):
    # BOB's 6 are the oldest, and CY's 4 come next.
    assign(notice(5, on=NEXT_DAY, id="X2"), notice(4))
    assert sure(omnibus.draws(NEXT_DAY, since=DAY), "id account short assigned") == [
        "X1 ANN 10 0",
        "X1 BOB 6 4",
        "X1 CY 4 0",
        "X2 ANN 10 0",
        "X2 BOB 2 2",
        "X2 CY 4 3",
    ]


def test_an_amendment_also_draws_the_files_later_days_whose_pool_it_changes(omnibus, assign):
    later = notice(5, on=NEXT_DAY, id="X2")
    assign(notice(4), later)
    assign(notice(6), later, amend=True, reason="Six")
    assert sure(omnibus.positions("2022-03-31"), "account short", long=0) == ["ANN 9", "OTHER 9"]


@pytest.mark.parametrize("propose", [False, True])
@pytest.mark.parametrize("day", ["2022-03-09", NEXT_DAY])
def test_a_draw_that_moves_to_another_day_has_its_own_contracts_to_draw_from(omnibus, assign, day, propose):
    assign(notice(7))
    receipt = assign(notice(7, on=day), amend=True, reason="Misdated", propose=propose, actor="maria")
    if propose:
        omnibus.approve(receipt.proposal, actor="carl")
    assert assigned(omnibus, day) == ["BOB 6", "CY 1"]
    assert omnibus.verify().findings == []


def test_importing_a_drawn_row_assigns_nothing_twice_even_if_the_parent_is_short_itself(omnibus, assign):
    load(omnibus, trades(f"T6,2022-03-04,OMNI,{CALL},sell,5,1"))
    assign(notice(2))
    assert load(omnibus, exercises(notice(2))).recorded == 0
    assert load(omnibus, exercises(notice(2), f"E1,{DAY},OTHER,{CALL},assignment,1")).recorded == 1
    assert "assign --amend" in refusal(omnibus, exercises(notice(3)))
    assert assigned(omnibus) == ["BOB 2", "OTHER 1"]


@pytest.mark.parametrize("status", ["Cancelled", "Reversal"])
def test_a_row_that_cancels_a_drawn_assignment_is_refused_until_the_draw_is_cancelled(
    omnibus, assign, status
):
    assign(notice(2))
    withdrawn = f"{EXERCISES},status\n{notice(2)},{status}"
    assert "cancel draw X1" in refusal(omnibus, withdrawn)
    omnibus.cancel("draw", "X1", reason="Withdrawn")
    assert load(omnibus, withdrawn).skipped == 1


def test_a_rows_multiplier_tells_the_version_that_is_drawn(ledger, tmp_path):
    load(ledger, listed("eurex"), TREE, SHORTS, split("eurex", 5, 4))
    (file,) = files(tmp_path, f"{EXERCISES},multiplier\n{notice(2, on=EX, series='ORO,2022-06,C,16')},125")
    ledger.assign(file, "fifo")
    assert sure(ledger.positions(EX), "account version short", status="assigned") == ["BOB 1 2"]


def test_the_files_other_rows_are_imported(omnibus, assign):
    assign(notice(1), f"E1,{DAY},OTHER,{CALL},assignment,2", f"E2,{DAY},BOB,{CALL},assignment,6")
    assert assigned(omnibus) == ["BOB 6", "CY 1", "OTHER 2"]


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        ([notice(21)], r"line 2, column quantity: It needs 21 short .* have 20"),
        ([notice(1), notice(2)], "line 3, column id.*Two rows"),
        ([notice(1, series="ORO,2022-06,,")], "is a future"),
        ([notice(1, on="2022-03-12")], "closed on Saturday"),
        ([f"E1,{DAY},OTHER,{CALL},assignment,2"], "No row is an assignment on a parent"),
    ],
)
def test_what_cannot_be_drawn_is_refused_whole(omnibus, assign, rows, told):
    head = omnibus.point()
    with pytest.raises(Refusal, match=told):
        assign(*rows)
    assert omnibus.point() == head


def test_an_assignment_imported_on_a_parent_points_to_the_command(omnibus):
    assert "clearing-ledger assign" in refusal(omnibus, exercises(notice(7)))


def test_the_command_chooses_a_seed_and_records_it(omnibus, tmp_path):
    (path,) = files(tmp_path, exercises(notice(7)))
    told = run("assign", path, "--method", "random", "--db", tmp_path / "book.db").stderr
    (seed,) = {row["seed"] for row in omnibus.draws(DAY)}
    assert f"(random, seed {seed})" in told


def pool_of(shorts):
    return [
        PoolEntry(account=f"C{n}", short=short, opened=date(2022, 3, 1)) for n, short in enumerate(shorts)
    ]


@given(st.lists(st.integers(1, 30), min_size=1, max_size=8), st.sampled_from(METHODS), st.data())
def test_the_total_is_kept_and_nobody_gets_more_than_their_short(shorts, method, data):
    quantity, seed = data.draw(st.integers(1, sum(shorts))), data.draw(st.integers(0, 99))
    drawn = shares(pool_of(shorts), quantity, method, seed, "X1")
    assert sum(drawn) == quantity and all(0 <= own <= short for own, short in zip(drawn, shorts, strict=True))
    assert drawn == shares(pool_of(shorts), quantity, method, seed, "X1")


def test_at_random_each_contract_is_equally_likely():
    """Three of 2 + 8 contracts: the first account gets 0, 1 or 2 in 56, 56 and 8 of the 120 ways."""
    seen = Counter(shares(pool_of([2, 8]), 3, "random", seed, "X1")[0] for seed in range(2400))
    expected = {0: 1120, 1: 1120, 2: 160}
    # With two degrees of freedom, chi-squared passes 13.8 once in a thousand times.
    assert sum((seen[count] - mean) ** 2 / mean for count, mean in expected.items()) < 13.8


@pytest.mark.parametrize("method", ["fifo", "pro-rata"])
def test_the_seed_breaks_ties_fairly(method):
    wins = sum(shares(pool_of([5, 5]), 1, method, seed, "X1")[0] for seed in range(1000))
    assert 450 < wins < 550


def test_a_proposed_draw_is_booked_only_while_its_pool_stands(omnibus, assign):
    assign(notice(7), propose=True, actor="ann")
    load(omnibus, LATE)
    with pytest.raises(Refusal, match="out of date"):
        omnibus.approve("P1", actor="bob")
    assign(notice(7), propose=True, actor="ann")
    assert assigned(omnibus) == []
    omnibus.approve("P2", actor="bob")
    assert assigned(omnibus) == ["ANN 3", "BOB 4"] and omnibus.draws(DAY).rows
