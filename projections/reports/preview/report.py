"""The report `preview`: each account's positions, cash and cover on both sides of an action."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from ledger.basics.numbers import padded
from projections.reference.reference_data import in_order
from projections.replay.view import AsOfView
from projections.reports.preview.effects import ActionEffects
from projections.reports.preview.suppositions import suppose
from projections.reports.selection import Selection
from projections.reports.table import Report, Row, columns

COLUMNS = columns(
    "account cum_class ex_class [type] expiry:date put_call cum_strike:decimal ex_strike:decimal "
    "cum_lot:decimal ex_lot:decimal [cum_long:count] [cum_short:count] ex_long:count ex_short:count "
    "differential:decimal final_settlement:decimal [currency] [status] [shortfall:count] [ratio:decimal] "
    "deliverable [cum_price:decimal] [ex_price:decimal] [deposited:count] [needed:count] "
    "[cum_shortfall:count] [cum_version:count] [ex_version:count] [ex_expiry:date] [due_date:date] "
    "[value_date:date] [action] [ex_date:date] note:footnote"
)


def preview(
    recorded: AsOfView,
    view: AsOfView,
    names: Sequence[str],
    prices: Mapping[str, Decimal],
    selection: Selection,
) -> Report:
    """`view` is the `recorded` one, or has the facts of a file on top of it."""
    supposition = suppose(view, names, prices, recorded.latest_day)
    actions = in_order(supposition.view.reference.actions[name] for name in names)
    rows: list[Row] = []
    notes, findings = [*supposition.sentences, *supposition.notes], list[str]()
    for action in actions:
        effects = ActionEffects(supposition, action.id, selection, recorded.latest_day)
        ratio = padded(effects.market.outcomes[action.id].ratio, action.rules.rounding.ratio)
        shared = {"action": action.id, "ex_date": action.ex_date, "ratio": ratio}
        findings += effects.findings
        for _, effect in sorted(effects.accounts.items()):
            rows += [row | shared for row in effect.rows]
            findings += effect.findings
        notes += effects.notes()
    return Report("preview", COLUMNS, rows, None, recorded.known_at, notes, findings)
