"""The models that guard the way in, and the validator that stands in for them on long tables."""

import json
import re
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from commands.readers.source import Batch
from commands.recording.validation import validated
from ledger.basics.errors import Remarks
from ledger.facts import CANCELLATION, SCENARIOS, TOPICS, decoded
from ledger.facts.declaration import FieldError, OneOf, Record
from ledger.facts.models import MODELS, column_validation
from ledger.facts.models.derivation import model_of
from ledger.facts.values import Day, Positive, Symbol
from ledger.rules.venues import shipped_venues
from ledger.store.stored_facts import states_of

NUMBERS = [Decimal(text) for text in ("3.4", "3.4000", "100", "1E+2", "0.0000001", "123456789012.5")]
BAD_NUMBERS = [Decimal(text) for text in ("0", "-0.0", "-1", "NaN", "Infinity", "1E+12", "1E-13")]
NAMES = (["A", " padded ", 'Quote " \\ é € \U0001f600', "\u2028"], ["", "tab\there", "x" * 129])
DAYS = ([date(2021, 3, 1), date(2021, 6, 18)], [date(1999, 12, 31)])
COUNTS = ([1, 2, 999_999_999], [0, -1, 10**9])
# For each column: sound values, and values that some kind refuses.
VALUES = {
    "fee_type": NAMES,
    **dict.fromkeys(("id", "account", "from_account", "code", "trade", "report_id", "execution_id"), NAMES),
    **dict.fromkeys(("date", "expiry"), DAYS),
    **dict.fromkeys(("quantity", "long", "short"), COUNTS),
    **dict.fromkeys(("class", "underlying"), (["KAP", "kap1"], ["K P"])),
    **dict.fromkeys(("strike", "original_strike", "price", "mark_price"), (NUMBERS, BAD_NUMBERS)),
    **dict.fromkeys(("short_adjustment", "fee", *SCENARIOS), (NUMBERS, BAD_NUMBERS)),
    "message_ids": (["35=8|17=E1", None], [""]),
    "to_account": (["B"], ["A"]),
    "to_member": ([None], ["OTHER"]),
    "currency": (["eur", "GBp", "GBP"], ["EURO"]),
    "isin": (["xx0000000017", None], ["short"]),
    "version": ([0, 2, None], [100]),
    "put_call": (["C", "P"], ["X"]),
    "side": (["buy", "sell"], ["hold"]),
    "open_close": (["open", "close", None], ["shut"]),
    "event": (["exercise", "abandon"], ["lapse"]),
    "price_type": (["final", None], ["opening"]),
}


def test_a_fact_is_frozen():
    fact = MODELS["account"](account="A", netting="net")
    with pytest.raises(ValidationError, match="frozen"):
        fact.netting = "gross"


@pytest.mark.parametrize("kind", column_validation.KINDS)
@given(data=st.data())
def test_validating_by_column_gives_what_the_model_gives(kind, data):
    fields = {info.alias or name: info for name, info in MODELS[kind].model_fields.items()}
    columns = {
        name: data.draw(st.lists(st.sampled_from(VALUES[name][0]), min_size=2, max_size=2)) for name in fields
    }
    name = data.draw(st.sampled_from([None, *columns]))
    if name and data.draw(st.booleans()):
        del columns[name]
    elif name:
        columns[name][1] = data.draw(st.sampled_from([None, *VALUES[name][1]]))
    facts = column_validation.bulk_validator(kind)(columns)
    rows = [{name: cells[row] for name, cells in columns.items() if cells[row] is not None} for row in (0, 1)]
    try:
        models = [MODELS[kind].model_validate(row) for row in rows]
    except ValidationError:
        assert facts is None
    else:
        assert states_of(facts) == states_of(models)
        assert [fact.key for fact in facts] == [model.key for model in models]


def stored(kind, row):
    return states_of([MODELS[kind].model_validate(row)])[0]


