"""What a scenario asks of a bench's generators, worked out with no device at hand."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from dsp.alignment.marker import LEAD_S
from dsp.signals import SPEED_OF_LIGHT_M_S, FloatArray, Waveform
from dsp.vibration.dose import Dose, measure_dose
from dsp.vibration.motion import RATE_HZ, Spectrum, derivative, filtered, peaks, rms
from instruments.base.errors import InputError
from rig.bench.radar import RadarEntry
from rig.bench.table import OutputEntry
from rig.plan.cabin import Occupant
from rig.plan.vibration import Vibration
from rig.table.outputs import Signal
from rig.table.phantom import phantom_signals
from rig.table.profile import build_profile
from rig.table.safety.exposure import describe, excess
from rig.table.safety.limits import check_target

if TYPE_CHECKING:
    from rig.bench.model import Bench
    from rig.plan.scenario import Scenario

# A typical seated body, only for telling how fast the chest may move against the radar.
_SEAT_HZ, _SEAT_DAMPING = 4.0, 0.3
_VERTICAL_SHARE = 0.35  # of vertical motion that lies along the line of sight
_MAX_CAUTION_VDV_M_S1_75 = 17.0  # the upper end of the health guidance caution zone
_MAX_ALIASED_SHARE = 0.01  # of frames


@dataclass(frozen=True)
class Stimulus:
    """What the generators play for one scenario, and the dose that it is predicted to give."""

    name: str
    duration_s: float
    vibration: Vibration | None = None
    target: Waveform | None = None  # displacement in m, in scenario time; None for a still table
    summary: str = "table at rest"
    warnings: tuple[str, ...] = ()
    riders: tuple[Occupant, ...] = ()  # who is shaken
    seated: tuple[Occupant, ...] = ()  # who would be, if the table moved although it should not
    dose: Dose = field(default_factory=Dose.none)  # predicted, on the seat
    signals: tuple[Signal, ...] = ()  # for channels other than the axes and the marker

    @property
    def peak_m_s2(self) -> float:
        return float(peaks(self.target).acceleration_m_s2.max()) if self.target else 0.0

    @property
    def stroke_mm(self) -> float:
        return 1000 * float(np.abs(self.target.values).max()) if self.target else 0.0


def plan_stimulus(scenario: Scenario, bench: Bench, seed: int) -> Stimulus:
    """Work out a scenario's stimulus, and check it against the bench's limits.

    Args:
        scenario: The scenario to play.
        bench: The bench to play it on.
        seed: For the phantom, and for a vibration that has no seed of its own.

    Returns:
        The stimulus.

    Raises:
        InputError: This bench must not play the scenario.
    """
    stimulus = draft_stimulus(scenario, bench, seed)
    check_stimulus(stimulus, bench)
    return stimulus


def draft_stimulus(scenario: Scenario, bench: Bench, seed: int) -> Stimulus:
    """Work out a scenario's stimulus, without checking the motion and dose limits."""
    still = Stimulus(
        scenario.id,
        scenario.duration_s,
        warnings=_marker_warnings(scenario, bench),
        seated=() if bench.phantom else scenario.everyone,
        signals=tuple(phantom_signals(scenario, bench, seed)),
    )
    if scenario.vibration is None:
        return still
    if bench.table is None:
        raise InputError(f"the bench `{bench.name}` has no table; add one, or remove `vibration`")
    for axis in bench.table.axes.values():
        if scenario.duration_s > max_duration_s(axis, bench):
            raise InputError(
                f"`{axis.generator}` holds a drive of at most {max_duration_s(axis, bench):.0f} s; "
                "shorten duration_s, or raise its memory_points if it has more memory"
            )
    profile = build_profile(scenario.vibration, scenario.duration_s, seed)
    acceleration = derivative(profile.displacement, 2)
    dose = measure_dose(acceleration).amplified(bench.table.exposure.seat_factor)
    riders, vdv_limit = still.seated, bench.table.exposure.vdv_m_s1_75
    cautions = []
    if riders and vdv_limit > _MAX_CAUTION_VDV_M_S1_75:
        cautions.append(
            f"the bench allows a VDV of {vdv_limit:g} m/s^1.75 a day, above the "
            f"{_MAX_CAUTION_VDV_M_S1_75:g} from which ISO 2631-1 is said to expect harm"
        )
    summary = f"{profile.description}, {np.linalg.norm(rms(acceleration.values)):.2g} m/s² rms"
    aliasing = _aliasing_warnings(profile.displacement, bench) if scenario.everyone else ()
    return replace(
        still,
        vibration=scenario.vibration,
        target=profile.displacement,
        summary=f"{summary}; dose {describe(dose)}" if riders else summary,
        warnings=(*still.warnings, *profile.warnings, *aliasing, *cautions),
        riders=riders,
        dose=dose,
    )


