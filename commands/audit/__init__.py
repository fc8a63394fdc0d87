"""Proving the log, and moving it whole."""
