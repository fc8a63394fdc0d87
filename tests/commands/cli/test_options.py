"""Every option that a command takes is obeyed or refused.

Each command runs in this process, with and without each of its options, on a fresh copy of one ledger. The
two runs must differ in their output, in the events that they record or in the files that they leave.
"""

import gc
import io
import json
import os
import re
import shlex
import shutil
from contextlib import chdir, redirect_stderr, redirect_stdout
from functools import cache
from itertools import count, permutations
from pathlib import Path
from typing import NamedTuple

import openpyxl
import pytest

from commands import Ledger, Refusal
from commands.api import REPORTS
from commands.web import server
from ledger.basics import logs
from tests.books import two_shares
from tests.books.desk import new_key
from tests.commands.cli.declared import COMMANDS, PROGRAM
from tests.commands.cli.option_table import FILES, IMPLIED, OWN, RIGHTS, SHARED, USUAL, Trial
from tests.support import ROOT, database

VOLATILE = re.compile(
    r"\b[0-9a-f]{12,64}\b|\d{4}-\d\d-\d\d[T ]\d\d:[\d:.]+|(?<=seconds\W)\W*[\d.]+|(?<=\"bytes\":) ?\d+"
)
PLUMBING = ("--db", "--verbose", "--log-json", "--lock-timeout", "--format", "--output")


def options_of(name):
    return {p.opts[0]: p for p in COMMANDS[name].params if p.param_type_name == "option"}


def trial_of(name, flag):
    default = Trial() if flag == "--by" else None
    return OWN.get((name, flag), SHARED.get(flag, default))


def spellings(name, flag):
    """The arguments that try an option. Without a value in the table, each choice but the default."""
    option, trial = options_of(name)[flag], trial_of(name, flag)
    if option.is_flag:
        return [(flag,)]
    choices = (option.metavar or "").split("|")[1:]
    return [(flag, str(value)) for value in ([trial.value] if trial.value else choices)]


def with_options(arguments, *options):
    """An option takes the place of an earlier value."""
    for given in options:
        place = arguments.index(given[0]) if given[0] in arguments else len(arguments)
        arguments = (*arguments[:place], *given, *arguments[place + len(given) :])
    return arguments


def say_what_would_be_served(ledger, host, port, access, announce):
    print(ledger.point().sequence, host, port, sorted(access.names), access.token)


class Outcome(NamedTuple):
    refusal: str | None
    status: int
    output: str
    events: tuple
    files: frozenset
    remarks: str

    @property
    def effect(self):
        return self[1:5]


