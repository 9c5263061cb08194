"""A bench in use: holding it, and recording one attempt at a scenario on it."""