def objection(kind, row):
    remarks = Remarks()
    validated(Batch(kind, [row], [1]), None, remarks)
    (problem,) = remarks.problems
    return f"{problem.column}: {problem.message}. {problem.remedy}"


def test_one_declaration_validates_stores_and_reads_back():
    class Loan(Record, kw_only=True):
        kind_name = "loan"

        date: Day
        symbol: Symbol
        side: Annotated[str, OneOf("lend", "borrow")] = "lend"
        rate: Positive | None = None

        def check(self):
            if self.side == "borrow" and self.rate is None:
                raise FieldError("rate", "Borrowing has a rate", "Give it")

        @property
        def key(self):
            return f"{self.date}/{self.symbol}"

    row = {"rate": "1.50", "class": " kap", "date": "2021-03-01"}
    fact = model_of(Loan).model_validate(row)
    (state,) = states_of([fact])
    assert state == '{"date":"2021-03-01","class":"KAP","side":"lend","rate":"1.5"}'
    record = msgspec.json.decode(state, type=Loan)
    assert (record.rate, record.key, fact.key) == (Decimal("1.5"), "2021-03-01/KAP", "2021-03-01/KAP")
    for change, complaint in [
        ({"rate": 0}, "greater than 0"),
        ({"side": "borrow", "rate": None}, "Borrowing has a rate"),
        ({"sequence": 1}, "Extra inputs"),
    ]:
        with pytest.raises(ValidationError, match=complaint):
            model_of(Loan).model_validate(row | change)


def test_every_fact_of_format_1_keeps_its_key_and_its_bytes():
    lines = (Path(__file__).parents[1] / "formats/1/export.jsonl").read_text(encoding="utf-8").splitlines()
    events = [e for e in map(json.loads, lines) if e.get("topic", CANCELLATION) != CANCELLATION]
    assert len({event["topic"] for event in events}) == 17
    for event in events:
        kind, _, key = event["originator_id"].partition(":")
        fact = MODELS[kind].model_validate_json(event["state"])
        assert (fact.key, states_of([fact])) == (key, [event["state"]])
        if kind == "action" and fact.venue in shipped_venues():
            rules = shipped_venues()[fact.venue].rules(fact.ex_date)
            afresh = msgspec.to_builtins(rules.for_action(fact.rounding.model_dump(exclude_none=True)))
            assert json.dumps(afresh) == json.dumps(fact.rules)


CLASS = {"date": "2021-01-04", "class": "K", "type": "future", "venue": "eurex", "underlying": "K", "lot": 1}
ALLOCATION = {"id": "G", "date": "2021-03-01", "trade": "T", "quantity": 1}
ACTION = {"id": "A", "venue": "occ", "underlying": "KAP", "ex_date": "2021-03-22"}
SPLIT = {"kind": "split", "new_shares": 3, "old_shares": 2}


@pytest.mark.parametrize(
    ("typed", "kept"), [("GBp", "GBX"), (" GBp ", "GBX"), ("gbp", "GBP"), ("ZAc", "ZAC")]
)
def test_pence_are_not_pounds(typed, kept):
    assert MODELS["class"].model_validate(CLASS | {"currency": typed}).currency == kept


@pytest.mark.parametrize(
    ("kind", "row", "default"),
    [
        ("class", CLASS, {"expiry_rule": "third_friday"}),
        ("action", ACTION | SPLIT, {"class_terms": [], "cash_in_lieu": {}}),
    ],
)
def test_a_default_typed_and_one_left_out_are_the_same_fact(kind, row, default):
    assert stored(kind, row | default) == stored(kind, row)


def test_an_account_has_one_fact_for_each_date():
    keys = [MODELS["account"](account="A", netting="net", date=day).key for day in (None, "2021-03-01")]
    assert keys == ["A", "2021-03-01/A"]


