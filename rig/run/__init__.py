"""Running scenarios: on a bench, from recorded files, or again from stored captures."""
