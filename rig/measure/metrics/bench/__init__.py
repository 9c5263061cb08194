"""The bench's own signals."""
