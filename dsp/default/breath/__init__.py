"""Breaths and breath-holds."""
