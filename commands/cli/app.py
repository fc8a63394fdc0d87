"""The application, and the options that commands share."""

import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, fields
from enum import StrEnum
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from commands.api import Ledger, Query, Writing
from commands.api.core import Proposing, Signing
from commands.api.declaration import ACCOUNT, CLASS, KNOWN_AT, UNDERLYING, Parameter
from commands.cli.output import Format, Output, tell
from commands.cli.parser import Command, Group, expanded, refuse_two_values
from commands.cli.progress import without_progress
from ledger.basics import logs
from ledger.basics.errors import Refusal

if TYPE_CHECKING:
    from commands.readers import ReadOptions

app = typer.Typer(
    cls=Group,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)

_COMMON = "Ledger and output"
Db = Annotated[
    str | None,
    Option(
        metavar="PATH|URL",
        help="A SQLite file or a postgresql:// URL. Default: $CLEARING_LEDGER_DB, else ./ledger.db.",
        rich_help_panel=_COMMON,
    ),
]
Verbose = Annotated[
    bool, Option("--verbose", "-v", help="Log each step to standard error.", rich_help_panel=_COMMON)
]
LogJson = Annotated[bool, Option("--log-json", help="Log as JSON lines.", rich_help_panel=_COMMON)]
Date = Annotated[
    str | None,
    Option("--date", metavar="YYYY-MM-DD", help="The close of this day. Default: the ledger's latest."),
]
KnownAt = Annotated[str | None, Option(metavar="POINT", help=KNOWN_AT.help)]
Actor = Annotated[
    str | None, Option(metavar="NAME", help="Who. Default: $CLEARING_LEDGER_ACTOR, else your login.")
]
_given_before_command: dict[str, str | None] = {"db": None}


@dataclass
class LedgerOptions:
    db: Db = None
    verbose: Verbose = False
    log_json: LogJson = False
    lock_timeout: Annotated[
        str | None,
        Option(
            metavar="SECONDS",
            help="How long to wait for a lock, or inf. Default: $CLEARING_LEDGER_LOCK_TIMEOUT, else 10.",
            rich_help_panel=_COMMON,
        ),
    ] = None

    def __post_init__(self) -> None:
        if self.verbose or self.log_json:
            logs.switch_on(as_json=self.log_json)

    @property
    def named(self) -> bool:
        return self.db is not None or _given_before_command["db"] is not None

    def ledger(self) -> Ledger:
        refuse_two_values("--db", _given_before_command["db"], self.db)
        return Ledger(
            _given_before_command["db"] if self.db is None else self.db,
            lock_timeout=self.lock_timeout,
            on_wait=lambda text: tell("Note: ", text, "blue"),
        )


def refuse_a_ledger(name: str) -> None:
    """For a command that has no --db of its own. The option can still be given before the command."""
    if _given_before_command["db"] is not None:
        raise Refusal(f"`{name}` does not use your ledger", "Leave out --db")


@dataclass
class OutputOptions:
    format: Annotated[
        Format | None,
        Option(
            "--format",
            metavar="FORMAT",
            help="table, csv, json, xlsx or parquet. Default: by the ending of --output, else table.",
            rich_help_panel=_COMMON,
        ),
    ] = None
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="Write to this file.", rich_help_panel=_COMMON),
    ] = None

    def __post_init__(self) -> None:
        # Checked now, so that no write is made whose receipt then has nowhere to go.
        self.to = Output(self.format, self.output)


@dataclass
class JournalOutputOptions(OutputOptions):
    format: Annotated[
        Format | None,
        Option(
            "--format",
            metavar="FORMAT",
            help="As for any report, or beancount. Default: by the ending of --output, else table.",
            rich_help_panel=_COMMON,
        ),
    ] = None

    def __post_init__(self) -> None:
        self.to = Output(self.format, self.output, of_journal=True)


def _filter(declared: Parameter) -> Any:
    return Option(f"--{declared.name}", metavar=declared.metavar, help=f"{declared.help} Repeatable.")


@dataclass
class FilterOptions:
    known_at: KnownAt = None
    account: Annotated[list[str] | None, _filter(ACCOUNT)] = None
    symbol: Annotated[list[str] | None, _filter(CLASS)] = None
    underlying: Annotated[list[str] | None, _filter(UNDERLYING)] = None

    @property
    def query(self) -> Query:
        return {
            "known_at": self.known_at,
            "account": self.account or None,
            "symbol": self.symbol or None,
            "underlying": self.underlying or None,
        }


def _typed_passphrase(path: str) -> str | None:
    import getpass

    with suppress(EOFError), without_progress():
        return getpass.getpass(f"Passphrase for {path}: ") if sys.stdin and sys.stdin.isatty() else None
    return None


