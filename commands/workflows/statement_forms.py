"""How a statement of each subject is written: its layouts, what its rows must have, and what they imply."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from operator import sub

from commands.readers import CellType, Layout
from commands.readers.layouts import FIELD_TYPES, Sample, fact_layouts
from commands.readers.values.vocabulary import folded
from projections.reconciliation.statement import Cells
from projections.reconciliation.subject import SERIES, Subject
from projections.reconciliation.subjects.adjustments import ADJUSTMENTS, CUM_TERMS
from projections.reconciliation.subjects.cash import CASH
from projections.reconciliation.subjects.deliveries import DELIVERIES
from projections.reconciliation.subjects.parameters import PARAMETERS
from projections.reconciliation.subjects.positions import POSITIONS
from projections.reconciliation.subjects.trades import TRADES

_TYPES = FIELD_TYPES | {
    name: cell_type
    for cell_type, names in {
        CellType.TEXT: "action deliverable ex_code",
        CellType.SYMBOL: "cum_class ex_class ex_isin",
        CellType.WORD: "item share",
        CellType.WHOLE: "net accounts cum_version ex_version",
        CellType.NUMBER: "previous_price underlying_value cum_strike ex_strike ex_price differential cash",
        CellType.SIZE: "multiplier cum_lot ex_lot",
        CellType.DATE: "value_date due_date",
    }.items()
    for name in names.split()
}
# Of folded headings: an id that only a trade has, and a price that only a position has.
_ID_OF_A_TRADE = re.compile("trade|deal|exec|fill|operazione")
_PRICE_OF_A_POSITION = re.compile("settle|clos|chiusura|regolamento")
_SIDES_OF_A_POSITION = {"long", "short", "l", "lunga", "corta"}
_OF_AN_OPTION = (("put_call", "strike"), ("strike", "put_call"))


@dataclass(frozen=True)
class Form:
    subject: Subject
    layouts: tuple[Layout, ...]
    # The columns in which no cell may be empty. An empty amount is an unknown one, as in our own reports.
    never_blank: tuple[str, ...]
    # Pairs of columns: a statement that has the first needs the second too.
    needs: tuple[tuple[str, str], ...] = _OF_AN_OPTION
    # Gets the stated columns and the cells, and `net`. It fills cells in, and returns the columns to compare.
    complete: Callable[[set[str], Cells, bool], set[str]] = lambda columns, cells, net: columns
    statuses: tuple[str, ...] = ()
    positive: tuple[str, ...] = ()
    # The comparison's name for a column, where the file has another.
    renamed: Mapping[str, str] = field(default_factory=dict)


def _layout(subject: Subject, more: str, required: str, without: tuple[str, ...] = ()) -> Layout:
    names = (*subject.keys, *subject.figures, *subject.tie_breakers, *more.split())
    return Layout(
        subject.name,
        {name: _TYPES[name] for name in names if name not in without},
        [tuple(choices.split("|")) for choices in required.split()],
    )


def _with_series(columns: set[str]) -> set[str]:
    """With no strike, the statement is of futures; and a series' terms already tell its type."""
    return (
        columns
        if columns.isdisjoint(("expiry", "isin", "code"))
        else (columns | {"class", *SERIES}) - {"type"}
    )


def _complete_positions(columns: set[str], cells: Cells, net: bool) -> set[str]:
    count = len(cells["line"])
    if "long" not in cells:
        signed = cells["net"] if "net" in cells else cells["quantity"]
        if "net" not in cells and "side" in cells:
            signed = [-n if side == "sell" else n for n, side in zip(signed, cells["side"], strict=True)]
        cells["long"], cells["short"] = [max(n, 0) for n in signed], [max(-n, 0) for n in signed]
    cells["net"] = list(map(sub, cells["long"], cells["short"]))
    cells["status"] = [status or "open" for status in cells.get("status") or [None] * count]
    gross = "long" in columns or ({"side", "quantity"} <= columns and "net" not in columns)
    compared = {"long", "short"} if gross and not net else {"net"}
    return _with_series(columns) - {"long", "short", "net"} | compared


def _complete_cash(columns: set[str], cells: Cells, net: bool) -> set[str]:
    if "expiry" in columns:
        return _with_series(columns)
    return columns - {"previous_price", "price", "lot", "version", "original_strike"}


def _complete_adjustments(columns: set[str], cells: Cells, net: bool) -> set[str]:
    return (columns | {"strike"}) - {"type"} if "expiry" in columns else columns


def _complete_trades(columns: set[str], cells: Cells, net: bool) -> set[str]:
    compared = {*TRADES.keys, *TRADES.figures, "isin", "code"}
    return (_with_series(columns) | {"trade"}) & compared


