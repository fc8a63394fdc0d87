"""Saved states from which a replay can start. They are a cache, and can be deleted at any time."""
