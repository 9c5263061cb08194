"""Finds a living occupant: `windows`, then `movers`, `liveness`, `network` and `alarm`."""
