"""`rig search`: the level of a plan key at which a radar stops meeting its limits."""
