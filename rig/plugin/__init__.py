"""The pytest plugin: plans as tests, and fixtures for scenarios written in Python."""
