"""Transports, and the drivers and export readers of the bench instruments."""
