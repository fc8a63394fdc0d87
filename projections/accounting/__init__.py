"""Cost, value, profit and general-ledger postings, all worked out from the replay's trace."""
