"""What the table plays."""

from typing import Literal

from pydantic import Field

from rig.model import Model


class Vibration(Model):
    """An ISO 8608 road, driven at a steady speed."""

    road_class: Literal["A", "B", "C", "D", "E", "F", "G", "H"]
    speed_kmh: float = Field(gt=0, le=300)
