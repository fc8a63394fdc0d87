"""What one reconciliation covers. It is stored with the comparison, to tell later what that speaks for."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date

from ledger.facts import Reconciliation
from projections.reconciliation.levels import Level, with_those_beneath
from projections.reconciliation.subject import Subject
from projections.replay.view import AsOfView
from projections.reports.selection import Selection
from projections.reports.table import Row

_FILTERS = {"account": "accounts", "class": "symbols", "underlying": "underlyings"}
# Whatever else is stored, but for the limits, is a setting of the subject.
_NOT_SETTINGS = (*_FILTERS, "columns", "from", "with_those_beneath", "apart", "empty", "party", "kept")


@dataclass(frozen=True)
class Scope:
    """`first` differs from `day` only where the subject has a period. `limits` keeps some values of a column.

    `settings` are the subject's own, such as that cash was compared without fees.
    """

    subject: Subject
    first: date
    day: date
    columns: frozenset[str]
    selection: Selection
    limits: dict[str, frozenset[str]] = field(default_factory=dict)
    level: Level = field(default_factory=Level)
    settings: dict[str, list[str]] = field(default_factory=dict)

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

    def our_selection(self, view: AsOfView) -> Selection:
        return replace(self.selection, accounts=self.accounts(view))

    def on(self, day: date) -> "Scope":
        return replace(self, first=day, day=day)

    def in_full(self) -> "Scope":
        """For comparing our own rows at two points: an exercise counts, and so does a figure now gone."""
        subject = replace(self.subject, compares_blanks=True)
        return replace(self, subject=subject, columns=self.columns | {"status"})

    def stored(self) -> dict[str, list[str]]:
        filters = {name: getattr(self.selection, field) for name, field in _FILTERS.items()}
        return {
            "columns": sorted(self.columns),
            **({"from": [self.first.isoformat()]} if self.first != self.day else {}),
            **{name: sorted(values) for name, values in filters.items() if values},
            **{f"only_{name}": sorted(values) for name, values in self.limits.items()},
            **({"with_those_beneath": sorted(self.level.parents)} if self.level.parents else {}),
            **({"apart": sorted(self.level.apart)} if self.level.apart else {}),
            **self.settings,
        }

    @classmethod
    def of(cls, subject: Subject, record: Reconciliation) -> "Scope":
        stored = record.scope
        limits = [name for name in stored if name.startswith("only_")]
        return cls(
            subject,
            date.fromisoformat(stored["from"][0]) if "from" in stored else record.date,
            record.date,
            frozenset(stored["columns"]),
            Selection(
                **{field: frozenset(stored[name]) for name, field in _FILTERS.items() if name in stored}
            ),
            {name.removeprefix("only_"): frozenset(stored[name]) for name in limits},
            Level(frozenset(stored.get("with_those_beneath", ())), frozenset(stored.get("apart", ()))),
            {name: values for name, values in stored.items() if name not in (*_NOT_SETTINGS, *limits)},
        )
