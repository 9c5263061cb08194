"""PLUX devices: the BITalino (r)evolution."""
