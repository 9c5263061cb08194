"""Plans, benches, recording, alignment, verdicts, reports and the command line."""
