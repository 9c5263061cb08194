"""What the table plays."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, GetJsonSchemaHandler, field_validator, model_validator
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema

from rig.model import Model
from rig.plan.replay import RecordedFile

Axis = Literal["x", "y", "z"]
RoadClass = Literal["A", "B", "C", "D", "E", "F", "G", "H"]
DefectKind = Literal["crack", "pothole", "speed_bump"]
Preset = Literal["motorway", "city"]
Positive = Annotated[float, Field(gt=0, le=1e7)]

PRESET_ROADS: dict[Preset, tuple[RoadClass, float]] = {"motorway": ("B", 110), "city": ("C", 40)}


class CarSettings(Model):
    """Changes to the three-spring car. What is left out keeps its usual value."""

    wheel_mass_kg: Positive | None = None
    """The unsprung mass."""
    tyre_stiffness_n_m: Positive | None = None
    """The spring between road and wheel."""
    tyre_damping_n_s_m: Positive | None = None
    """The damper between road and wheel."""
    body_mass_kg: Positive | None = None
    """The sprung mass."""
    suspension_stiffness_n_m: Positive | None = None
    """The spring between wheel and body."""
    suspension_damping_n_s_m: Positive | None = None
    """The damper between wheel and body."""
    seat_mass_kg: Positive | None = None
    """The mass that rests on the seat's spring."""
    seat_stiffness_n_m: Positive | None = None
    """The spring between body and seat."""
    seat_damping_n_s_m: Positive | None = None
    """The damper between body and seat."""
    wheelbase_m: float | None = Field(default=None, ge=0.5, le=20)
    """The distance between the front and rear axles."""
    track_m: float | None = Field(default=None, ge=0.5, le=5)
    """The distance between the left and right wheels."""
    seat_height_m: float | None = Field(default=None, ge=0, le=5)
    """Above the axes of pitch and roll; 0 leaves only vertical motion."""


class RoadDefect(Model):
    """One obstacle across the road."""

    kind: DefectKind
    """The obstacle's shape."""
    at_s: float = Field(ge=0)
    """When the car meets it, from the scenario's start."""
    size_mm: float | None = Field(default=None, gt=0, le=500)
    """Depth or height."""
    length_m: float | None = Field(default=None, gt=0, le=50)
    """Its length along the road."""


class Engine(Model):
    """Vertical tones at multiples of the crankshaft's speed."""

    speed_rpm: Positive
    """The crankshaft's speed."""
    orders: tuple[Positive, ...] = Field(default=(2,), min_length=1, max_length=16)
    """A four-cylinder engine shakes at order 2."""
    amplitude_m_s2: Positive = 0.2
    """Peak, of each tone."""


class Sine(Model):
    """A steady tone."""

    frequency_hz: Positive
    """The tone's frequency."""
    amplitude_m_s2: Positive
    """Peak."""
    axis: Axis = "z"
    """The axis that moves: x forward, y left, z up."""


class Sweep(Model):
    """One logarithmic sweep over the whole scenario."""

    from_hz: Positive
    """The frequency at the start."""
    to_hz: Positive
    """The frequency at the end."""
    amplitude_m_s2: Positive
    """Peak."""
    axis: Axis = "z"
    """The axis that moves: x forward, y left, z up."""


class PsdPoint(Model):
    """A corner of an acceleration spectrum."""

    frequency_hz: Positive
    """The corner's frequency."""
    density_m2_s3: Positive
    """In (m/s²)²/Hz."""


class Random(Model):
    """Noise with a given spectrum, independent on each axis."""

    psd: tuple[PsdPoint, ...] = Field(min_length=2, max_length=1000)
    """Joined by straight lines on logarithmic axes."""
    axes: tuple[Axis, ...] = Field(default=("z",), min_length=1)
    """The axes that get the noise."""

    @field_validator("psd")
    @classmethod
    def _rising(cls, psd: tuple[PsdPoint, ...]) -> tuple[PsdPoint, ...]:
        if any(a.frequency_hz >= b.frequency_hz for a, b in pairwise(psd)):
            raise ValueError("list the points by rising frequency")
        return psd


