import json
from datetime import date
from decimal import Decimal

import pytest

POSITION = {"account": "=A", "class": "KAP", "expiry": date(2021, 6, 18), "put_call": None, "long": 4}
REPORTED = POSITION | {"expiry": "2021-06-18", "underlying": "KAP"}


def test_the_ledgers_own_reports_read_back(statement, workbook):
    def as_text(book):
        book["Positions"]["A2"].data_type = "s"

    for content in (
        "account,class,expiry,put_call,long,underlying\n'=A,KAP,2021-06-18,,4,KAP\n",
        "[\n" + json.dumps(REPORTED) + "\n]",
        workbook(as_text, Positions=[list(POSITION), list(POSITION.values())]),
    ):
        found, problems = statement(content)
        assert not problems
        assert (found.layout, found.columns) == ("positions", set(POSITION))
        assert (found.rows, found.lines) == ([POSITION], [2])


def test_the_header_chooses_the_layout(statement):
    found, _ = statement("Conto;Classe;Scadenza;Posizione netta\nA;KAP;GIU21;-3\n")
    assert (found.layout, found.rows[0]["net"], found.labels["net"]) == ("positions", -3, "Posizione netta")
    found, _ = statement("Conto;Importo\nA;-1.250,50\n")
    assert (found.layout, found.rows) == ("cash", [{"account": "A", "amount": Decimal("-1250.5")}])


def test_json_has_a_decimal_point(statement):
    found, _ = statement('[{"account": "A", "amount": "1.250"}, {"amount": 0.1, "account": 7}]')
    assert found.rows == [
        {"account": "A", "amount": Decimal("1.25")},
        {"account": "7", "amount": Decimal("0.1")},
    ]


def test_an_empty_report_needs_its_kind(statement):
    assert "--kind" in str(statement("[]")[1][0])
    assert statement("[]", kind="cash")[0].rows == []


@pytest.mark.parametrize(
    "second",
    [
        '{"account": "A", "amount": NaN}]',
        '{"account": "A", "amount": [1]}]',
        '{"amount": 1, "amount": 2}]',
        "{",
        "7]",
    ],
)
def test_a_statement_with_a_problem_is_withheld(statement, second):
    found, problems = statement('[{"account": "A", "amount": 1},\n' + second)
    assert (found, [problem.line for problem in problems]) == (None, [2])


def test_position_reports_give_their_closing_balances(statement, fix):
    for content in (
        fix("AP 715=20210322 1=A 55=KAP 200=202106 702=2 703=SOD 704=9 705=9 703=FIN 705=2"),
        '<FIXML><PosRpt BizDt="2021-03-22"><Pty R="38" ID="A"/><Instrmt Sym="KAP" MMY="202106"/>'
        '<Qty Typ="SOD" Long="9"/><Qty Typ="FIN" Short="2"/></PosRpt></FIXML>',
    ):
        found, _ = statement(content)
        assert found.layout == "positions"
        assert found.rows == [
            {
                "date": date(2021, 3, 22),
                "account": "A",
                "class": "KAP",
                "expiry": "2021-06",
                "long": 0,
                "short": 2,
            }
            | dict.fromkeys(("put_call", "strike", "version", "isin", "code"))
        ]


def test_an_opening_balance_is_not_taken_for_the_close(statement, fix):
    found, (problem,) = statement(fix("AP 715=20210322 1=A 55=KAP 200=202106 703=SOD 704=9"))
    assert (found, problem.column) == (None, "PosType (703)")
