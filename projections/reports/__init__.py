"""Each report, as a function of a view of the log."""
