"""A run: what is to be done, doing it, and keeping the record of it."""
