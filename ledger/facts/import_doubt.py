"""What an import could not tell about a trade that it booked."""

from typing import Annotated

from ledger.facts import streams
from ledger.facts.declaration import OneOf, Record, Scope, Traits
from ledger.facts.values import Name

REPEATED_TRADE, LOST_FILL, BOOK_TRADE = "repeated_trade", "lost_fill", "book_trade"


class ImportDoubt(Record, kw_only=True):
    """Only the file shows the doubt, so it is recorded beside the trade. It changes no figure."""

    kind_name = "import_doubt"
    traits = Traits(Scope.CONTROL, streams.RECONCILIATIONS, dated_by=None)

    code: Annotated[str, OneOf(REPEATED_TRADE, LOST_FILL, BOOK_TRADE)]
    trade: Name
    # The earlier trade that it may repeat.
    other: Name | None = None
    # The trade's stream, so that a report reads only the trades of its own shares.
    stream: str
    text: str

    @property
    def key(self) -> str:
        return f"{self.code}/{self.trade}"
