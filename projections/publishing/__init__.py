"""Keeps positions, parameters and cash in SQL tables, for tools that are not written in Python."""