def _complete_deliveries(columns: set[str], cells: Cells, net: bool) -> set[str]:
    if "isin" in columns and "underlying" not in columns:
        cells["underlying"], columns = cells["isin"], columns | {"underlying"}
    if "side" in columns:
        # The buyer receives the shares and pays for them. A column that has signs already keeps them.
        for name, of_a_buyer in (("shares", 1), ("cash", -1)):
            if name in cells and min(filter(None, cells[name]), default=0) >= 0:
                signs = (of_a_buyer if side == "buy" else -of_a_buyer for side in cells["side"])
                cells[name] = [
                    figure and figure * sign for figure, sign in zip(cells[name], signs, strict=True)
                ]
    columns -= {"isin", "side"}
    return _with_series(columns) if "expiry" in columns else columns - {"version"}


def _is_of_trades(found: Mapping[str, Sample]) -> bool:
    """A statement of positions may have a side, a quantity and a price too, but not the price of a trade."""
    if "quantity" not in found or not found.keys().isdisjoint(("long", "short", "net")):
        return False
    if "id" in found and _ID_OF_A_TRADE.search(found["id"].heading):
        return True
    if "price" not in found or _PRICE_OF_A_POSITION.search(found["price"].heading):
        return False
    sides = found["side"].cells - {""} if "side" in found else set()
    if sides & _SIDES_OF_A_POSITION and sides <= {*_SIDES_OF_A_POSITION, "s"}:
        return False
    is_traded = _ID_OF_A_TRADE.search(found["price"].heading)
    return bool(is_traded or "id" in found or ("side" in found and found["side"].heading))


def may_be_of_positions(labels: Mapping[str, str]) -> bool:
    """Whether a table that was taken for one of trades has no heading that only such a table has."""
    headings = [folded(labels.get(name, "")) for name in ("price", "id", "date")]
    return bool(headings[0]) and not any(map(_ID_OF_A_TRADE.search, headings))


def _is_of_deliveries(found: Mapping[str, Sample]) -> bool:
    """A statement of positions or of cash may say how many shares its rows stand for."""
    if "shares" not in found or not found.keys().isdisjoint(("long", "short", "net", "item")):
        return False
    return "due_date" in found or "exercise" in found or ("cash" in found and found["cash"].heading == "cash")


def _of_trades() -> Layout:
    """That of an import, so that one mapping serves both."""
    layout = next(layout for layout in fact_layouts() if layout.name == "trade")
    return replace(layout, may_lack=("id", "date", "account"), recognises=_is_of_trades)


def _of_deliveries() -> Layout:
    layout = _layout(DELIVERIES, "date isin side", "shares underlying|class|exercise|isin")
    return replace(layout, recognises=_is_of_deliveries)


def _under_cum_names(layout: Layout) -> Layout:
    names = [next((cum for cum, own in CUM_TERMS.items() if own == name), name) for name in layout.columns]
    return Layout(layout.name, {name: _TYPES[name] for name in names}, layout.required)


_FORMS = (
    Form(
        POSITIONS,
        (
            # Beside an expiry, a column headed Type holds calls and puts.
            _layout(
                POSITIONS,
                "date side quantity",
                "class|isin|code expiry|isin|code long|net|quantity",
                ("type",),
            ),
            _layout(
                POSITIONS,
                "date side quantity accounts",
                "class long|net|quantity",
                (*SERIES, "version", "original_strike", "isin", "code"),
            ),
        ),
        never_blank=("date", "account", "class", "expiry"),
        needs=(("long", "short"), ("short", "long"), *_OF_AN_OPTION),
        complete=_complete_positions,
        statuses=("open", "exercised", "assigned", "delivery", "undecided"),
    ),
    Form(
        CASH,
        (_layout(CASH, "", "amount"),),
        never_blank=("date", "value_date", "account", "item", "currency", "class", "expiry"),
        needs=(*_OF_AN_OPTION, ("strike", "expiry"), ("expiry", "class")),
        complete=_complete_cash,
    ),
    Form(
        PARAMETERS,
        (
            _layout(
                PARAMETERS,
                "date",
                "class margin_interval|multiplier|underlying_value|straddle_margin|minimum_margin"
                "|short_option_adjustment",
            ),
        ),
        never_blank=("date", "class"),
    ),
    Form(
        ADJUSTMENTS,
        (_under_cum_names(_layout(ADJUSTMENTS, "ex_date", "ex_strike|ex_lot|ex_price")),),
        never_blank=("action",),
        needs=(("put_call", "cum_strike"), ("ex_strike", "cum_strike")),
        complete=_complete_adjustments,
        renamed=CUM_TERMS,
    ),
    Form(
        TRADES,
        (_of_trades(),),
        never_blank=("date", "account", "class", "expiry", "price"),
        complete=_complete_trades,
        renamed={"id": "trade"},
        positive=("quantity",),
    ),
    Form(
        DELIVERIES,
        (_of_deliveries(),),
        never_blank=("due_date", "account", "underlying", "class", "expiry", "currency", "side"),
        needs=(*_OF_AN_OPTION, ("strike", "expiry"), ("expiry", "class")),
        complete=_complete_deliveries,
        statuses=("pending", "settled", "failed"),
    ),
)
LAYOUTS = tuple(layout for form in _FORMS for layout in form.layouts)
# By the name of a layout.
FORMS = {layout.name: form for form in _FORMS for layout in form.layouts}
