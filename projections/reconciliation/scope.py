"""What one reconciliation covers, and the ledger's side of it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date

from ledger.facts import Reconciliation
from projections.reconciliation.levels import Level, with_those_beneath
from projections.reconciliation.subjects import ADJUSTMENTS, CASH, CUM_TERMS, POSITIONS, SUBJECTS, Subject
from projections.replay.view import AsOfView
from projections.reports.actions import adjustments
from projections.reports.cash import COLUMNS as CASH_COLUMNS
from projections.reports.cash import cash_rows
from projections.reports.context import ReportContext
from projections.reports.parameters import parameters
from projections.reports.positions import holdings
from projections.reports.selection import Selection
from projections.reports.table import Report, Row

_FILTERS = {"account": "accounts", "class": "symbols", "underlying": "underlyings"}
_OF_EVERY_POSITION = (*POSITIONS.keys, "long", "short", "net", "lot", "underlying")


@dataclass(frozen=True)
class Scope:
    """`first` is earlier than `day` only for a range of cash. `limits` keeps some values of a column.

    With `daily`, the items of cash are summed to the day's settlement.
    """

    subject: Subject
    first: date
    day: date
    columns: frozenset[str]
    selection: Selection
    limits: dict[str, frozenset[str]]
    level: Level = field(default_factory=Level)
    daily: bool = False
    without_fees: bool = False

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(name for name in self.subject.keys if name in self.columns)

    @property
    def figures(self) -> tuple[str, ...]:
        return tuple(name for name in self.subject.figures if name in self.columns)

    def within(self, rows: Iterable[Row]) -> list[Row]:
        if not self.limits:
            return list(rows)
        return [row for row in rows if all(row[name] in values for name, values in self.limits.items())]

    def accounts(self, view: AsOfView) -> frozenset[str]:
        """Those selected, with the accounts beneath them."""
        return with_those_beneath(view, self.selection.accounts, self.first, self.day)

    def on(self, day: date) -> "Scope":
        return replace(self, first=day, day=day)

    def in_full(self) -> "Scope":
        """For comparing our own rows at two points: an exercise counts, and so does a figure now gone."""
        subject = replace(self.subject, compares_blanks=True)
        return replace(self, subject=subject, columns=self.columns | {"status"})

    def report(self, view: AsOfView) -> Report:
        """The ledger's rows before the limits, under the names that the comparison uses."""
        selection = replace(self.selection, accounts=self.accounts(view))
        if self.subject is ADJUSTMENTS:
            names = self.limits["action"] & view.reference.actions.keys()
            parts = [adjustments(view, name, None, self.selection) for name in sorted(names)]
            report = Report(self.subject.name, (), [], findings=[f for part in parts for f in part.findings])
            report.rows = [by_cum_terms(row) for part in parts for row in part]
        elif self.subject is POSITIONS:
            context = ReportContext(view, self.day, selection)
            report = _unsorted(context, self._positions(context))
        elif self.subject is CASH:
            context = ReportContext(view, self.day, selection, self.first)
            rows = [row for row in cash_rows(context) if not (self.without_fees and row["item"] == "fee")]
            blank = dict.fromkeys(column.name for column in CASH_COLUMNS)
            report = _unsorted(context, [blank | row if row["item"] == "fee" else row for row in rows])
            report.notes += [f"From {self.first} to {self.day}"] * (self.first != self.day)
            for row in report if self.level.parents else ():
                row["account"] = self.level.account_of(view, row["account"], row["date"])
        else:
            report = parameters(view, self.day, self.selection)
        return report

    def _positions(self, context: ReportContext) -> list[Row]:
        """Only the columns that are compared or that a cause needs, since a big book has many rows."""
        names, rows = {*self.columns, *_OF_EVERY_POSITION} - {"date"}, []
        for found in holdings(context, self.level.names):
            blank = {line: {name: terms.get(name) for name in names} for line, terms in found.columns.items()}
            for account, held in found.by_account.items():
                for line, (long, short) in held.items():
                    rows.append(row := blank[line].copy())
                    row["account"], row["long"], row["short"], row["net"] = account, long, short, long - short
        return rows

    def stored(self) -> dict[str, list[str]]:
        filters = {name: getattr(self.selection, field) for name, field in _FILTERS.items()}
        return {
            "columns": sorted(self.columns),
            **({"from": [self.first.isoformat()]} if self.first != self.day else {}),
            **{name: sorted(values) for name, values in filters.items() if values},
            **{f"only_{name}": sorted(values) for name, values in self.limits.items()},
            **({"with_those_beneath": sorted(self.level.parents)} if self.level.parents else {}),
            **({"apart": sorted(self.level.apart)} if self.level.apart else {}),
            **({"items": ["daily_settlement"]} if self.daily else {}),
            **({"without": ["fees"]} if self.without_fees else {}),
        }

    @classmethod
    def of(cls, record: Reconciliation) -> "Scope":
        stored = record.scope
        return cls(
            SUBJECTS[record.subject],
            date.fromisoformat(stored["from"][0]) if "from" in stored else record.date,
            record.date,
            frozenset(stored["columns"]),
            Selection(
                **{field: frozenset(stored[name]) for name, field in _FILTERS.items() if name in stored}
            ),
            {name[5:]: frozenset(values) for name, values in stored.items() if name.startswith("only_")},
            Level(frozenset(stored.get("with_those_beneath", ())), frozenset(stored.get("apart", ()))),
            "items" in stored,
            "without" in stored,
        )


def _unsorted(context: ReportContext, rows: list[Row]) -> Report:
    """Sorting and reshaping a whole book's rows would take longer than comparing them."""
    report = Report("ours", (), [], notes=context.notes, findings=context.findings)
    report.rows = rows
    return report


def by_cum_terms(row: Row) -> Row:
    return {CUM_TERMS.get(name, name): value for name, value in row.items()}