def check_stimulus(stimulus: Stimulus, bench: Bench) -> None:
    """Raise `InputError` if the motion or dose exceeds a limit, or may not be played here."""
    if stimulus.target is None or stimulus.vibration is None or bench.table is None:
        return
    check_target(stimulus.target, stimulus.vibration.band_hz, bench.table)
    if not bench.with_role("imu"):
        raise InputError(
            f"the table may not move unwatched; add an IMU to the bench `{bench.name}`"
        )
    peak_m_s2, limit_m_s2 = stimulus.peak_m_s2, bench.table.exposure.peak_m_s2
    if stimulus.riders and peak_m_s2 > limit_m_s2:
        raise InputError(
            f"a person would be given a peak of {peak_m_s2:.3g} m/s² (limit {limit_m_s2:g}); "
            f"multiply vibration.scale by {0.9 * limit_m_s2 / peak_m_s2:.2g}, or use a phantom"
        )
    if stimulus.riders and (over := excess(stimulus.dose, bench.table.exposure)):
        raise InputError(
            f"the occupant's dose would be {over}; shorten duration_s or choose a milder profile"
        )
    kinds = {rider.kind for rider in stimulus.riders} - {"adult"}
    if kinds and not bench.emulated:
        raise InputError(
            f"the dose limits hold for adults only, so a live {min(kinds)} is not shaken; "
            "use a phantom"
        )


def max_duration_s(output: OutputEntry, bench: Bench) -> float:
    """The longest scenario that fits the channel's memory with both leads."""
    memory_points: float = getattr(bench.devices[output.generator], "memory_points", math.inf)
    return (memory_points - 2) / RATE_HZ - 2 * LEAD_S


def _marker_warnings(scenario: Scenario, bench: Bench) -> tuple[str, ...]:
    if bench.marker is None or scenario.duration_s <= max_duration_s(bench.marker, bench):
        return ()
    return ("the generator's memory holds only the marker's lead-in, so alignment is looser",)


def _aliasing_warnings(target: Waveform, bench: Bench) -> tuple[str, ...]:
    """Warn where the chest moves over a quarter wavelength a frame, which defeats unwrapping."""

    def relative_response(frequency_hz: FloatArray) -> Spectrum:
        ratio = 1j * frequency_hz / _SEAT_HZ
        response: Spectrum = -(ratio**2) / (1 + 2 * _SEAT_DAMPING * ratio + ratio**2)
        return response

    relative_m = filtered(target.values, target.rate_hz, relative_response)
    range_m = relative_m @ [1.0, 0.0, _VERTICAL_SHARE]
    warnings = []
    for name, radar in bench.devices.items():
        if not isinstance(radar, RadarEntry):
            continue
        quarter_m = SPEED_OF_LIGHT_M_S / radar.carrier_hz / 4
        frames_s = np.arange(0, target.span.end_s, 1 / radar.frame_rate_hz)
        steps_m = np.abs(np.diff(np.interp(frames_s, target.times_s, range_m)))
        share = float(np.mean(steps_m > quarter_m)) if len(steps_m) else 0.0
        if share > _MAX_ALIASED_SHARE:
            fastest_m_s = np.abs(np.diff(range_m)).max() * target.rate_hz
            warnings.append(
                f"the motion may outrun `{name}`: in {100 * share:.0f} % of its "
                f"{radar.frame_rate_hz:.3g} frames/s the chest moves over a quarter wavelength "
                f"({1000 * quarter_m:.2g} mm); it needs {fastest_m_s / quarter_m:.0f} frames/s"
            )
    return tuple(warnings)
