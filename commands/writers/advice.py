"""An advice as one HTML document, which needs no other file and prints on A4."""

import html
import json
import re
from collections.abc import Callable
from decimal import Decimal
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from ledger.basics.formatting import format_value
from projections.reports.preview.advices import Advice, Advices
from projections.reports.table import Row

REFERENCE_DIGITS = 10
_STAMP = re.compile(r'<meta name="advice" content="([^"]*)">')
# No escaped text can hold it.
_PLACEHOLDER = "<placeholder>"
_KINDS = {"other": "Adjustment", "rename": "Change of ticker", "close_out": "Close-out"}
_TERMS = {
    "new_shares": "New shares",
    "old_shares": "For shares held",
    "subscription_price": "Subscription price",
    "dividend_not_entitled": "Dividend that the new shares miss",
    "amount": "Special dividend",
    "ordinary_dividend": "Ordinary dividend",
    "cash": "Cash",
    "new_underlying": "New underlying",
    "components": "Shares received",
    "cum_price": "Cum price",
    "acquirer_price": "Acquirer's price",
    "contracts": "Contracts for each one held",
    "cash_in_lieu": "Fractions of a share are paid",
    "accelerated_expiry": "Expiries are brought forward to",
    "condition": "Condition",
    "notice": "Notice",
}


class Stamp(NamedTuple):
    """What an advice says of itself in its head, so that a later advice can name it.

    `reference` is a digest of all that the client is told, so it changes exactly when that does.
    """

    action: str
    account: str
    reference: str
    sequence: int
    ratio: str


class Body(NamedTuple):
    addressee: Markup
    content: Markup


def stamp_in(text: str) -> Stamp | None:
    found = _STAMP.search(text)
    try:
        stamp = Stamp(**json.loads(html.unescape(found[1]))) if found else None
    except (ValueError, TypeError):
        return None
    return stamp if stamp and list(map(type, stamp)) == [str, str, str, int, str] else None


class AdviceWriter:
    """Whatever thousands of advices share is rendered once: the action's terms, and each series' rows."""

    def __init__(self, advices: Advices) -> None:
        pages = Environment(
            loader=FileSystemLoader(Path(__file__).parent),
            autoescape=True,
            trim_blocks=True,
            lstrip_blocks=True,
            undefined=StrictUndefined,
        )
        pages.filters |= {"shown": format_value, "amount": _amount, "contract": _contract, "moment": _moment}
        self._all = advices
        self._macros: dict[str, Callable[..., Markup]] = {}
        for name in ("advice.html", "advice_parts.html"):
            self._macros |= vars(pages.get_template(name).module)
        self._of_series: dict[tuple[object, ...], str] = {}
        action, terms = advices.action, advices.terms
        kind = _KINDS.get(action.kind) or action.kind.replace("_", " ").capitalize()
        self._title, self._ratio = f"{kind}: {action.underlying}", format_value(terms["ratio"])
        stated = [(label, terms[name]) for name, label in _TERMS.items() if terms[name] is not None]
        self._of_action = self._macros["action"](terms, stated, advices.provisional_because)

    def body(self, advice: Advice) -> tuple[Body, Stamp]:
        """All that the client is told, and its stamp."""
        positions = Markup("".join(map(self._position, advice.positions)))
        of_account = self._macros["account"](advice, positions)
        body = Body(self._macros["addressee"](advice), self._of_action + of_account)
        reference = sha256("".join(body).encode()).hexdigest()[:REFERENCE_DIGITS].upper()
        return body, Stamp(self._all.action.id, advice.account, reference, self._all.known_at, self._ratio)

    def _position(self, row: Row) -> str:
        cash = row["differential"] or row["final_settlement"]
        key = (row["cum"], row["joins"], bool(cash), row.get("cash_working"))
        if key not in self._of_series:
            rendered = str(self._macros["position"](row, bool(cash), Markup(_PLACEHOLDER)))
            self._of_series[key] = rendered.replace("%", "%%").replace(_PLACEHOLDER, "%s")
        contracts = (row["cum_long"], row["cum_short"], row["ex_long"], row["ex_short"])
        return self._of_series[key] % (*contracts, _amount(cash) if cash else "")

    def document(self, body: Body, stamp: Stamp, replaced: Stamp | None = None) -> str:
        advices, correction = self._all, self._all.correction
        # An advice that was written after the correction has told of it already.
        if replaced and correction and correction.sequence <= replaced.sequence:
            correction = None
        is_final, recorded = not advices.provisional_because, _moment(advices.recorded_at)
        about = (stamp, json.dumps(stamp._asdict()), is_final, recorded, replaced, correction)
        return str(self._macros["document"](self._title, body, *about))


def _moment(timestamp: str) -> str:
    return f"{timestamp[:10]} at {timestamp[11:16]} UTC"


def _amount(value: Decimal | int) -> str:
    return format(Decimal(value), ",f")


def _contract(row: Row, side: str) -> str:
    """Such as UBI1 call, with the version where the venue has them."""
    kind = {"C": "call", "P": "put"}.get(row["put_call"]) or row["type"].replace("_", " ")
    version = f" v{row[f'{side}_version']}" if row[f"{side}_version"] else ""
    return f"{row[f'{side}_class']}{version} {kind}"