class Desk:
    """A folder with the ledger and the files of the table."""

    def __init__(self, folder):
        self.original, self._copies = folder / "original", (folder / str(n) for n in count())
        self.original.mkdir()
        self.run = cache(self.run_afresh)
        for name, text in FILES.items():
            self._write(name, text)
        with chdir(self.original), Ledger("ledger.db") as ledger:
            two_shares.write(ledger, folder)
            self.ids, self.head = two_shares.ids(ledger), ledger.point().sequence
            Path("export.jsonl").write_bytes(b"".join(ledger.export(known_at=self.ids["early"])))
            ledger.advices("RIGHTS", "earlier-advices", cum_price=11)
            new_key(Path("key").absolute())

    def _write(self, name, text):
        (self.original / name).write_text(text + "\n", encoding="utf-8")
        if name in ("import.csv", "assign.csv", "reconcile.csv"):
            stem = name.removesuffix(".csv")
            (self.original / f"{stem}-ebcdic.csv").write_text(text + "\n", encoding="cp037")
            workbook = openpyxl.Workbook()
            second = text.replace("N1", "N2").replace("C,7,1,3", "C,7,1,4").replace("account", "Acct")
            for sheet, table in ((workbook.active, text), (workbook.create_sheet("Second"), second)):
                for line in table.splitlines():
                    sheet.append(line.split(","))
            workbook.save(self.original / f"{stem}.xlsx")

    def usual(self, name, flag=None):
        """The arguments of the run without the option. JSON has no title that would repeat the option."""
        beside = flag and trial_of(name, flag).beside
        typed = shlex.split(beside or USUAL.get(name, ""))
        as_json = "--format" in options_of(name)
        return (name, *typed, *(("--format", "json") if as_json else ()))

    def run_afresh(self, arguments):
        folder = next(self._copies)
        shutil.copytree(self.original, folder)
        out, err, refusal = io.TextIOWrapper(io.BytesIO(), encoding="utf-8"), io.StringIO(), None
        with chdir(folder), redirect_stdout(out), redirect_stderr(err), pytest.MonkeyPatch.context() as patch:
            for variable in [name for name in os.environ if name.startswith("CLEARING_LEDGER")]:
                patch.delenv(variable)
            patch.setenv("CLEARING_LEDGER_ACTOR", "clerk")
            patch.setattr(logs, "_logger", None)
            patch.setattr(server, "serve", say_what_would_be_served)
            try:
                PROGRAM.main([text.format(**self.ids) for text in arguments], "clearing-ledger")
            except SystemExit as ended:
                status = ended.code
                assert status != 2, err.getvalue()
            except Refusal as refused:
                status, refusal = 2, str(refused)
            finally:
                gc.enable()
        out.flush()
        output = VOLATILE.sub("0", out.buffer.getvalue().decode(errors="replace"))
        files = self._new_files(folder)
        outcome = Outcome(
            refusal, status, output, self._events(folder), files, VOLATILE.sub("#", err.getvalue())
        )
        shutil.rmtree(folder)
        return outcome

    def _new_files(self, folder):
        """Their names, and the text of those that are advices."""
        new = [p for p in folder.rglob("*") if not (self.original / p.relative_to(folder)).exists()]
        texts = [VOLATILE.sub("0", path.read_text("utf-8")) for path in new if path.suffix == ".html"]
        return frozenset([*(path.name for path in new), *texts])

    def _events(self, folder):
        with database(str(folder / "ledger.db")) as ledger:
            events = ledger.execute("SELECT topic, state FROM stored_events WHERE sequence > ?", [self.head])
            writes = ledger.execute("SELECT actor, reason FROM writes WHERE last_sequence > ?", [self.head])
            return tuple(VOLATILE.sub("#", str(row)) for row in (*events, *writes))


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    return Desk(tmp_path_factory.mktemp("options"))


def test_the_table_has_every_option_and_no_other():
    declared = {(name, flag) for name in COMMANDS for flag in options_of(name)}
    assert [pair for pair in sorted(declared) if trial_of(*pair) is None] == []
    assert OWN.keys() - declared == set()
    assert SHARED.keys() - {flag for _, flag in declared} == set()
    assert USUAL.keys() - COMMANDS.keys() == set()


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMANDS)
def test_each_option_changes_the_result_or_is_refused(desk, name):
    usual = desk.run(desk.usual(name))
    assert usual.refusal is None
    # Otherwise every option would seem to change something.
    assert desk.run_afresh(desk.usual(name)) == usual
    faults = [fault for flag in options_of(name) for fault in faults_of(desk, name, flag)]
    assert not faults, "\n".join(faults)


def faults_of(desk, name, flag):
    trial = trial_of(name, flag)
    if trial is None:
        yield f"{flag} is not in option_table.py"
        return
    if trial.tested_in:
        assert flag in (ROOT / trial.tested_in).read_text(encoding="utf-8")
        return
    usual = desk.usual(name, flag)
    assert spellings(name, flag), f"{flag} needs a value in option_table.py"
    for given in spellings(name, flag):
        without, tried = desk.run(usual), desk.run(with_options(usual, given))
        if trial.refused is not None:
            if without.refusal or tried.refusal is None or trial.refused not in tried.refusal:
                yield f"{shlex.join(given)} is not refused as the table says: {tried.refusal}"
        elif tried.refusal:
            yield f"{shlex.join(given)} is refused: {tried.refusal}"
        elif tried.remarks == without.remarks if trial.remarks else tried.effect == without.effect:
            yield f"{shlex.join(given)} changes nothing"


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in COMMANDS if name in REPORTS])
def test_no_option_of_a_report_makes_it_ignore_another(desk, name):
    """A filter, for example, holds at every level of --by, and over a period as on one day."""
    flags = [flag for flag in options_of(name) if flag not in PLUMBING and not trial_of(name, flag).beside]
    usual, ignored = desk.usual(name), []
    for first, second in permutations([given for flag in flags for given in spellings(name, flag)], 2):
        both = first[0] != second[0] and desk.run(with_options(usual, *sorted([first, second])))
        if both and both.refusal is None:
            one, other = (desk.run(with_options(usual, given)) for given in (first, second))
            # The second option has nothing to change where it would keep all the rows of the first.
            keeps_all = all(row in rows_of(other) for row in rows_of(one))
            if both.effect == one.effect and not keeps_all and (name, first[0], second[0]) not in IMPLIED:
                ignored.append(f"{shlex.join(second)} beside {shlex.join(first)}")
    assert not ignored, "\n".join(ignored)


