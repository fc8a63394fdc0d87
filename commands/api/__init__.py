"""The Python API. The command line and the web pages are thin layers over it.

`--help` reads the reports' declarations here, so no module of this package imports anything heavy at its top:
each method imports what it needs. That also spares a query the wait for the modules of every other.
"""

from commands.api.accounting import Accounting
from commands.api.adjustments import Adjustments
from commands.api.approvals import Approvals
from commands.api.audit import Audit
from commands.api.book import Book
from commands.api.core import LOCATION_VARIABLE, FilePath, Filters, Progress, Query, Writing
from commands.api.declaration import declared_in
from commands.api.operations import Operations
from commands.api.period_end import Closing
from commands.api.preview import Previews
from commands.api.writes import Recording

__all__ = ["LOCATION_VARIABLE", "REPORTS", "FilePath", "Filters", "Ledger", "Progress", "Query", "Writing"]


class Ledger(Recording, Book, Accounting, Adjustments, Previews, Operations, Closing, Approvals, Audit):
    """A ledger at a SQLite path or a postgresql:// URL; by default $CLEARING_LEDGER_DB, else ./ledger.db.

    A date is the close of that day, by default the ledger's latest. Every method raises `Refusal` when it
    cannot do what is asked, and has then written nothing. One instance can serve several threads.

    A write waits `lock_timeout` seconds for another to end: by default $CLEARING_LEDGER_LOCK_TIMEOUT, else
    10. After the first second, `on_wait` is called with a sentence that says so.
    """


REPORTS = declared_in(Book, Accounting, Adjustments, Previews, Operations, Closing, Approvals, Audit)
