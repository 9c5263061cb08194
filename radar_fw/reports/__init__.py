"""A radar's own decisions: from named signals to streams, and over a serial line."""
