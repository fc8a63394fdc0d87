"""Compares another party's statement with the ledger, and says why they may differ."""
