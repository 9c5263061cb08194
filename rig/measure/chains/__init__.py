"""Gets outputs from a device's reports, a user's function or file, or a built-in chain."""
