"""From aligned recordings to measurements and verdicts."""
