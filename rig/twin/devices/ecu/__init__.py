"""Sealed radars that send only decisions: an ECU on CAN, and a module on a serial line."""
