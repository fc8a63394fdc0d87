"""Saved states from which a replay can start. They are a cache, and safe to delete."""
