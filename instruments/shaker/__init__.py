"""Shaker tables that have a controller of their own."""
