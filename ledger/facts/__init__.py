"""The kinds of fact, each declared once, and stored facts as the replay reads them.

`declaration` explains a declaration. To add a kind, write its struct and list it here.
"""

from collections.abc import Callable
from typing import Any

import msgspec

from ledger.basics.errors import Refusal
from ledger.facts import streams
from ledger.facts.action import Action, PublishedClass, PublishedSeries
from ledger.facts.activity import Allocation, Deposit, Exercise, Fee, Opening, Settlement, Trade, Transfer
from ledger.facts.approvals import Approval, Policy, Proposal, Rejection, Signature, Signer
from ledger.facts.declaration import Record, Scope
from ledger.facts.draw import Draw, PoolChange
from ledger.facts.import_doubt import ImportDoubt
from ledger.facts.market import SCENARIOS, Dividend, FxRate, Price, RiskArray, UnderlyingPrice
from ledger.facts.reconciliation import Difference, Explanation, Reconciliation
from ledger.facts.reference import Account, ContractClass, Listing, Parameters, Share
from ledger.facts.series import OnSeries
from ledger.facts.signoff import Acceptance, Close, Restatement
from ledger.facts.venue import VenueRules

__all__ = [
    "ACCOUNT_FIELDS",
    "ACTIVITY_KINDS",
    "CANCELLATION",
    "DECODERS",
    "KINDS",
    "RECORDS",
    "SCENARIOS",
    "TOPICS",
    "Account",
    "Action",
    "Allocation",
    "ContractClass",
    "Deposit",
    "Dividend",
    "Exercise",
    "Fee",
    "FxRate",
    "Listing",
    "OnSeries",
    "Opening",
    "Parameters",
    "Price",
    "PublishedClass",
    "PublishedSeries",
    "Reconciliation",
    "Record",
    "RiskArray",
    "Scope",
    "Settlement",
    "Share",
    "Trade",
    "Transfer",
    "UnderlyingPrice",
    "decoded",
    "kinds_of",
]

CANCELLATION = "cancellation.v1"

# In the order in which an import records them: a fact is filed with the help of those before it.
_KINDS: tuple[type[Record], ...] = (
    VenueRules,
    Share,
    ContractClass,
    Account,
    Action,
    Listing,
    Parameters,
    UnderlyingPrice,
    Dividend,
    FxRate,
    Opening,
    Trade,
    Allocation,
    Fee,
    Transfer,
    Exercise,
    Settlement,
    Deposit,
    Price,
    RiskArray,
    Policy,
    Signer,
    Reconciliation,
    Difference,
    Explanation,
    Acceptance,
    Close,
    Restatement,
    Draw,
    PoolChange,
    ImportDoubt,
    Proposal,
    Approval,
    Rejection,
    Signature,
)
KINDS = {record.kind_name: record for record in _KINDS}
TOPICS = {kind: f"{kind}.v1" for kind in KINDS}
# A closed list: a topic never names a module to import. A venue's rules are read back as a plain table.
RECORDS: dict[str, Any] = {
    TOPICS[kind]: dict if kind == "venue" else record for kind, record in KINDS.items()
}
DECODERS: dict[str, Callable[[str], Any]] = {
    topic: msgspec.json.Decoder(record).decode for topic, record in RECORDS.items()
}


def kinds_of(*scopes: Scope, stream: str | None = None) -> tuple[str, ...]:
    """The kinds with one of these scopes; with `stream`, only those that are filed under it."""
    return tuple(
        kind
        for kind, record in KINDS.items()
        if record.traits.scope in scopes and stream in (None, record.traits.stream)
    )


# The kinds that a replay applies to accounts. A fee is not among them: it is due whatever the account holds.
ACTIVITY_KINDS = kinds_of(Scope.ONE_ACCOUNT, Scope.BETWEEN_ACCOUNTS, stream=streams.CLASS)
# The fields in which a fact names an account.
ACCOUNT_FIELDS = ("account", "from_account", "to_account")


def decoded(sequence: int, topic: str, state: str) -> Any:
    if topic not in DECODERS:
        raise Refusal(f"Event {sequence} is a {topic!r}, which this version does not know", "Upgrade")
    try:
        record = DECODERS[topic](state)
    except (msgspec.DecodeError, TypeError) as error:
        raise Refusal(f"Event {sequence} cannot be read ({error})", "Run `clearing-ledger verify`") from None
    if isinstance(record, Record):
        record.sequence = sequence
    return record
