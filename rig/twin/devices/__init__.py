"""Device emulators. Each module lists its own in `EMULATORS`, by driver name."""
