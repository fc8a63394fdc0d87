"""Where an event is filed, so that a replay reads only the underlying and the days that it needs."""

# Venues, classes, accounts and actions: few, and read by every query.
REFERENCE = "reference"
RECONCILIATIONS = "reconciliations"
FEES = "fees"
RATES = "rates"

# These prefix a class symbol as it was typed, or a share's code.
CLASS = "class:"
LISTINGS = "series:"
PARAMETERS = "parameters:"
SHARE = "share:"


def is_of_underlying(stream: str) -> bool:
    """Whether a stream, or a prefix, belongs to one class or share and so to one underlying group."""
    return ":" in stream
