"""One output of the generator: its settings, and the voltage that they make."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from dsp.signals import FloatArray

SOURCE_OHM = 50.0
MAX_OPEN_V = 10.0
MIN_OPEN_VPP = 0.002
BUILT_IN = "EXP_RISE"  # selected after a reset
_BUILT_IN_POINTS: FloatArray = 1 - 2 * np.exp(-np.linspace(0, 5, 250))


def divider(load_ohm: float) -> float:
    """The share of the source's voltage that reaches a load."""
    return 1 / (1 + SOURCE_OHM / load_ohm)


@dataclass
class GeneratorChannel:
    """The defaults are the reset state. Levels are the source's own, before any load."""

    waveforms: dict[str, FloatArray] = field(default_factory=dict)
    on: bool = False
    function: str = "SIN"
    selected: str = BUILT_IN
    filter: str = "STEP"
    unit: str = "VPP"
    polarity: str = "NORM"
    frequency_hz: float = 1000.0
    sample_rate_hz: float = 40_000.0
    open_vpp: float = 0.2
    open_offset_v: float = 0.0
    load_ohm: float = 50.0  # what it is told that it drives
    limits_on: bool = False
    open_high_limit_v: float = MAX_OPEN_V
    open_low_limit_v: float = -MAX_OPEN_V
    mode: str = "NORM"  # GAT passes the output only while the trigger input is high
    trigger_slope: str = "POS"
    feed: str = "NONE"  # the channel that is added to this one
    autorange: bool = True
    burst: bool = False
    burst_mode: str = "TRIG"
    cycles: float = 1.0
    burst_phase_deg: float = 0.0
    trigger_source: str = "IMM"
    trigger_delay_s: float = 0.0
    started_s: float = -math.inf  # true time of the latest burst, or of switching on
    clock_scale: float = 1.0
    # The amplitudes and offsets that the latest burst has had before the present, with their ends.
    earlier_levels: list[tuple[float, float, float]] = field(default_factory=list)
    _extremes: tuple[float, float] = (-1.0, 1.0)
    _extremes_of: FloatArray | None = None

    @property
    def points(self) -> FloatArray:
        return self.waveforms.get(self.selected, _BUILT_IN_POINTS)

    @property
    def extremes(self) -> tuple[float, float]:
        """The lowest and highest point of the waveform, where the DAC spans -1 to 1."""
        if self.function != "ARB":
            return -1.0, 1.0
        if self._extremes_of is not self.points:
            self._extremes_of = self.points
            self._extremes = float(self.points.min()), float(self.points.max())
        return self._extremes

    @property
    def span(self) -> float:
        """What the amplitude refers to: the points' own span, not the DAC's."""
        low, high = self.extremes
        return (high - low) or 2.0

    @property
    def max_open_vpp(self) -> float:
        """The amplitude at which the DAC's full scale reaches the largest voltage."""
        return (MAX_OPEN_V - abs(self.open_offset_v)) * self.span

    @property
    def limited_open_vpp(self) -> float:
        """The amplitude at which the waveform reaches a voltage limit."""
        limits_v = (self.open_low_limit_v, self.open_high_limit_v)
        reached_vpp = [
            (limit_v - self.open_offset_v) * self.span / point
            for limit_v, point, sign in zip(limits_v, self.extremes, (-1, 1), strict=True)
            if sign * point > 0
        ]
        return max(MIN_OPEN_VPP, min(reached_vpp, default=math.inf))

    @property
    def waits_for_trigger(self) -> bool:
        return self.burst and self.trigger_source != "IMM"

    @property
    def period_s(self) -> float:
        arb = self.function == "ARB"
        rate_hz = self.sample_rate_hz / len(self.points) if arb else self.frequency_hz
        return 1 / (rate_hz * self.clock_scale)

    def bursting(self, now_s: float) -> bool:
        return self.waits_for_trigger and now_s < self.started_s + self.cycles * self.period_s

    def volts(self, times_s: FloatArray, real_load_ohm: float) -> FloatArray:
        """Across the load that is really there, whatever it was told."""
        if not self.on or self.mode == "GAT":
            return np.zeros(len(times_s))
        cycles = (times_s - self.started_s) / self.period_s
        if self.waits_for_trigger:  # it idles at the first point
            cycles = np.where((cycles > 0) & (cycles < self.cycles), cycles, 0.0)
        sign = 1 if self.polarity == "NORM" else -1
        shape = self._shape(np.nan_to_num(cycles, posinf=0) % 1)
        open_vpp, offset_v = self._levels(times_s)
        return (sign * open_vpp * shape / self.span + offset_v) * divider(real_load_ohm)

    def _levels(self, times_s: FloatArray) -> tuple[FloatArray | float, FloatArray | float]:
        earlier = self.earlier_levels
        if not earlier or earlier[-1][2] < times_s.min(initial=math.inf):
            return self.open_vpp, self.open_offset_v
        levels = np.array([*earlier, (self.open_vpp, self.open_offset_v, math.inf)])
        in_force = levels[np.searchsorted(levels[:, 2], times_s)]
        return in_force[:, 0], in_force[:, 1]

    def _shape(self, phase: FloatArray) -> FloatArray:
        if self.function == "ARB":
            return self._interpolated(phase * len(self.points))
        if self.function == "SIN":
            return np.sin(2 * np.pi * phase)
        if self.function == "SQU":
            return np.where(phase < 0.5, 1.0, -1.0)
        if self.function == "RAMP":
            return (2 * phase + 1) % 2 - 1
        return np.zeros(len(phase))

    def _interpolated(self, position: FloatArray) -> FloatArray:
        index = position.astype(np.int64)
        u = position - index
        a, b, c, d = (self.points.take(index + step, mode="wrap") for step in (-1, 0, 1, 2))
        if self.filter == "OFF":
            return b
        if self.filter == "STEP":
            return b + u * (c - b)
        cubic = c - a + u * (2 * a - 5 * b + 4 * c - d + u * (3 * (b - c) + d - a))
        return b + u * cubic / 2  # Catmull-Rom, which overshoots as the real filter does
