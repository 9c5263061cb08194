"""Who is in the cabin, what they do, and where the radar sits."""

import math
from typing import Any, Literal, Self, get_args

import numpy as np
from pydantic import Field, model_validator

from rig.model import Model, error_at
from rig.plan.replay import Replay
from rig.plan.seats import Seat as Seat

Action = Literal["sit_still", "steer", "talk", "hold_breath", "move", "shoulder_check", "drink"]
CarAction = Literal["lock", "unlock", "ignition_on", "ignition_off", "door_open", "door_close"]
Kind = Literal["adult", "child", "infant", "cat", "dog"]
Pattern = Literal["normal", "apnoea", "tachypnoea", "bradypnoea", "biot", "cheyne_stokes"]
Activity = Literal["eat", "walk_across", "walk_towards", "jump", "walk_with_human", "human_walk"]
Position = Literal[
    "wheel", "belt", "seat_back", "stand", "ceiling", "holder", "dashboard", "mirror", "overhead"
]

_NOT_WITH_A_RECORDING = ("activity", "breathing_pattern", "recovery", "pulse_peaks")
_TYPICAL_KEYS = ("heart_rate_bpm", "breathing_rate_bpm", "mass_kg")
_TYPICAL = {
    "adult": (72, 15, 75),
    "child": (95, 22, 20),
    "infant": (130, 38, 6),
    "cat": (140, 25, 4),
    "dog": (90, 20, 18),
}
# Asleep, by age in years. The breathing rates are second-hand figures for Euro NCAP's dummies; the
# heart rates and masses are unconfirmed.
_AGES_YEARS = (0, 1, 3, 6)
_TYPICAL_BY_AGE = ((130, 110, 100, 90), (30, 22, 20, 18), (3.5, 10, 15, 21))
_MAX_INFANT_YEARS = 2
# At rest. The adult's is from Gharamohammadi (2024) and the cat's from Skurule (2024); the others
# are unconfirmed.
_USUAL_BREATHING_BPM = {
    "adult": (12.0, 20.0),
    "child": (16.0, 30.0),
    "infant": (25.0, 60.0),
    "cat": (11.0, 38.0),
    "dog": (10.0, 35.0),
}


class Recovery(Model):
    """Rates that start high, as after exercise, and fall towards the occupant's own."""

    heart_rate_bpm: float = Field(default=140, ge=25, le=260)
    """At the start of the scenario."""
    breathing_rate_bpm: float = Field(default=26, ge=2, le=90)
    """The breathing rate at the start."""
    time_constant_s: float = Field(default=60, ge=5, le=3600)
    """The time in which the excess over the resting rates falls to 37 %."""