class RecordedDrive(RecordedFile):
    """Three-axis acceleration from a real drive. A bare string is the file."""

    start_s: float = Field(default=0, ge=0)
    """How much of the file's beginning to skip."""


class Tolerance(Model):
    """How closely the table must follow. Beyond this the scenario is `invalid`."""

    error_pct: float = Field(default=10, gt=0, le=100)
    """Rms of the difference in acceleration, against the target's rms."""
    psd_db: float = Field(default=3, gt=0, le=20)
    """In each third of an octave, on each axis."""


class Vibration(Model):
    """The sum of the parts that are given. A preset's name alone will do: `vibration: city`."""

    preset: Preset | None = None
    """`motorway` is class B at 110 km/h; `city` is class C at 40 km/h, with defects."""
    road_class: RoadClass | None = None
    """ISO 8608, from A (smooth) to H."""
    speed_kmh: float | None = Field(default=None, ge=1, le=300)
    """The car's speed on that road."""
    car: CarSettings | None = None
    """Changes to the car model that turns the road into the seat's motion."""
    defects: tuple[RoadDefect, ...] = Field(default=(), max_length=1000)
    """Cracks, potholes and speed bumps, each at a stated time."""
    engine: Engine | None = None
    """Adds an engine's vertical tones."""
    recording: RecordedDrive | None = None
    """Adds the acceleration of a recorded drive."""
    sine: Sine | None = None
    """Adds a steady tone."""
    sweep: Sweep | None = None
    """Adds one logarithmic sweep over the scenario."""
    random: Random | None = None
    """Adds noise with a given spectrum."""
    scale: float = Field(default=1, gt=0, le=100)
    """Multiplies the whole motion."""
    axes: tuple[Axis, ...] = Field(default=("x", "y", "z"), min_length=1)
    """The axes that are played; the others stay at rest."""
    band_hz: tuple[float, float] = (0.7, 40)
    """The control band: the motion is limited to it, and the table is judged within it."""
    tolerance: Tolerance = Tolerance()
    """How closely the shaker must follow. Beyond it the scenario is `invalid`."""
    seed: int | None = Field(default=1, ge=0)
    """Fixed, so that a tuned drive fits the next run too. `null` takes the scenario's seed."""

    @property
    def road(self) -> tuple[RoadClass | None, float | None]:
        """The class and the speed in km/h, with the preset's where none is given."""
        road_class, speed_kmh = PRESET_ROADS[self.preset] if self.preset else (None, None)
        return self.road_class or road_class, self.speed_kmh or speed_kmh

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        if isinstance(value, str) and value not in PRESET_ROADS:
            raise ValueError(f"{value!r} is no preset; use motorway, city, or null for none")
        return {"preset": value} if isinstance(value, str) else value

    @field_validator("band_hz")
    @classmethod
    def _playable(cls, band_hz: tuple[float, float]) -> tuple[float, float]:
        low_hz, high_hz = band_hz
        if not (low_hz >= 0.3 and 2 * low_hz <= high_hz <= 70):
            raise ValueError("give [low, high] within 0.3 to 70 Hz, at least an octave apart")
        return band_hz

    @model_validator(mode="after")
    def _complete(self) -> Self:
        road_class, speed_kmh = self.road
        on_road = bool(road_class or self.defects)
        if on_road and speed_kmh is None:
            raise ValueError("a road needs speed_kmh")
        if not on_road and (speed_kmh or self.car):
            raise ValueError("speed_kmh and car need a road: give road_class, preset or defects")
        if not (on_road or self.engine or self.recording or self.sine or self.sweep or self.random):
            raise ValueError(
                "nothing to play: give preset, road_class, recording, engine, sine, sweep or "
                "random, or write `vibration: null`"
            )
        return self

    @classmethod
    def __get_pydantic_json_schema__(
        cls, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        return {"anyOf": [{"enum": list(PRESET_ROADS)}, handler(schema)]}
