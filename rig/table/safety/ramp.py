"""Plans the level steps that bring a generator's axes to rest without a jolt.

A step makes a displacement command jump, and the servo answers with a peak of acceleration. The
jump is zero at one point of the waveform: at the centre for a step of the amplitude, at the trough
for a step of the high level, and at the crest for a step of the low level. Each step is as large
as its peak allows. A ramp relies on its timing, and on the high and low levels, only where plain
amplitude steps would take too long.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dsp.signals import FloatArray
from instruments.base.controls import Level, LevelStep, Setting

MAX_JOLT_M_S2 = 2.0  # above the planned peak
MAX_RAMP_S = 3.6  # leaves time to reach the generator and to settle, within 4 s
_GOAL_S = 2.8
_JOLT_SHARE = 0.8  # the rest is for cross-axis coupling and the drive's own error
_MIN_SLOT_S = 0.02  # steps closer than this add up in the servo, so they are sized as one
_MIN_STEP_SHARE = 3e-4  # so that a ramp always ends
# Peak acceleration of a servo of bandwidth w: over w² for a train of jumps in position, and over w
# for a jump in velocity. At 22 Hz they bound the stiffest axis of the twin's table.
_POSITION_JUMP_GAIN = 0.75
_VELOCITY_JUMP_GAIN = 0.7
# How far from its planned instant a step may land and still be within the bound, widest first.
_UNTIMED_S = 1.0
_MARGINS_S = (_UNTIMED_S, 0.25, 0.18, 0.13, 0.1, 0.08, 0.06, 0.045, 0.03)
_MAX_CLOCK_DRIFT = 2e-4  # between host and generator
_SERVO_DELAY_S = 0.03
# Where each setting leaves the waveform unchanged, in half amplitudes from the centre.
_PIVOTS: dict[Setting, int] = {"amplitude": 0, "high": -1, "low": 1}


@dataclass(frozen=True)
class AxisDrive:
    """What one channel plays, from the trigger on."""

    amplitude_vpp: float
    gain_m_per_v: float
    position_m: FloatArray  # as commanded
    acceleration_m_s2: FloatArray  # as planned


@dataclass(frozen=True)
class Ramp:
    steps: list[LevelStep]
    duration_s: float
    margin_s: float

    @property
    def is_timed(self) -> bool:
        """Whether its steps rely on where in the waveform they land."""
        return self.margin_s < _UNTIMED_S


@dataclass(frozen=True)
class _Loads:
    """An axis's accelerations in each slot of a ramp, each the worst within the timing margin."""

    jolts_m_s2: dict[Setting, list[float]]  # for a step of the whole amplitude
    motion_m_s2: list[float]
    typical_jolt_m_s2: float


