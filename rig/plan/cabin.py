"""Who is in the cabin and what they do."""

from typing import Literal

from pydantic import Field

from rig.model import Model

Action = Literal["sit_still", "steer", "talk", "hold_breath"]


class Occupant(Model):
    """Creates the person on the twin; on hardware, sets the phantom or the instructions."""

    kind: Literal["adult"] = "adult"
    heart_rate_bpm: float = Field(default=72, ge=25, le=260)
    breathing_rate_bpm: float = Field(default=15, ge=2, le=90)


class Event(Model):
    """Something that the occupant does for a while."""

    action: Action
    at_s: float = Field(ge=0)
    duration_s: float = Field(gt=0)


class Cabin(Model):
    """The keys of a scenario that describe the physical scene."""

    duration_s: float = Field(default=60, gt=0, le=86_400)
    occupant: Occupant | None = Occupant()
    """`null` leaves the cabin empty."""
    events: tuple[Event, ...] = ()
