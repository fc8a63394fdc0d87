"""No kind of fact is stored and then never read."""

import re
import shutil

import pytest

from commands import Ledger
from commands.api import REPORTS
from commands.readers.layouts import fact_layouts
from commands.readers.templates import TEMPLATES
from ledger.facts import KINDS
from tests.support import ROOT, load

TABLES = [layout.name for layout in fact_layouts()]
# The last cum day and the ex date of the templates' action, and the day of their trades and fee.
DAYS = ("2017-06-05", "2017-06-09", "2017-06-12")
# These would show any event, whether or not it has an effect.
OF_EVENTS = ("log", "diff")
# A future that counts the example's dividend.
MORE = """
    date,class,type,venue,underlying,lot,style,settlement
    2017-01-02,UF8,dividend_future,euronext,UBI,10000,,cash

    id,date,account,class,expiry,put_call,strike,side,quantity,price
    M1,2017-05-02,HOUSE,UF8,2017-05-26,,,buy,1,0.1
"""


def answers(ledger):
    dated = [name for name, report in REPORTS.items() if report.parameter("date") and name not in OF_EVENTS]
    for day in DAYS:
        yield from ((name, day, getattr(ledger, name)(date=day).rows) for name in dated)
    yield "valuation", "USD", ledger.valuation(DAYS[1], currency="USD").rows
    yield "cash", "May", ledger.cash("2017-05-31", since="2017-05-01").rows
    yield "positions", "by ISIN", ledger.positions(DAYS[1], underlying="XX0000000025").rows


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("templates")
    for kind in TABLES:
        (folder / f"{kind}.txt").write_text(TEMPLATES[kind], encoding="utf-8")
    with Ledger(folder / "ledger.db") as ledger:
        ledger.import_files(*folder.glob("*.txt"))
        load(ledger, MORE)
        before = list(answers(ledger))
    return folder / "ledger.db", before


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.slow
def test_without_the_example_of_a_kind_some_report_changes(examples, tmp_path, kind):
    path, before = examples
    with Ledger(shutil.copy(path, tmp_path)) as ledger:
        keys = {row["key"] for row in ledger.log(kind=kind) if row["file"].endswith(".txt")}
        assert keys, "The kind needs an example in templates.py"
        for key in sorted(keys):
            ledger.cancel(kind, key, reason="To see its effect", accept_breaks=True)
        assert any(now != was for now, was in zip(answers(ledger), before, strict=True))


@pytest.mark.slow
def test_a_write_that_bears_on_nothing_changes_no_report(examples, tmp_path):
    """Otherwise every kind would seem to have an effect."""
    path, before = examples
    with Ledger(shutil.copy(path, tmp_path)) as ledger:
        load(ledger, "date,currency,base,rate\n2017-06-09,GBP,CHF,1.23")
        ledger.cancel("fx_rate", ledger.log(limit=1).rows[0]["key"], reason="To see its effect")
        assert list(answers(ledger)) == before


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in TABLES])
def test_a_projection_names_each_kind_that_no_table_holds(kind):
    names = re.compile(rf'\b{KINDS[kind].__name__}\b|"{kind}"')
    assert any(names.search(path.read_text(encoding="utf-8")) for path in ROOT.glob("projections/**/*.py"))
