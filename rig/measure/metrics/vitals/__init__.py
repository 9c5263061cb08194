"""One occupant's vital signs against their references."""
