"""The table and the marker of a bench: what drives them, and within which limits."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, ValidationInfo

from rig.bench.entry import BenchView
from rig.model import Model, suggestion

MIN_RAMP_S = 1.2
MAX_RIDER_PEAK_M_S2 = 7.8  # 0.8 g: at 1 g a person leaves the seat


def _relative_to_bench_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path | None = (info.context or {}).get("folder")
    return path if folder is None else (folder / path.expanduser()).resolve()


BenchPath = Annotated[Path, AfterValidator(_relative_to_bench_file)]


class OutputEntry(Model):
    """One channel of a generator."""

    generator: str
    """The generator's name under `devices`."""
    channel: Literal[1, 2]
    """The generator's output."""
    load_ohm: float | None = Field(default=None, ge=1, le=10_000)
    """The resistance that the channel drives; leave it out for a high-impedance input."""

    def check_against(self, bench: BenchView) -> None:
        generators = bench.with_role("generator")
        if self.generator not in generators:
            remedy = suggestion(self.generator, generators) if generators else "add it"
            raise ValueError(f"`{self.generator}` is not a generator under `devices`; {remedy}")
        if bench.used_channels().count((self.generator, self.channel)) > 1:
            raise ValueError(
                f"channel {self.channel} of `{self.generator}` is used twice; choose a free one"
            )


class AxisEntry(OutputEntry):
    """The channel that commands one axis."""

    gain_mm_per_v: float = Field(gt=0)
    """Travel for each volt at the table's input."""


class TableLimits(Model):
    """Peak values that no axis may pass. A profile beyond them is refused."""

    stroke_mm: float = Field(gt=0)
    """From the centre, to either side."""
    velocity_m_s: float = Field(gt=0)
    """The highest peak velocity."""
    acceleration_m_s2: float = Field(gt=0)
    """The highest peak acceleration."""
    band_hz: tuple[float, float] | None = None
    """The lowest and highest frequency that a plan may ask for."""


class ExposureLimits(Model):
    """A person's daily dose. The defaults are the action values of Directive 2002/44/EC."""

    a8_m_s2: float = Field(default=0.5, gt=0, le=1.15)
    """The highest weighted rms acceleration, scaled to a day of eight hours."""
    vdv_m_s1_75: float = Field(default=9.1, gt=0, le=21)
    """The highest vibration dose value of a day."""
    peak_m_s2: float = Field(default=MAX_RIDER_PEAK_M_S2, gt=0, le=MAX_RIDER_PEAK_M_S2)
    """The highest acceleration, on any axis, that a person is given."""
    seat_factor: float = Field(default=1, ge=1, le=10)
    """How much stronger the weighted vibration is on the seat than at the IMU."""


class TableEntry(Model):
    """A displacement-controlled table: x forward, y left, z up. Leave out an axis it lacks."""

    x: AxisEntry | None = None
    """The drive of the forward axis."""
    y: AxisEntry | None = None
    """The drive of the sideways axis."""
    z: AxisEntry | None = None
    """The drive of the vertical axis."""
    controller: str | None = None
    """For a table with its own controller, in place of `x`, `y` and `z`: its name in `devices`."""
    controller_axes: tuple[Literal["x", "y", "z"], ...] = Field(("x", "y", "z"), min_length=1)
    """The axes that the controller can move."""
    start_within_s: float = Field(default=30, ge=1, le=600)
    """How long a controller, or its operator, may take to start."""
    limits: TableLimits
    """The peak values that no axis may pass."""
    exposure: ExposureLimits = ExposureLimits()
    """The most vibration that one person may get in a day."""
    payload: str = Field(default="default", min_length=1, max_length=100)
    """A name for what the table carries. Each payload has its own tuned drives."""
    trigger_cable: bool = False
    """The first axis's generator starts the others through their Ext Trig connectors."""
    silence_s: float = Field(default=0.4, ge=0.1, le=5)
    """The table stops when the IMU is silent this long, or the interlock loop half as long."""
    ramp_s: float = Field(default=MIN_RAMP_S, ge=MIN_RAMP_S, le=15)
    """The shortest time that a stop takes. A long stroke takes longer by itself."""
    servo_bandwidth_hz: float = Field(default=22, ge=1, le=500)
    """Of the table's stiffest axis. The higher it is, the smaller the steps of a stop."""
    state_folder: BenchPath | None = None
    """Where tuned drives and the dose ledger are kept; by default the user's data folder."""

    @property
    def axes(self) -> dict[str, AxisEntry]:
        named = {"x": self.x, "y": self.y, "z": self.z}
        return {name: axis for name, axis in named.items() if axis is not None}

    @property
    def axis_names(self) -> list[str]:
        """The axes that can move, by generator or by controller."""
        return sorted(set(self.controller_axes) if self.controller else self.axes)

    @property
    def driven_by(self) -> list[str]:
        """The name of the controller, or of each axis's generator."""
        return [self.controller] if self.controller else [a.generator for a in self.axes.values()]

    def check_against(self, bench: BenchView) -> None:
        if bool(self.axes) == (self.controller is not None):
            raise ValueError("a table needs either a `controller`, or any of the axes x, y and z")
        if self.controller is not None and self.controller not in bench.with_role("table"):
            known = bench.with_role("table")
            remedy = suggestion(self.controller, known) if known else "add an `external_table`"
            raise ValueError(f"`{self.controller}` is not a controller under `devices`; {remedy}")
        for axis in self.axes.values():
            axis.check_against(bench)


class MarkerEntry(OutputEntry):
    """The channel that plays the pulses on which all devices are aligned."""

    high_v: float = Field(default=3.3, ge=0.01, le=10)
    """The level of a pulse. The comparator for the digital inputs switches at half of it."""
    reflector_range_m: float | None = Field(default=None, gt=0)
    """From the radar to the reflector that the pulses move; leave it out if there is none."""
    reflector_delay_ms: float = Field(default=0, ge=0, le=100)
    """How long the reflector lags behind the voltage."""
