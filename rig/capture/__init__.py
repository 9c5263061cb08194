"""Recording devices to disk, and putting what they recorded on one clock."""
