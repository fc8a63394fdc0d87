"""Keeps the checkpoints true as the log grows: saves, patches, rebuilds and verifies them."""
