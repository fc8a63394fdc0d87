"""The read-only web view and HTTP API: a thin layer over `commands.Ledger`."""