@dataclass
class KeyOptions:
    key_file: Annotated[
        str | None,
        Option(
            "--key", metavar="FILE", help="Sign with this OpenSSH private key. Default: $CLEARING_LEDGER_KEY."
        ),
    ] = None

    @property
    def signing(self) -> Signing:
        return {"key_file": self.key_file, "passphrase": _typed_passphrase}


@dataclass
class ProposeOptions(KeyOptions):
    """Every command that writes takes these, by themselves or as part of `WriteOptions`."""

    propose: Annotated[
        bool, Option("--propose", help="Record it as a proposal, for a second person to approve.")
    ] = False

    @property
    def proposing(self) -> Proposing:
        return {**self.signing, "propose": self.propose}


@dataclass
class WriteOptions(ProposeOptions):
    reason: Annotated[str | None, Option(metavar="TEXT", help="Why. A correction needs one.")] = None
    actor: Actor = None
    dry_run: Annotated[bool, Option("--dry-run", help="Write nothing, and show what would change.")] = False
    accept_breaks: Annotated[
        bool, Option("--accept-breaks", help="Record it even if facts then cannot be applied.")
    ] = False

    @property
    def writing(self) -> Writing:
        return {
            **self.proposing,
            "reason": self.reason,
            "actor": self.actor,
            "dry_run": self.dry_run,
            "accept_breaks": self.accept_breaks,
        }


class DecimalMark(StrEnum):
    point = "point"
    comma = "comma"


class DateOrder(StrEnum):
    dmy = "dmy"
    mdy = "mdy"


_FILES = "Reading files"


@dataclass
class FileOptions:
    kind: Annotated[
        str | None,
        Option(
            "--kind",
            metavar="KIND",
            help="What the rows are. Default: by the header.",
            rich_help_panel=_FILES,
        ),
    ] = None
    decimal: Annotated[
        DecimalMark | None,
        Option(metavar="point|comma", help="Settles numbers such as 1.000.", rich_help_panel=_FILES),
    ] = None
    date_order: Annotated[
        DateOrder | None,
        Option(metavar="dmy|mdy", help="Settles dates such as 06/07/2017.", rich_help_panel=_FILES),
    ] = None
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="Such as cp1252.", rich_help_panel=_FILES)
    ] = None
    sheet: Annotated[
        str | None, Option(metavar="NAME", help="Read only this sheet of a workbook.", rich_help_panel=_FILES)
    ] = None
    mapping: Annotated[
        list[Path] | None,
        Option(
            "--map",
            metavar="FILE",
            help="A mapping of your own columns and values. Repeatable, if each names its files.",
            rich_help_panel=_FILES,
        ),
    ] = None

    def options(self, date: str | None = None) -> "ReadOptions":
        from commands.readers import ReadOptions
        from projections.replay.points import business_date

        return ReadOptions(date=business_date(date), **{**vars(self), "mapping": self.mapping or None})


_GROUPS = (
    LedgerOptions,
    OutputOptions,
    JournalOutputOptions,
    FilterOptions,
    KeyOptions,
    ProposeOptions,
    WriteOptions,
    FileOptions,
)


def command(
    panel: str, *examples: str, name: str | None = None
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Registers a command. A parameter typed as one of the groups above stands for all its options."""

    def register(function: Callable[..., None]) -> Callable[..., None]:
        own = inspect.signature(function).parameters
        groups: dict[str, Any] = {key: p.annotation for key, p in own.items() if p.annotation in _GROUPS}
        parameters = [p for key, p in own.items() if key not in groups]
        parameters += [p for group in groups.values() for p in inspect.signature(group).parameters.values()]

        @wraps(function)
        def run(**given: Any) -> None:
            given = {key: expanded(value) for key, value in given.items()}
            built = {
                key: group(**{f.name: given.pop(f.name) for f in fields(group)})
                for key, group in groups.items()
            }
            function(**built, **given)

        run.__annotations__ = {p.name: p.annotation for p in parameters}
        vars(run)["__signature__"] = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in parameters])
        epilog = "\n\n".join(f"Example: clearing-ledger {example}" for example in examples)
        app.command(name or function.__name__, cls=Command, rich_help_panel=panel, epilog=epilog)(run)
        return function

    return register


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"clearing-ledger {version('clearing-ledger')}")
        raise typer.Exit


@app.callback(epilog="Example: clearing-ledger demo\n\nExit status: 0 done, 1 done with findings, 2 refused.")
def _before_command(
    db: Db = None,
    verbose: Verbose = False,
    log_json: LogJson = False,
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """An event-sourced ledger for listed equity derivatives and their corporate actions."""
    _given_before_command["db"] = LedgerOptions(db, verbose, log_json).db
