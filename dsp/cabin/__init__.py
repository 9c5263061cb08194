"""Several occupants on one radar: where they are, what they are, and whether one is alive."""