@dataclass(frozen=True)
class RampPlanner:
    """Plans ramps for the axes of one generator, which changes one level at a time."""

    axes: Mapping[int, AxisDrive]  # by channel
    rate_hz: float
    peak_m_s2: float  # planned, on any axis of the table
    bandwidth_hz: float
    min_duration_s: float
    change_s: float  # the generator's measured time for one step
    change_error: float = 0.0  # its relative uncertainty
    sets_high_and_low: bool = False

    @property
    def loaded_levels(self) -> dict[int, Level]:
        return {channel: Level(axis.amplitude_vpp) for channel, axis in self.axes.items()}

    def choose_margin_s(self, at_s: float, levels: Mapping[int, Level]) -> float:
        """Return the widest timing margin with which a ramp from `at_s` ends in good time."""
        goal_s = max(_GOAL_S, 1.2 * self.min_duration_s)
        min_margin_s = _MARGINS_S[-1] + _MAX_CLOCK_DRIFT * at_s + self.change_error * _GOAL_S
        for margin_s in _MARGINS_S:
            if margin_s <= min_margin_s:
                break
            if self.plan(at_s, levels, margin_s, give_up_s=goal_s).duration_s <= goal_s:
                return margin_s
        return min(min_margin_s, _UNTIMED_S)

    def plan(
        self, at_s: float, levels: Mapping[int, Level], margin_s: float, give_up_s: float = math.inf
    ) -> Ramp:
        """Plan a ramp in which every step takes the high and low levels only towards 0 V.

        Args:
            at_s: When the generator gets it, counted from the trigger.
            levels: The present level of each channel that is on.
            margin_s: How early or late a step may land.
            give_up_s: Leave the ramp unfinished once it is longer than this.
        """
        changes = max(1, round(_MIN_SLOT_S / self.change_s))
        slot_s = changes * self.change_s
        block = math.ceil(MAX_RAMP_S / slot_s)
        left = {c: level for c, level in levels.items() if self.axes[c].amplitude_vpp > 0}
        use_pivots = margin_s < _UNTIMED_S or any(level.offset_v for level in left.values())
        settings = list(_PIVOTS)[: 3 if use_pivots and self.sets_high_and_low else 1]
        steps: list[LevelStep] = []
        slot = 0
        while left and slot * slot_s <= give_up_s:
            if slot % block == 0:
                times_s = at_s + slot_s * (slot + 1 + np.arange(block))
                loads = {c: self._loads(self.axes[c], times_s, margin_s, settings) for c in left}
            options = {c: self._best_step(c, left[c], loads[c], slot % block) for c in left}
            channel = max(options, key=lambda c: options[c][0])
            _, setting, drop_vpp = options[channel]
            slot += 1
            before = left[channel]
            straight_vpp = levels[channel].amplitude_vpp * (1 - slot * slot_s / self.min_duration_s)
            drop_vpp = max(0.0, min(drop_vpp, before.amplitude_vpp - straight_vpp))
            for change in range(1, changes + 1):
                left[channel] = _lowered(before, setting, drop_vpp * change / changes)
                steps.append(LevelStep(channel, left[channel], setting))
            if not left[channel].amplitude_vpp:
                del left[channel]
        return Ramp(steps, slot * slot_s, margin_s)

    def slowest_ramp(self) -> Ramp:
        """Plan ramps from the largest excursions, late in the drive, and return the longest."""
        reach_m = np.sum([np.abs(axis.position_m) for axis in self.axes.values()], axis=0)
        window = min(len(reach_m), round(_GOAL_S * self.rate_hz))
        total_m = np.cumsum(np.r_[0.0, reach_m])
        sums_m = total_m[window:] - total_m[:-window]
        last_large = np.flatnonzero(sums_m >= 0.9 * sums_m.max())[-1]
        starts = [sums_m.argmax(), *np.linspace(max(0, last_large - window), last_large, 6)]
        levels = self.loaded_levels
        ramps = [
            self.plan(at_s, levels, self.choose_margin_s(at_s, levels))
            for at_s in np.divide(starts, self.rate_hz).tolist()
        ]
        longest = max(ramps, key=lambda ramp: ramp.duration_s)
        return Ramp(longest.steps, longest.duration_s, min(ramp.margin_s for ramp in ramps))

    def _best_step(
        self, channel: int, level: Level, loads: _Loads, slot: int
    ) -> tuple[float, Setting, float]:
        """How urgent the channel is in this slot, its best setting, and the drop in Vpp."""
        full_vpp = self.axes[channel].amplitude_vpp
        share = level.amplitude_vpp / full_vpp
        headroom_m_s2 = max(0.0, self.peak_m_s2 - share * loads.motion_m_s2[slot])
        room_m_s2 = headroom_m_s2 + _JOLT_SHARE * MAX_JOLT_M_S2
        left_vpp: dict[Setting, float] = {"amplitude": level.amplitude_vpp}
        if len(loads.jolts_m_s2) > 1:  # neither level may pass 0 V
            high_v, low_v = max(0.0, level.high_v), max(0.0, -level.low_v)
            left_vpp = {"amplitude": 2 * min(high_v, low_v), "high": high_v, "low": low_v}
        drops_vpp = {
            setting: min(
                left_vpp[setting], full_vpp * max(room_m_s2 / jolts[slot], _MIN_STEP_SHARE)
            )
            for setting, jolts in loads.jolts_m_s2.items()
        }
        setting = max(drops_vpp, key=drops_vpp.__getitem__)
        # The work that is left, times how much better than usual this slot suits the channel.
        urgency = share * loads.typical_jolt_m_s2**2 / loads.jolts_m_s2[setting][slot]
        return urgency, setting, drops_vpp[setting]

    def _loads(
        self, axis: AxisDrive, times_s: FloatArray, margin_s: float, settings: list[Setting]
    ) -> _Loads:
        near = math.ceil(margin_s * self.rate_hz)
        reach = near + math.ceil(_SERVO_DELAY_S * self.rate_hz)
        centres = np.round(times_s * self.rate_hz).astype(np.int64)
        indices = np.arange(centres[0] - reach, centres[-1] + reach + 1)
        windows = (centres - indices[0])[:, None] + np.arange(-near, reach + 1)
        position_m = axis.position_m.take(indices, mode="clip")
        half_m = axis.amplitude_vpp * axis.gain_m_per_v / 2
        omega = 2 * np.pi * self.bandwidth_hz
        from_velocity = _VELOCITY_JUMP_GAIN * omega * np.gradient(position_m) * self.rate_hz
        jolts = {}
        for setting in settings:
            jump_m = position_m - _PIVOTS[setting] * half_m
            from_position = _POSITION_JUMP_GAIN * omega**2 * jump_m
            jolt = np.hypot(from_position, from_velocity)  # the two peak at different times
            jolts[setting] = jolt[windows[:, : 2 * near + 1]].max(axis=1) + 1e-9
        least = np.min(list(jolts.values()), axis=0)
        motion = np.abs(axis.acceleration_m_s2.take(indices, mode="clip"))
        return _Loads(
            {setting: values.tolist() for setting, values in jolts.items()},
            motion[windows].max(axis=1).tolist(),
            float(1 / np.mean(1 / (least + MAX_JOLT_M_S2))),
        )


def _lowered(level: Level, setting: Setting, drop_vpp: float) -> Level:
    amplitude_vpp = level.amplitude_vpp - drop_vpp
    return Level(
        amplitude_vpp if amplitude_vpp > 1e-9 else 0.0,
        level.offset_v + _PIVOTS[setting] * drop_vpp / 2,
    )
