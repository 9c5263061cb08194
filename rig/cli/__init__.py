"""The `rig` command. Each module lists its commands in `COMMANDS` and imports lazily."""
