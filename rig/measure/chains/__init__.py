"""Adapters for users' functions and reported rates, and the comparison of several chains."""
