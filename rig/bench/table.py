"""The table and the marker of a bench: which generator channel drives what, within which limits."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from rig.model import Model

DEFAULT_BAND_HZ = (0.7, 40.0)


def _beside_the_bench(path: Path, info: ValidationInfo) -> Path:
    folder: Path | None = (info.context or {}).get("folder")
    return path if folder is None else (folder / path.expanduser()).resolve()


class OutputEntry(Model):
    """One channel of a generator."""

    generator: str
    """The generator's name under `devices`."""
    channel: Literal[1, 2]
    load_ohm: float | None = Field(default=None, ge=1, le=10_000)
    """The resistance that the channel drives; leave it out for a high-impedance input."""


class AxisEntry(OutputEntry):
    """The channel that commands one axis."""

    gain_mm_per_v: float = Field(gt=0)
    """Travel for each volt at the table's input."""


class TableLimits(Model):
    """Peak values that no axis may pass. A profile beyond them is refused."""

    stroke_mm: float = Field(gt=0)
    """From the centre, to either side."""
    velocity_m_s: float = Field(gt=0)
    acceleration_m_s2: float = Field(gt=0)


class Tolerance(Model):
    """How closely the table must follow its target for a scenario to count."""

    error_pct: float = Field(default=10, gt=0)
    """Rms of the difference in acceleration, against the target's rms."""
    psd_db: float = Field(default=3, gt=0)


class ExposureLimits(Model):
    """A person's daily dose. The defaults are the action values of Directive 2002/44/EC."""

    a8_m_s2: float = Field(default=0.5, gt=0, le=1.15)
    vdv_m_s1_75: float = Field(default=9.1, gt=0, le=21)
    seat_factor: float = Field(default=1, ge=1, le=10)
    """How much stronger the weighted vibration is on the seat than at the IMU."""


class TableEntry(Model):
    """A displacement-controlled table: x forward, y left, z up. Leave out an axis it lacks."""

    x: AxisEntry | None = None
    y: AxisEntry | None = None
    z: AxisEntry | None = None
    limits: TableLimits
    band_hz: tuple[float, float] = DEFAULT_BAND_HZ
    """The control band: profiles are limited to it, and the table is judged within it."""
    tolerance: Tolerance = Tolerance()
    exposure: ExposureLimits = ExposureLimits()
    payload: str = Field(default="default", min_length=1, max_length=100)
    """A name for what the table carries. Each payload has its own tuned drives."""
    trigger_cable: bool = False
    """The first axis's generator starts the others through their Ext Trig connectors."""
    silence_s: float = Field(default=0.4, ge=0.1, le=5)
    """The table stops when the IMU or the interlock loop has been silent this long."""
    state_folder: Annotated[Path, AfterValidator(_beside_the_bench)] | None = None
    """Where tuned drives and the dose ledger are kept; by default the user's data folder."""

    @property
    def axes(self) -> dict[str, AxisEntry]:
        named = {"x": self.x, "y": self.y, "z": self.z}
        return {name: axis for name, axis in named.items() if axis is not None}

    @field_validator("band_hz")
    @classmethod
    def _playable(cls, band_hz: tuple[float, float]) -> tuple[float, float]:
        low_hz, high_hz = band_hz
        if not (low_hz >= 0.3 and 2 * low_hz <= high_hz <= 70):
            raise ValueError("give [low, high] within 0.3 to 70 Hz, at least an octave apart")
        return band_hz

    @model_validator(mode="after")
    def _wired(self) -> Self:
        channels = [(axis.generator, axis.channel) for axis in self.axes.values()]
        if not channels:
            raise ValueError("a table needs at least one of the axes x, y and z")
        if len(set(channels)) < len(channels):
            raise ValueError("two axes share one generator channel; give each its own")
        return self


class MarkerEntry(OutputEntry):
    """The channel that plays the pulses on which all devices are aligned."""

    high_v: float = Field(default=3.3, ge=0.01, le=10)
    """The level of a pulse. The comparator for the digital inputs switches at half of it."""
    reflector_range_m: float | None = Field(default=None, gt=0)
    """From the radar to the reflector that the pulses move; leave it out if there is none."""
    reflector_delay_ms: float = Field(default=0, ge=0, le=100)
    """How long the reflector lags behind the voltage."""
