"""Stand-ins for libraries whose radio or network the twin cannot be at the far end of.

Each has the part of its library's API that our driver uses, and talks to an emulator on the twin.
"""
