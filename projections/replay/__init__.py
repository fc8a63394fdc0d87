"""The as-of view, the replay driver, checkpoints and impact analysis."""
