"""Commands that look at the log itself."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from commands.cli.app import Asked, Date, KnownAt, Shown, Where, command
from commands.cli.output import Format, check_destination, progress_bar, save
from ledger.errors import Refusal

PANEL = "Audit"
EVENTS_IN_A_TABLE = 50
LAST_SEQUENCE = 2**62


@command(PANEL, "history --account HOUSE --class UBI1 --strike 3.2406")
def history(
    asked: Asked,
    shown: Shown,
    where: Where,
    date: Date = None,
    expiry: Annotated[str | None, Option(metavar="YYYY-MM", help="Only this expiry.")] = None,
    put_call: Annotated[str | None, Option(metavar="C|P|F", help="Only calls, puts or futures.")] = None,
    strike: Annotated[str | None, Option(metavar="NUMBER", help="Only this strike, old or new.")] = None,
) -> None:
    """A position's life through each adjustment, under its old or new symbol."""
    with where.ledger() as ledger:
        shown.to.show(ledger.history(date, expiry=expiry, put_call=put_call, strike=strike, **asked.query))


@command(PANEL, "diff --date 2017-06-13 --before 36 --after 37")
def diff(
    asked: Asked,
    shown: Shown,
    where: Where,
    date: Date = None,
    before: Annotated[
        str | None, Option(metavar="POINT", help="The earlier point. Default: one write back.")
    ] = None,
    after: Annotated[str | None, Option(metavar="POINT", help="The later point. Default: the head.")] = None,
) -> None:
    """What differs between two points of the log, and the events that caused it."""
    if after and asked.known_at:
        raise Refusal("--after and --known-at both name the later point", "Give one of them")
    with where.ledger() as ledger:
        report = ledger.diff(
            date,
            before=before,
            after=after or asked.known_at,
            account=asked.account,
            symbol=asked.symbol,
            underlying=asked.underlying,
        )
    shown.to.show(report)


@command(PANEL, "breaks")
def breaks(
    asked: Asked,
    shown: Shown,
    where: Where,
    date: Annotated[str | None, Option(metavar="YYYY-MM-DD", help="Only up to this day.")] = None,
) -> None:
    """Recorded facts that cannot be applied."""
    with where.ledger() as ledger:
        shown.to.show(ledger.breaks(date, **asked.query))


@command(PANEL, "log --corrections", "log --kind trade --key T1")
def log(
    asked: Asked,
    shown: Shown,
    where: Where,
    date: Annotated[str | None, Option(metavar="YYYY-MM-DD", help="Only facts of this business day.")] = None,
    kind: Annotated[str | None, Option("--kind", metavar="KIND", help="Only this kind of fact.")] = None,
    key: Annotated[
        str | None, Option("--key", metavar="KEY", help="With --kind: one fact's versions.")
    ] = None,
    corrections: Annotated[
        bool, Option("--corrections", help="Only amendments, cancellations and reinstatements.")
    ] = False,
    after: Annotated[
        int,
        Option(metavar="N", min=0, max=LAST_SEQUENCE, show_default=False, help="Only events after this one."),
    ] = 0,
    before: Annotated[
        int | None, Option(metavar="N", min=1, max=LAST_SEQUENCE, help="Only events before this one.")
    ] = None,
    limit: Annotated[
        int | None,
        Option(
            metavar="N",
            min=1,
            max=LAST_SEQUENCE,
            help=f"The latest so many. Default: {EVENTS_IN_A_TABLE} in a table, else all.",
        ),
    ] = None,
) -> None:
    """The events: who recorded what, when, why and from which file."""
    limit = limit or (EVENTS_IN_A_TABLE if shown.to.format is Format.table else None)
    with where.ledger() as ledger:
        report = ledger.log(
            date,
            kind=kind,
            key=key,
            corrections=corrections,
            after=after,
            before=before,
            limit=limit,
            **asked.query,
        )
    shown.to.show(report)


@command(PANEL, "verify", "verify --head HASH")
def verify(
    shown: Shown,
    where: Where,
    head: Annotated[
        str | None, Option(metavar="HASH", help="A head kept elsewhere, which the chain must hold.")
    ] = None,
) -> None:
    """Check the sequence, the hash chain and every checkpoint, and print the head."""
    with where.ledger() as ledger, progress_bar("Verifying") as progress:
        report = ledger.verify(head, progress=progress)
    shown.to.show(report)


@command(PANEL, "rebuild")
def rebuild(shown: Shown, where: Where) -> None:
    """Replay the whole log, and make every checkpoint anew."""
    with where.ledger() as ledger, progress_bar("Rebuilding") as progress:
        report = ledger.rebuild(progress=progress)
    shown.to.show(report)


@command(PANEL, "export --output backup.jsonl")
def export(
    where: Where,
    file: Annotated[Path | None, Argument(metavar="[FILE]", help="Default: standard output.")] = None,
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="The same as FILE.")] = None,
    known_at: KnownAt = None,
) -> None:
    """Write the log as JSON Lines: a backup that plain Python can verify."""
    if file and output:
        raise Refusal("Two files are named", "Give FILE or --output")
    if path := file or output:
        check_destination(path)
    with where.ledger() as ledger:
        save(path, ledger.export(known_at=known_at))


@command(PANEL, "restore backup.jsonl --db restored.db")
def restore(
    file: Annotated[Path, Argument(metavar="FILE", help="What `export` wrote.")], shown: Shown, where: Where
) -> None:
    """Load an export into an empty ledger, with the same hashes."""
    with where.ledger() as ledger, progress_bar("Restoring") as progress:
        report = ledger.restore(file, progress=progress)
    shown.to.show(report)
