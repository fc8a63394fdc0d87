"""Everything that is derived from the log: the replay, its checkpoints and the reports."""
