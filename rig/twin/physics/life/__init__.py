"""Living bodies: how they breathe, beat, sit and move."""
