"""The names of the cabin's seats."""

from typing import Literal

Seat = Literal["driver", "passenger", "rear_left", "rear_middle", "rear_right"]
