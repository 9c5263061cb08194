"""Puts recordings on one clock: by arrival times, by the marker, or by a common event."""
