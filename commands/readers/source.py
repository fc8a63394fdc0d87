"""What every reader hands to an import."""

import datetime as dt
import os
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ledger.basics.errors import Problem, Remarks

# record   A plain fact.
# changes  A fact that is skipped where the same terms already stand on its date.
# replace  The file corrects an earlier fact.
# restate  The same, but the earlier fact may never have been sent.
# cancel   The file withdraws an earlier fact. Such a row needs only its `id`.
# void     The row is marked as no longer in force, and may never have been recorded.
# object   A message disputes a trade, and records nothing.
Intent = Literal["record", "changes", "replace", "restate", "cancel", "void", "object"]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What a user can say about files that do not say it themselves."""

    kind: str | None = None
    date: dt.date | None = None
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    encoding: str | None = None
    sheet: str | None = None
    # One mapping, or several that each name their `files`.
    mapping: Path | Sequence[Path] | None = None

    @property
    def mappings(self) -> list[Path]:
        given = [self.mapping] if isinstance(self.mapping, str | os.PathLike) else self.mapping or []
        return [Path(path) for path in given]


class Objection(NamedTuple):
    # The type of its message, such as 35=Q, and what that does to a trade.
    code: str
    verb: str
    # Otherwise its date is only the day on which it was sent.
    has_trade_date: bool
    of_a_cancellation: bool


class MessageIds(NamedTuple):
    """Who sent a FIX message, and every id under which it tells of a trade."""

    is_fill: bool = False
    sender: str = ""
    target: str = ""
    order: str = ""
    execution: str = ""
    trade: str = ""
    report: str = ""
    # It is marked as the report of one leg of a strategy.
    is_leg: bool = False


class Message(NamedTuple):
    """How a FIX report names one trade. None of these ids need be unique beyond its day."""

    # TradeID; failing that, the id of the report or the execution with which the trade began.
    name: str
    ids: MessageIds
    # The earlier reports or executions that it corrects.
    corrects: tuple[str, ...] = ()
    # Which leg of a strategy's report it is, such as /2.
    leg: str = ""
    # A leg with a report of its own, which may share its ids with the other legs.
    is_leg: bool = False
    # Both sides are reported under this name, so the side is part of the id.
    by_side: bool = False
    # How many trades the report gives in all.
    trades: int = 1
    resent: bool = False
    original_date: dt.date | None = None
    # The earlier report to which a new one refers, as an acceptance does to a submission.
    follows: str = ""
    # It says that the trade may have been told before, perhaps under other ids.
    previously_reported: bool = False
    # The fill of the same trade, which the file also has.
    fill: MessageIds | None = None
    # It is the second message of a trade that its fill or its report has recorded, and only adds its ids.
    completes: bool = False
    # What a mapping says: that all senders share their ids, and that only an id makes two messages one trade.
    senders_share_ids: bool = False
    books_lookalikes: bool = False
    # What the ids of this sender's trades start with, where a mapping keeps senders apart.
    prefix: str = ""
    # The trade that a new report names as its original.
    succeeds: str = ""
    objection: Objection | None = None

    @property
    def has_trade_id(self) -> bool:
        return bool(self.ids.trade)

    @property
    def report(self) -> str:
        return self.ids.report

    @property
    def execution(self) -> str:
        return self.ids.execution


class Charge(NamedTuple):
    fee: Decimal | None
    # Perhaps only a sign such as $, or None; the class then has the currency.
    currency: str | None
    type: str | None = None


class RowDoubt(NamedTuple):
    """A row of trades that may mean something else than it is read as. The import decides what follows."""

    code: str
    trade: str
    problem: Problem
    # The other meaning is the likelier one, so a file that is new to the ledger is refused.
    is_likely: bool = False
    # The file has rows of shares, so it would show a delivery.
    lists_deliveries: bool = False


class Claim(NamedTuple):
    """What a row says about the class of its series, or about its share, which the ledger knows too."""

    date: dt.date | None
    symbol: str | None
    expiry: dt.date | str | None
    put_call: str | None
    strike: Decimal | None
    version: int | None
    original_strike: Decimal | None
    isin: str | None
    code: str | None
    underlying: str | None
    multiplier: Decimal | None
    currency: str | None
    style: str | None
    settlement: str | None
    deliverable: str | None


_BY_ROW = ("lines", "field_lines", "references", "messages", "charges", "multipliers", "cum_series")
CLAIMED = ("multiplier", "currency", "style", "settlement", "deliverable")


def claims_in(kind: str, columns: Mapping[str, Sequence[Any]], lines: Sequence[int]) -> dict[Claim, int]:
    # In these kinds such a column is the fact itself.
    if kind in ("class", "share", "fee") or not any(any(columns.get(name, ())) for name in CLAIMED):
        return {}
    column_names = {"symbol": "class", "date": "ex_date" if kind == "dividend" else "date"}
    blanks = [None] * len(lines)
    rows = zip(
        *(reversed(columns.get(column_names.get(name, name), blanks)) for name in Claim._fields), strict=True
    )
    # Backwards, so that the first line stays.
    distinct = dict(zip(rows, reversed(lines), strict=True))
    return {Claim(*row): line for row, line in reversed(distinct.items()) if any(row[-len(CLAIMED) :])}


@dataclass(frozen=True)
class Batch:
    """A few thousand rows of one kind, parsed but not yet validated.

    A row maps field names (`class`, not `symbol`) to str, int, Decimal or date. An empty cell is left out,
    or None where that is the field's default. An expiry given as a month is the str "YYYY-MM".
    """

    kind: str
    rows: Sequence[dict[str, Any]]
    lines: Sequence[int]
    intent: Intent = "record"
    # The file's own name for a field, for messages.
    labels: Mapping[str, str] = field(default_factory=dict)
    # Where a row spans lines: the line of each of its fields.
    field_lines: Sequence[Mapping[str, int]] | None = None
    # How much of the file has been read, from 0 to 1.
    progress: float = 1.0
    # For each row of a table, the id of another row that it corrects or refers to.
    references: Sequence[str | None] | None = None
    # For each row that came from a FIX message, the ids under which its sender knows the trade.
    messages: Sequence[Message] | None = None
    # What the rows say about their classes, each with the first line that says it.
    claims: Mapping[Claim, int] = field(default_factory=dict)
    # For each row, its fees, where a mapping asked for them.
    charges: Sequence[Sequence[Charge]] | None = None
    # For each row that states no version, its multiplier, which may tell the version.
    multipliers: Sequence[Decimal | None] | None = None
    # For each listing of an adjusted series, the listing of the series that it was before.
    cum_series: Sequence[dict[str, Any]] | None = None
    # The reader has made the rows' ids from their values.
    has_made_ids: bool = False
    # These exercises were listed as trades.
    were_trades: bool = False
    # Fields found under a heading that format 1 did not read.
    resorted: Collection[str] = ()
    # A batch with no rows may follow a table's last, to bring what only the whole table shows.
    doubts: Sequence[RowDoubt] = ()

    def with_rows(self, rows: Sequence[dict[str, Any]], places: Sequence[int]) -> "Batch":
        """Other rows, each in the stead of the one that is now at its place."""
        by_row = {name: getattr(self, name) for name in _BY_ROW}
        return replace(self, rows=rows, **{n: of and [of[at] for at in places] for n, of in by_row.items()})  # type: ignore[arg-type]

    @property
    def is_plain(self) -> bool:
        """Whether each row is simply a fact, whose id is settled."""
        extras = self.references or self.messages or self.charges or self.were_trades or self.doubts
        return self.intent in ("record", "changes") and not extras


@dataclass(frozen=True)
class Source:
    """The facts of one kind in one file. A file with several kinds gives several sources."""

    name: str
    sha256: str
    size: int
    kind: str
    batches: Callable[[], Iterator[Batch]]
    # Where the bytes are, which for a member of an archive is not what `name` says.
    path: Path
    # For a file that is read as its batches are taken: opens its sources again, perhaps in another process.
    reopen: Callable[[Remarks], list["Source"]] | None = None
    # Whatever must live for the path to stay valid.
    keeper: object = None
    # Its rows may lack their dates, which --date then gives.
    takes_the_given_date: bool = False
