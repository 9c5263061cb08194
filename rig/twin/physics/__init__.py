"""The one physical scene behind all of the twin's emulators."""
