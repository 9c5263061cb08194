"""The Novelda XeThru X4 over its serial protocol."""
