"""A radar on a CAN bus: its database, logs, driver and diagnostics."""