def rows_of(outcome):
    return json.loads(outcome.output)


@pytest.mark.parametrize("name", COMMANDS)
def test_an_empty_value_is_refused(name):
    """It comes from an unset variable, as in --account "$CLIENT", and must not give the whole book."""
    for flag, option in options_of(name).items():
        if not option.is_flag and flag != "--reason":
            with pytest.raises(Refusal, match=f"{flag} is empty"):
                COMMANDS[name].make_context(name, [flag, " "])


@pytest.mark.parametrize(
    "name",
    [name for name in COMMANDS if {"--format", "--output"} <= {*options_of(name)} and name != "evidence"],
)
@pytest.mark.slow
def test_a_result_goes_to_the_output_file_and_nowhere_else(desk, name):
    """The output file of `evidence` is its pack."""
    outcome = desk.run(with_options(desk.usual(name), ("--output", "out.json")))
    assert ("out.json" in outcome.files, outcome.output) == (True, "")


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("--db ledger.db demo", "does not use your ledger"),
        ("--db ledger.db template trade", "does not use your ledger"),
        ("cash --date 2021-03-10 --to 2021-03-11", "one or the other"),
        ("diff --after 20 --known-at 30", "two names for one thing"),
        ("log --key T1", "kind"),
        ("positions --format beancount", "Only `journal`"),
        ("reconcile reconcile.csv --actor anna", "Add --record"),
        ("reconcile reconcile.csv --party BROKER", "Add --record"),
        ("reconcile reconcile.csv --propose", "Add --record"),
        ("reconcile reconcile.csv --without-fees", "for a statement of cash"),
        ("reconcile cash.csv --net", "for a statement of positions"),
        ("reconcile cash.csv --action KAP-2021-03-10", "Leave out --action"),
        ("reconcile cash.csv --sheet Cash", "workbook"),
        ("import import.csv --sheet Trades", "workbook"),
        ("evidence --action KAP-2021-03-10 --from 2021-03-01", "or of a period"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(desk, typed, words):
    assert words in desk.run(tuple(typed.split())).refusal


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("import import.csv --date 2021-03-10", "--date is not used"),
        ("reconcile reconcile.csv --tolerance 5", "compared exactly"),
        ("reconcile adjusted.csv --action KAP-2021-03-10 --covered accounts", "--covered leaves nothing out"),
        ("reconcile parameters.csv --account KAP-A", "--account leaves nothing out"),
        (f"ratio {RIGHTS} --lot 500".replace("--cum-price 10", "--cum-price 4"), "adjusts nothing"),
    ],
)
def test_an_option_for_which_the_input_has_nothing_gets_a_note(desk, typed, words):
    assert words in desk.run(tuple(typed.split())).remarks


def test_the_breaks_of_a_class_leave_out_those_of_a_related_class_and_say_so(desk):
    outcome = desk.run((*desk.usual("breaks"), "--class", "OTH"))
    assert [row["account"] for row in rows_of(outcome)] == ["OTH-B", "OTH-B"]
    assert "leave out 2 facts" in outcome.remarks


def test_the_log_of_a_share_has_no_trade_on_the_share_that_bids_for_it(desk):
    found = rows_of(desk.run((*desk.usual("log"), "--kind", "trade", "--underlying", "OTH")))
    assert {json.loads(row["content"])["class"] for row in found} == {"OTH"}


def test_the_parameters_of_an_account_are_those_of_the_classes_that_it_holds(desk):
    found = rows_of(desk.run((*desk.usual("parameters"), "--account", "KAP-A", "--date", "2021-03-05")))
    assert [(row["class"], row["type"]) for row in found] == [("KAP", "option")]