class Occupant(Model):
    """Creates the person on the twin; on hardware, sets the phantom or the instructions.

    Rates and mass that are left out take values typical of the `kind`.
    """

    kind: Kind = "adult"
    """Who it is. This sets the typical rates and mass."""
    age_years: float | None = Field(default=None, ge=0, le=6)
    """Of a small child; 0 is a newborn. It sets the kind, size, mass and sleeping rates."""
    seat: Seat = "driver"
    """Where they sit."""
    subject: str | None = Field(default=None, min_length=1, max_length=64)
    """A pseudonym. On the twin, the same pseudonym gives the same body."""
    heart_rate_bpm: float = Field(default=72, ge=25, le=260)
    """The mean heart rate; typical of `kind` if left out."""
    breathing_rate_bpm: float = Field(default=15, ge=2, le=90)
    """The mean breathing rate; typical of `kind` if left out."""
    mass_kg: float = Field(default=75, ge=1, le=250)
    """The body's mass; typical of `kind` if left out."""
    realism: Literal["ideal", "resting", "restless"] = "ideal"
    """On the twin or a phantom: `resting` and `restless` are as hard to measure as real people."""
    recording: Replay | None = None
    """A real recording to play on the twin or a phantom, with the keys of a scenario's `replay`.
    It replaces the rates and `realism`."""
    rigid: bool = False
    """On the twin: the body is one mass on the seat's spring, and does not flex."""
    recovery: Recovery | None = None
    """Starts with raised rates, as after exercise."""
    breathing_style: Literal["chest", "mixed", "belly"] = "mixed"
    """Whether the chest or the belly moves more with each breath."""
    breathing_pattern: Pattern = "normal"
    """The rhythm of the breathing, normal or disordered."""
    usual_breathing_bpm: tuple[float, float] | None = None
    """Slower is named bradypnoea, and faster tachypnoea. The kind's range when left out."""
    pulse_peaks: Literal[2, 3] | None = None
    """On the twin: peaks in the chest's motion at each heartbeat. Otherwise the body's own."""
    clothing: Literal["shirt", "sweater", "jacket"] = "shirt"
    """What they wear over the chest."""
    blanket: bool = False
    """Whether a blanket covers them."""
    child_seat: Literal["forward_facing", "rear_facing"] | None = None
    """On the twin, the shell of a rear-facing seat weakens the echo."""
    footwell: bool = False
    """On the floor in front of the seat."""
    orientation_deg: float = Field(default=0, ge=-180, le=180)
    """How far the body is turned to its left; 180 shows its back."""
    activity: Activity | None = None
    """Leaves the seat and does this, over and over, in front of the radar."""

    @model_validator(mode="before")
    @classmethod
    def _fill_in_typical_values(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        if isinstance(years := given.get("age_years"), int | float) and 0 <= years <= 6:
            of_age = (round(float(np.interp(years, _AGES_YEARS, v)), 1) for v in _TYPICAL_BY_AGE)
            kind = "infant" if years < _MAX_INFANT_YEARS else "child"
            given = {"kind": kind, **dict(zip(_TYPICAL_KEYS, of_age, strict=True)), **given}
        values = _TYPICAL.get(str(given.get("kind")), _TYPICAL["adult"])
        typical = dict(zip(_TYPICAL_KEYS, values, strict=True))
        low, high = _USUAL_BREATHING_BPM.get(str(given.get("kind")), _USUAL_BREATHING_BPM["adult"])
        outside_bpm = {"tachypnoea": round(1.4 * high), "bradypnoea": round(low / 1.5)}
        if rate_bpm := outside_bpm.get(str(given.get("breathing_pattern"))):
            typical["breathing_rate_bpm"] = rate_bpm
        return typical | given

    @model_validator(mode="after")
    def _agrees_with_itself(self) -> Self:
        if (self.age_years is not None or self.child_seat) and self.kind not in ("infant", "child"):
            raise ValueError("`age_years` and `child_seat` need the kind infant or child")
        if self.child_seat and self.footwell:
            raise error_at("child_seat", "a child in the footwell is in no child seat; remove one")
        low, high = self.usual_bpm
        if not 0 < low < high:
            raise ValueError("usual_breathing_bpm is the lowest rate, then the highest")
        if self.breathing_pattern == "tachypnoea" and self.breathing_rate_bpm <= high:
            raise ValueError(f"tachypnoea is above {high:g} breaths/min; raise breathing_rate_bpm")
        if self.breathing_pattern == "bradypnoea" and self.breathing_rate_bpm >= low:
            raise ValueError(f"bradypnoea is below {low:g} breaths/min; lower breathing_rate_bpm")
        for key in _NOT_WITH_A_RECORDING if self.recording else ():
            if getattr(self, key) != Occupant.model_fields[key].default:
                raise error_at(key, f"a `recording` plays as it was recorded; remove `{key}`")
        if self.activity and (self.activity == "human_walk") == self.is_pet:
            kinds = "adult or child" if self.is_pet else "cat or dog"
            raise ValueError(f"the activity {self.activity} needs the kind {kinds}")
        return self

    @property
    def usual_bpm(self) -> tuple[float, float]:
        return self.usual_breathing_bpm or _USUAL_BREATHING_BPM[self.kind]

    @property
    def is_pet(self) -> bool:
        return self.kind in ("cat", "dog")


class Event(Model):
    """Something that an occupant does for a while, or that happens to the car at one moment."""

    action: Action | CarAction | Literal["enter"]
    """`move` is a large movement of the trunk. Before `enter`, the occupant is not in the cabin."""
    at_s: float = Field(ge=0)
    """When it begins, from the scenario's start."""
    duration_s: float = Field(default=0, ge=0)
    """Of an occupant's action. For `enter` it is optional: how long the occupant moves about."""
    seat: Seat | None = None
    """Who does it; the first occupant when left out."""

    @model_validator(mode="after")
    def _keys_suit_the_action(self) -> Self:
        if self.action in get_args(Action) and not self.duration_s:
            raise error_at("duration_s", f"`{self.action}` needs a `duration_s` above 0")
        if self.is_of_the_car and self.seat:
            raise error_at("seat", f"`{self.action}` happens to the whole car; remove `seat`")
        return self

    @property
    def is_of_the_car(self) -> bool:
        return self.action in get_args(CarAction)

    @property
    def end_s(self) -> float:
        return self.at_s + self.duration_s


class Mount(Model):
    """Where a radar sits. The first six positions face the first occupant."""

    position: Position = "wheel"
    """The place in the cabin that holds the radar."""
    aim: Literal["chest", "abdomen"] = "chest"
    """The part of the body that it points at."""
    distance_m: float | None = Field(default=None, ge=0.05, le=5)
    """To the first occupant; the position's usual distance when left out."""
    angle_deg: float = Field(default=0, ge=-80, le=80)
    """The radar is turned so that what it faced lies this far to its right."""

    @property
    def faces_one_seat(self) -> bool:
        return self.position in ("wheel", "belt", "seat_back", "stand", "ceiling", "holder")

    @model_validator(mode="after")
    def _distance_is_free(self) -> Self:
        if self.distance_m is not None and not self.faces_one_seat:
            raise ValueError(
                f"the {self.position} position is fixed in the cabin; "
                "remove distance_m, or use the position stand"
            )
        return self


class Distractor(Model):
    """Something lifeless that moves."""

    kind: Literal["swinging_bag", "water_bottle", "rocking_car"]
    """What it is that moves."""
    seat: Seat = "rear_right"
    """Where the bag hangs or the bottle lies."""


class Cabin(Model):
    """The physical scene of a scenario: who sits where, what they do, and where the radars are.

    It takes the same keys as a scenario in a plan, such as `Cabin(duration_s=30, occupant=None)`.

    Raises:
        ValidationError: A key is unknown or out of range, two occupants share a seat, or an event
            has nobody to do it or ends after `duration_s`.
    """

    duration_s: float = Field(default=60, gt=0, le=86_400)
    """How long to record."""
    occupant: Occupant | None = Occupant()
    """`null` leaves the cabin empty."""
    occupants: tuple[Occupant, ...] | None = None
    """Several occupants, each with a seat. Replaces `occupant`."""
    events: tuple[Event, ...] = ()
    """What the occupants do, and what happens to the car."""
    mount: Mount = Mount()
    """Where the radar sits."""
    mounts: dict[str, Mount] = Field(default_factory=dict)
    """Mounts by the radar's name in the bench; a radar that is not listed uses `mount`."""
    distractors: tuple[Distractor, ...] = Field(default=(), max_length=10)
    """Lifeless things that move in the cabin."""
    multipath: Literal["normal", "strong"] = "normal"
    """`strong` is a cabin of bare glass and metal."""
    interference: bool = False
    """Another radar transmits in the same band, with no time multiplexing."""

    @property
    def everyone(self) -> tuple[Occupant, ...]:
        """All occupants, whether given as `occupant` or as `occupants`."""
        if self.occupants is not None:
            return self.occupants
        return () if self.occupant is None else (self.occupant,)

    def events_of(self, occupant: Occupant) -> tuple[Event, ...]:
        """Return this occupant's events. One that names no seat is the first occupant's."""
        first_seat = self.everyone[0].seat
        personal = (event for event in self.events if not event.is_of_the_car)
        return tuple(e for e in personal if (e.seat or first_seat) == occupant.seat)

    def enters_s(self, occupant: Occupant) -> float:
        """Return when this occupant enters; minus infinity for one who is there from the start."""
        entries_s = (e.at_s for e in self.events_of(occupant) if e.action == "enter")
        return min(entries_s, default=-math.inf)

    def mount_of(self, radar: str) -> Mount:
        """Return the mount of the radar that has this name in the bench."""
        return self.mounts.get(radar, self.mount)

    def _has_known_length(self) -> bool:
        return True

    @model_validator(mode="after")
    def _seats_and_events_fit(self) -> Self:
        seats = [occupant.seat for occupant in self.everyone]
        for seat in seats:
            if seats.count(seat) > 1:
                raise ValueError(f"two occupants have the seat {seat}; give each its own `seat`")
        for occupant in self.everyone:
            acted = [event.action for event in self.events_of(occupant) if event.duration_s]
            if occupant.recording and acted:
                raise ValueError(f"a `recording` plays as it was recorded; remove `{acted[0]}`")
        for event in self.events:
            what = f"the event {event.action} at {event.at_s:g} s"
            nobody = not seats or (event.seat and event.seat not in seats)
            if nobody and not event.is_of_the_car:
                raise ValueError(f"{what} has nobody to do it; add the occupant or remove it")
            if event.end_s > self.duration_s + 1e-9 and self._has_known_length():
                raise ValueError(
                    f"{what} ends at {event.end_s:g} s, after the scenario's "
                    f"{self.duration_s:g} s; shorten it or raise duration_s"
                )
        return self