@pytest.mark.parametrize(
    ("kind", "row", "complaint"),
    [
        ("account", {"account": "A", "netting": "net", "parent": " A"}, "parent: .* its own parent"),
        ("allocation", ALLOCATION, "exactly one receiver"),
        ("allocation", ALLOCATION | {"to_account": "B", "to_member": "M"}, "exactly one receiver"),
        ("class", CLASS | {"currency": "EURO"}, "currency: .* three letters"),
        ("venue", {"name": "v", "ticks": {"strikes": 1}}, "ticks.strikes: .* Write strike,"),
        ("venue", {"name": "v", "like": "occ", "follows": "occ"}, "follows: A venue has one model"),
        ("venue", {"name": "v", "exact_ratio": "no"}, "exact_ratio: It must be a valid boolean"),
        ("venue", {"name": "v", "payment_holidays": ["thanksgiving"]}, "payment_holidays.1: A holiday is"),
    ],
)
def test_a_fact_that_makes_no_sense_is_refused_with_its_field(kind, row, complaint):
    assert re.search(complaint, objection(kind, row))


@pytest.mark.parametrize(
    ("terms", "complaint"),
    [
        ({"kind": "rename"}, "new_underlying: new_underlying is missing"),
        ({"kind": "rename", "class_terms": [{"class": "KAP"}]}, "new_underlying is missing"),
        ({"kind": "rename", "new_underlying": "kap"}, "The new ticker is the old one"),
        ({"kind": "rename", "new_underlying": "B", "contracts": 2}, "does not multiply contracts"),
        ({"kind": "takeover", "cash": 0}, "new_shares is missing"),
        ({"kind": "takeover", "cash": 5, "new_underlying": "B"}, "new_shares is missing"),
        ({"kind": "takeover", "cash": 5, "ratio": 1}, "ratio is no term of a takeover for cash alone"),
        ({"kind": "takeover", "cash": 5, "method": "ratio"}, "cannot adjust"),
        ({"kind": "takeover", "cash": 5, "accelerated_expiry": "2021-03-19"}, "before the ex date"),
        (SPLIT | {"contracts": 1}, "contracts: It must be greater than or equal to 2"),
        (SPLIT | {"method": "subtract"}, "cannot adjust this split"),
        (SPLIT | {"method": "contracts"}, "no whole number of contracts"),
        (SPLIT | {"method": "deliverable", "contracts": 2}, "keeps the number of contracts"),
        (SPLIT | {"method": "deliverable", "ratio": "0.5"}, "has no ratio"),
        (SPLIT | {"kind": "capital_return", "cash": 1, "method": "subtract"}, "cannot be subtracted"),
        ({"kind": "other", "class_terms": [{"class": "K"}, {"class": "k"}]}, "named twice"),
        ({"kind": "other", "class_terms": [{"class": "K", "lots": 1}]}, "class_terms.1.lots: .* Write lot,"),
        ({"kind": "other", "class_terms": [{"class": "K", "deliverable": {}}]}, "deliver nothing"),
    ],
)
def test_terms_that_do_not_fit_together_are_refused(terms, complaint):
    assert re.search(complaint, objection("action", ACTION | terms))


def test_published_class_terms_stand_in_for_those_of_the_kind_and_are_stored_in_order():
    published = [
        {"class": "kap1", "cash": "2.50", "deliverable": {"z": 1, "b": 2}},
        {"class": "KAP", "lot": 150},
    ]
    rules = shipped_venues()["occ"].rules(date(2021, 3, 22)).for_action({})
    state = stored(
        "action", ACTION | {"kind": "other", "class_terms": published, "rules": msgspec.to_builtins(rules)}
    )
    assert (
        '"class_terms":[{"class":"KAP","version":0,"lot":"150"},'
        '{"class":"KAP1","version":0,"deliverable":{"B":"2","Z":"1"},"cash":"2.5"}]'
    ) in state
    action = decoded(1, TOPICS["action"], state)
    assert (action.class_terms[1].deliverable, action.rules) == ({"B": 2, "Z": 1}, rules)
