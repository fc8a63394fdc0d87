"""A write: validate the rows, file them, replay what they touch, and commit all or nothing."""
