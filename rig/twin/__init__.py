"""The emulated bench: one physical scene, and an emulator at the far end of each wire."""
