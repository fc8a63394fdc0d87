"""Venues, shares, classes, accounts and underlying groups at one point of the log."""
