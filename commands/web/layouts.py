"""How each report looks as a page."""

from dataclasses import dataclass, replace

from ledger.records import SCENARIOS
from projections.reports.table import Column, Report

FILTERS = ("account", "class", "underlying")
LABELS = {
    "ratio": "K",
    "computed_ratio": "Computed K",
    "published_ratio": "Published K",
    "put_call": "Put/call",
    "sequence": "Event",
    "recorded_at": "Recorded (UTC)",
    "actor": "By",
    "isin": "ISIN",
    "cum_isin": "Cum ISIN",
    "ex_isin": "Ex ISIN",
    "file_sha256": "File's SHA-256",
    "statement_sha256": "Statement's SHA-256",
    "known_at": "As known at",
    "margin_interval": "Margin interval %",
}


def label(name: str) -> str:
    return LABELS.get(name) or name.replace("_", " ").capitalize()


@dataclass(frozen=True)
class Layout:
    """A page shows the columns that a terminal would, with `more` and without `fewer`.

    Notes, and the columns in `beneath`, stand under their row. `views` are the values of `by`, each with
    its title. `dated` words a business date that only filters.
    """

    title: str
    empty: str
    more: tuple[str, ...] = ()
    fewer: tuple[str, ...] = ()
    beneath: tuple[str, ...] = ()
    fields: tuple[str, ...] = FILTERS
    views: tuple[tuple[str | None, str], ...] = ()
    dated: str | None = None

    def columns(self, report: Report) -> list[Column]:
        return [
            replace(column, type="note") if column.name in self.beneath else column
            for column in report.columns
            if column.name in self.more or not (column.detail or column.name in self.fewer)
        ]


_OTHER_DAY = "Try another business date."
LAYOUTS = {
    "positions": Layout(
        "Positions",
        f"No contract is open or in delivery. {_OTHER_DAY}",
        more=("type", "accounts", "underlying"),
        views=(("class", "By class"), ("series", "By account and series")),
    ),
    "parameters": Layout(
        "Parameters",
        f"No class is listed. {_OTHER_DAY}",
        more=("class_group", "product_group"),
        fields=("class", "underlying"),
    ),
    "deliveries": Layout(
        "Deliveries", f"No delivery is due or failed. {_OTHER_DAY}", more=("contracts", "currency")
    ),
    "cash": Layout(
        "Cash",
        "No cash moves. Try another business date, or fill in From for a range.",
        more=("value_date",),
        fields=(*FILTERS, "from"),
        views=((None, "By series"), ("account", "By account")),
    ),
    "cover": Layout("Cover", f"No shares are deposited. {_OTHER_DAY}", more=("spare",)),
    "margin": Layout(
        "Margin",
        f"No position is margined. {_OTHER_DAY}",
        fewer=tuple(SCENARIOS),
        views=((None, "By product group"), ("account", "By account")),
    ),
    "actions": Layout(
        "Corporate actions",
        "No corporate action. `clearing-ledger template action` prints a file to start from.",
        more=("venue", "underlying"),
        fewer=("exercise_suspended", "differential_date", "terms", "working"),
        beneath=("note",),
        fields=("class", "underlying"),
        dated="Only actions gone ex by",
    ),
    "adjustments": Layout(
        "Adjusted series",
        "No series is adjusted. An action adjusts once it is confirmed.",
        more=("differential",),
        fields=("action", "class", "underlying"),
        dated="Only actions gone ex by",
    ),
    "history": Layout(
        "History",
        "No position has had these terms by this date. Try fewer terms, or a later business date.",
        more=("quantity", "position"),
        beneath=("file", "line", "notice"),
        fields=(*FILTERS, "expiry", "put_call", "strike"),
    ),
    "diff": Layout(
        "Before and after",
        "Positions, parameters and cash are the same at both points. Try a later business date.",
        more=("type", "currency"),
        fields=("before", *FILTERS),
    ),
    "breaks": Layout("Breaks", "No breaks: every recorded fact can be applied.", dated="Only breaks up to"),
    "reconciliations": Layout(
        "Reconciliations",
        "None is recorded. `clearing-ledger reconcile FILE --record` compares a statement and records it.",
        more=("sequence",),
        fields=(),
        dated="Only days up to",
    ),
    "log": Layout(
        "Log",
        "No such event.",
        more=("date", "supersedes"),
        fields=("kind", "key", *FILTERS, "after", "before", "corrections"),
        dated="Only facts dated",
    ),
}
