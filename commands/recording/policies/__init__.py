"""The rules that every write must pass, whatever command or file it comes from.

A policy sees the proposed write after its facts are appended and replayed, and before the commit. The
transaction runs this list and knows none of the rules itself. To add a rule, write a `WritePolicy` and list
it here.
"""

from commands.recording.policies.changed_pools import ChangedPools
from commands.recording.policies.closed_days import ClosedDays
from commands.recording.policies.control_record import ControlRecord
from commands.recording.policies.expiry_rules import ExpiryRules
from commands.recording.policies.four_eyes import FourEyes
from commands.recording.policies.no_new_breaks import NoNewBreaks
from commands.recording.policies.policy import WritePolicy
from commands.recording.policies.signatures import Signatures

# In the order in which they object, and in which they append their own facts. A signature comes last,
# because it covers everything before it.
POLICIES: tuple[WritePolicy, ...] = (
    ControlRecord(),
    ClosedDays(),
    ExpiryRules(),
    NoNewBreaks(),
    ChangedPools(),
    FourEyes(),
    Signatures(),
)
