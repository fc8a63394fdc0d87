"""Where an event is filed, so that a replay reads only the underlying and the days that it needs."""

# Venues, classes, accounts and actions: few, and read by every query.
REFERENCE = "reference"
RECONCILIATIONS = "reconciliations"
FEES = "fees"

# These prefix a class symbol as it was typed, or a share's code.
CLASS = "class:"
LISTINGS = "series:"
PARAMETERS = "parameters:"
SHARE = "share:"
