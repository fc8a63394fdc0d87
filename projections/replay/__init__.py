"""The deterministic replay of one family, a business day at a time."""
