"""Facts, venue rules, adjustment arithmetic and the event store."""
