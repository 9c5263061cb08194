"""Classifiers: fitting them to labelled captures, storing them, and using them."""
