"""The pydantic model of each kind of fact. Nothing enters the log without passing its model."""

from ledger.facts import KINDS
from ledger.facts.models.base import Fact
from ledger.facts.models.derivation import model_of

# In the order in which an import records them.
MODELS: dict[str, type[Fact]] = {kind: model_of(record) for kind, record in KINDS.items()}
