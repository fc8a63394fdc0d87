"""Errors, exact numbers, logging and the spelling of values as text."""
