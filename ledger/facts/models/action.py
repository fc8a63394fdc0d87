"""The model of an action, by name."""

from typing import TYPE_CHECKING

from ledger.facts.models import MODELS
from ledger.facts.models.base import Fact

if TYPE_CHECKING:
    Action = Fact
else:
    Action = MODELS["action"]
