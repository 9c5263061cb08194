"""What a breathing phantom is told to do."""
