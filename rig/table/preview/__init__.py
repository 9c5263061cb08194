"""A profile in figures and in a picture, before anything moves."""
