"""Test plans: their models and how they are read."""
