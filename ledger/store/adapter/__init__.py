"""Everything that touches the `eventsourcing` library. No other module imports it.

`application` and `notifications` show the log to the library's followers. The two tracking modules keep a
publisher's place in the log, and hold the only calls to the library's private methods.
"""

APPLICATION_NAME = "ledger"
