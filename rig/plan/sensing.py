"""How a scenario's recording is searched for occupants."""

from typing import Literal

from pydantic import Field

from rig.model import InputPath, Model


class Sensing(Model):
    beamformer: Literal["das", "mvdr", "music"] = "mvdr"
    """How the angle of each seat's occupant is found: delay-and-sum, MVDR or MUSIC."""
    empty_cabin: InputPath | None = None
    """A capture or recording of the empty cabin by the same radar, which sets the threshold of
    child presence at each range. Without one the threshold rests on the receiver's noise."""
    models: dict[str, InputPath] = Field(default_factory=dict)
    """Files from `rig train` by task, in place of the shipped models, which know only the twin."""
