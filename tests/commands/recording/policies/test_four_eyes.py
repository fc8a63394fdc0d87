"""A write that a policy names is refused by every route, unless it is proposed."""

import pytest

from tests.books.desk import SPLIT, policy, proposed, refused, trade
from tests.support import EXERCISES, TRADES, lines, load, refusal

FIX_CANCEL = "8=FIX.4.4|9=0|35=AE|571=R2|487=1|1003=T1|75=20210301|10=000|"
ROUTES = {
    "amend": lambda book, **how: load(
        book, trade("T1", "2021-03-01", quantity=3), amend=True, reason="Three", **how
    ),
    "cancel": lambda book, **how: book.cancel("trade", "T1", reason="Busted", **how),
    "a file that cancels": lambda book, **how: load(
        book, f"{TRADES},status\nT1,2021-03-01,A,KAP,2021-06,C,10,buy,4,0.5,cancelled", **how
    ),
    "FIX": lambda book, **how: load(book, FIX_CANCEL, **how),
    "rows from Python": lambda book, **how: book.record(
        {
            "trade": [
                dict(zip(*(line.split(",") for line in trade("T1").splitlines()), strict=True))
                | {"quantity": 1}
            ]
        },
        amend=True,
        reason="One",
        **how,
    ),
}


def held(book):
    return lines(book.positions("2021-03-02", account="A"), "long")


@pytest.mark.parametrize("route", ROUTES)
def test_a_correction_waits_for_a_second_person_by_every_route(book, route):
    load(book, policy("correction"))
    assert "Add --propose" in refused(ROUTES[route], book)
    name = ROUTES[route](book, propose=True, actor="maria").proposal
    assert held(book) == ["4"]
    book.approve(name, actor="carl")
    assert held(book) == {"amend": ["3"], "rows from Python": ["1"]}.get(route, [])
    assert book.verify().findings == []


def test_what_the_policy_does_not_name_is_written_as_before(book):
    load(book, policy("action", "close"))
    load(book, trade())
    book.cancel("trade", "T1", reason="Busted")
    assert held(book) == ["1"]


def test_one_guarded_fact_holds_back_the_whole_write(book):
    load(book, policy("action"))
    assert "(action)" in refusal(book, trade(), SPLIT)
    assert held(book) == ["4"]


def test_a_file_that_is_already_booked_needs_no_approval(book):
    load(book, SPLIT, policy("action"))
    assert load(book, SPLIT, policy("action")).recorded == 0
    assert load(book, SPLIT, propose=True).proposal is None


def test_a_dry_run_shows_the_impact_and_says_that_approval_is_needed(book):
    head = load(book, policy("action")).sequence
    for propose in (False, True):
        receipt = load(book, SPLIT, dry_run=True, propose=propose)
        assert receipt.changes.rows and any("Add --propose" in note for note in receipt.notes) != propose
    assert book.point().sequence == head


def test_a_policy_guards_itself_until_two_people_lift_it(book):
    load(book, policy("action"))
    assert "(policy)" in refused(book.cancel, "policy", "desk", reason="Haste")
    assert "(policy)" in refusal(book, policy("close"), amend=True, reason="Haste")
    book.approve(
        book.cancel("policy", "desk", reason="Agreed", propose=True, actor="maria").proposal, actor="carl"
    )
    assert load(book, SPLIT).recorded == 1
    assert book.verify().findings == []


def test_a_closed_day_is_not_changed_alone_even_by_cancelling_its_close(book):
    load(book, policy("restatement"))
    book.close_day("2021-03-02")
    assert load(book, trade("T4", "2021-03-03")).recorded == 1
    assert "(restatement)" in refusal(book, trade(), reason="Late")
    assert "(restatement)" in refused(book.cancel, "close", book.closes().rows[0]["key"], reason="Reopen")
    book.approve(proposed(book, trade(), reason="Late"), actor="carl")
    assert lines(book.restatements(), "contracts proposed_by actor reason") == ["1 maria carl Late"]
    assert lines(book.log(restatements=True), "kind key") == ["trade T3"]


def test_accepting_breaks_is_an_acceptance(book):
    load(book, policy("acceptance"))
    too_many = f"{EXERCISES}\nE1,2021-03-02,A,KAP,2021-06,C,10,exercise,9"
    assert load(book, trade(), accept_breaks=True).recorded == 1
    assert "(acceptance)" in refusal(book, too_many, accept_breaks=True)
    book.approve(proposed(book, too_many, accept_breaks=True), actor="carl")
    assert lines(book.breaks(), "key") == ["E1"]
    assert "(acceptance)" in refused(book.close_day, "2021-03-02", accept_breaks=True, reason="Queried")


@pytest.mark.parametrize(
    ("words", "told"), [(["actions"], "Write action"), (["approval"], "no such kind"), ([], "at least one")]
)
def test_a_policy_that_would_guard_nothing_is_refused(book, words, told):
    message = refusal(book, policy(*words))
    assert told in message and "file1.toml, line" in message and "column approve" in message


@pytest.mark.parametrize("kind", ["proposal", "approval"])
def test_the_record_of_an_approval_is_for_ever_and_only_its_commands_write_it(book, kind):
    book.approve(proposed(book, SPLIT), actor="carl")
    assert "cannot be cancelled" in refused(book.cancel, kind, "P1", reason="Tidying")
    assert "its own command" in refused(book.record, {kind: [{}]})
