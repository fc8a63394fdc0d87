"""Lets a test read as a miniature ledger and its expected result."""

import os
import sqlite3
import subprocess
import sys
import textwrap
from contextlib import closing, contextmanager
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

import psycopg
import pytest

from benchmark.servers import until
from commands import Refusal
from ledger.basics.tuning import TUNING_VARIABLE
from projections.replay.worker import SecondProcess

ROOT = Path(__file__).parent.parent
COMMAND = [str(Path(sys.executable).with_name("clearing-ledger"))]

CLASSES = "date,class,type,venue,underlying,lot,style,settlement"
TRADES = "id,date,account,class,expiry,put_call,strike,side,quantity,price"
EXERCISES = "id,date,account,class,expiry,put_call,strike,event,quantity"
PRICES = "date,class,expiry,put_call,strike,price"
SHARES = "date,underlying,price"
PARAMETERS = "date,class,margin_interval,straddle_margin,minimum_margin,short_option_adjustment"

UBI_CLASSES = f"""
    {CLASSES}
    2011-01-03,UBI,option,idem,UBI,500,american,physical
    2011-01-03,UBI,future,idem,UBI,500,,physical
    2011-01-03,2UBI,future,idem,UBI,500,,cash
    2011-01-03,3UBI,option,idem,UBI,500,european,physical
"""

# The terms of Borsa Italiana's notice 11859. With a cum price of 3.524, K is 0.953116 and the lot 525.
RIGHTS_2017 = """
    [[action]]
    id = "UBI-2017"
    venue = "idem"
    underlying = "UBI"
    kind = "rights_issue"
    ex_date = 2017-06-12
    new_shares = 6
    old_shares = 35
    subscription_price = 2.395
"""
CUM_PRICE_2017 = f"""
    {SHARES}
    2017-06-09,UBI,3.524
"""


def action(kind, terms="", *, id="A1", venue="idem", underlying="KAP", ex_date="2021-03-22"):
    """An action's TOML, with a semicolon for each line break. 22 March 2021 is the Monday after an expiry."""
    named = f'id = "{id}"; venue = "{venue}"; underlying = "{underlying}"; kind = "{kind}"'
    return "\n".join(["[[action]]", *f"{named}; ex_date = {ex_date}; {terms}".split(";")])


def classes(venue="idem", symbol="KAP", lot=500, underlying=None):
    """An American option class and a physical futures class, with one symbol."""
    rows = (
        f"2010-01-04,{symbol},{kind},{venue},{underlying or symbol},{lot},," for kind in ("option", "future")
    )
    return "\n".join([CLASSES, *rows])


def files(folder, *texts):
    """Writes each text, or each paragraph of it, as one CSV or TOML file."""
    paragraphs = [
        part.strip() for text in texts for part in textwrap.dedent(text).split("\n\n") if part.strip()
    ]
    paths = []
    for paragraph in paragraphs:
        ending = "toml" if paragraph.startswith("[[") else "csv"
        paths.append(Path(folder) / f"file{len(list(Path(folder).glob('file*'))) + 1}.{ending}")
        paths[-1].write_text(
            "\n".join(line.strip() for line in paragraph.splitlines()) + "\n", encoding="utf-8"
        )
    return paths


def load(ledger, *texts, **options):
    with TemporaryDirectory() as folder:
        return ledger.import_files(*files(folder, *texts), **options)


def refusal(ledger, *texts, **options):
    """The message of an import that must be refused."""
    with pytest.raises(Refusal) as refused:
        load(ledger, *texts, **options)
    return str(refused.value)


def lines(report, columns):
    """The named columns of each row, as shown, with - for no value."""

    def shown(value):
        return "-" if value is None else format(value, "f") if isinstance(value, Decimal) else str(value)

    return [" ".join(shown(row[name]) for name in columns.split()) for row in report]


def run(*arguments, cwd=None, env=None, status=0):
    """Runs the installed command, and checks its exit status."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("CLEARING_LEDGER")}
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        cwd=cwd,
        env={**inherited, "COLUMNS": "80", **(env or {})},
        capture_output=True,
        encoding="utf-8",
        timeout=120,
    )
    assert "Traceback" not in done.stderr
    assert done.returncode == status, done.stderr
    return done


@contextmanager
def database(location):
    """A connection past the product, as an administrator would have. Each statement commits."""
    if not location.startswith("postgres"):
        with closing(sqlite3.connect(location, isolation_level=None)) as connection:
            yield connection
        return
    url, _, schema = location.rpartition("schema=")
    with psycopg.connect(url[:-1], autocommit=True, options=f"-c search_path={schema}") as connection:
        yield connection


def tune(monkeypatch, **settings):
    """Changes thresholds or shortcuts for the rest of a test, in this process and in those that it starts."""
    given = ",".join(f"{name}={value}" for name, value in settings.items())
    monkeypatch.setenv(TUNING_VARIABLE, f"{os.environ.get(TUNING_VARIABLE, '')},{given}")


def leave_it_to_the_child(monkeypatch):
    """The first process asks for a shared job's results only when the second has found them all."""
    results = SecondProcess.results

    def patient(process, work):
        until(lambda: len(process._done) == len(process._groups))
        return results(process, work)

    monkeypatch.setattr(SecondProcess, "results", patient)


def let_the_child_begin(monkeypatch):
    """The first process starts on work in parts only when the second has sent a part of its first group."""
    parts = SecondProcess.parts

    def patient(process, work):
        until(lambda: process._parts)
        return parts(process, work)

    monkeypatch.setattr("os.cpu_count", lambda: 2)
    monkeypatch.setattr(SecondProcess, "parts", patient)


def without_chance_doubts(report):
    """The findings, less the doubts that random figures raise: a price jumps, or two actions agree."""
    by_chance = ("action missing?", "check the price", "adjusted twice", "the ex date and the prices")
    return [text for text in report.findings if not any(words in text for words in by_chance)]
