"""An advice as one HTML document, which needs no other file and prints on A4."""

import html
import json
import re
from decimal import Decimal
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from ledger.basics.formatting import format_value
from projections.reports.preview.advices import Advice, Advices
from projections.reports.table import Row

REFERENCE_DIGITS = 10
_STAMP = re.compile(r'<meta name="advice" content="([^"]*)">')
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
    def __init__(self, advices: Advices) -> None:
        pages = Environment(
            loader=FileSystemLoader(Path(__file__).parent),
            autoescape=True,
            trim_blocks=True,
            lstrip_blocks=True,
            undefined=StrictUndefined,
        )
        pages.filters |= {"shown": format_value, "amount": _amount, "contract": _contract}
        self._all, self._page = advices, pages.get_template("advice.html")
        parts: Any = pages.get_template("advice_parts.html").module
        self._addressee, self._of_account = parts.addressee, parts.account
        action, terms = advices.action, advices.terms
        self._title = (
            f"{_KINDS.get(action.kind) or action.kind.replace('_', ' ').capitalize()}: {action.underlying}"
        )
        stated = [(label, terms[name]) for name, label in _TERMS.items() if terms[name] is not None]
        self._of_action = Markup(parts.action(terms, stated, advices.provisional_because))

    def body(self, advice: Advice) -> tuple[Body, Stamp]:
        """All that the client is told, and its stamp."""
        body = Body(self._addressee(advice), self._of_action + self._of_account(advice))
        reference = sha256("".join(body).encode()).hexdigest()[:REFERENCE_DIGITS].upper()
        ratio = format_value(self._all.terms["ratio"])
        return body, Stamp(self._all.action.id, advice.account, reference, self._all.known_at, ratio)

    def document(self, body: Body, stamp: Stamp, replaced: Stamp | None = None) -> str:
        correction = self._all.correction
        return self._page.render(
            title=self._title,
            body=body,
            stamp=stamp,
            stamp_text=json.dumps(stamp._asdict()),
            is_final=not self._all.provisional_because,
            recorded_at=self._all.recorded_at,
            replaced=replaced,
            # An advice that was written after the correction has told of it already.
            correction=None
            if replaced and correction and correction.sequence <= replaced.sequence
            else correction,
        )


def _amount(value: Decimal | int) -> str:
    return format(Decimal(value), ",f")


def _contract(row: Row, side: str) -> str:
    """Such as UBI1 call, with the version where the venue has them."""
    kind = {"C": "call", "P": "put"}.get(row["put_call"]) or row["type"].replace("_", " ")
    version = f" v{row[f'{side}_version']}" if row[f"{side}_version"] else ""
    return f"{row[f'{side}_class']}{version} {kind}"
