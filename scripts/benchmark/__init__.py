"""The benchmark: an invented book, run through the ledger and through the alternatives."""
