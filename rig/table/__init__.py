"""The table: what it plays, how it is tuned, and what keeps its occupant safe."""
