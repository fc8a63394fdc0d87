"""Commands that compare statements with the ledger."""
