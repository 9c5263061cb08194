"""One module per driver, each with its bench entry in `ENTRIES`."""
