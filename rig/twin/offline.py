"""The twin's physics without its wires: a scene straight to a recording, for testing DSP."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from dsp.signals import FloatArray, RadarSignal, Recording, Stream, Waveform
from rig.life.curves import between_rows, random_stream
from rig.plan.cabin import Cabin
from rig.twin.physics.actuators import Phantom
from rig.twin.physics.grid import GRID_HZ
from rig.twin.physics.linear import Stepper
from rig.twin.physics.scene import Scene
from rig.twin.physics.truth import Truth
from rig.twin.physics.view import Reflector
from rig.twin.physics.world import GRAVITY_M_S2

_ECG_HZ, _BELT_HZ, _IMU_HZ = 500.0, 100.0, 200.0
_IMU_NOISE_M_S2, _IMU_BIAS_M_S2 = 0.006, 0.02
_STEPS_PER_BIN = 2048
_REACH_BINS = 8  # how far an echo spreads to either side
CHANNEL_MISMATCH = 0.03  # in gain and in radians, after calibration


@dataclass(frozen=True)
class RadarSpec:
    """The radar that `simulate` records with. It delivers range profiles.

    A profile has `bins` range bins of `bin_length_m`; one bin makes it a CW radar. `antennas` holds
    the position of each virtual antenna. `pulse` sets how an echo spreads over the bins, and `name`
    names the stream.
    """

    frame_rate_hz: float = 100.0
    carrier_hz: float = 79e9
    bins: int = 48
    bin_length_m: float = 0.045
    antennas: Sequence[tuple[float, float]] = ((0, 0), (1, 0), (2, 0), (3, 0))
    name: str = "radar"
    pulse: Literal["fmcw", "uwb"] = "fmcw"
    noise: float = 1.0  # against the scene's usual level


MIMO = RadarSpec(
    20.0, 62e9, 56, 0.047, (*((x, 1) for x in range(8)), *((x, 0) for x in range(2, 6)))
)
"""Three transmitters and four receivers, laid out as on an IWR6843ISK."""
UWB = RadarSpec(17.0, 7.29e9, 54, 0.0514, ((0, 0),), pulse="uwb")
"""The baseband frames of a XeThru X4."""
_DEFAULT_RADAR = RadarSpec()


def simulate(
    cabin: Cabin,
    seed: int,
    motion: Waveform | None = None,
    radar: RadarSpec | Sequence[RadarSpec] = _DEFAULT_RADAR,
    references: bool = True,
    reflector: Reflector | None = None,
    phantom: Waveform | None = None,
) -> tuple[Recording, Truth]:
    """Simulate a recording of a scene, on perfect clocks and with no drivers.

    Args:
        cabin: The occupants, objects and duration.
        seed: Fixes the physiology and the noise.
        motion: The table's actual motion: displacement in m, or, if its unit is m/s², acceleration
            without gravity. None is a table at rest.
        radar: One radar, or several with different names.
        references: Also record ECG, respiration belt and IMU.
        reflector: The marker's reflector, which stands still.
        phantom: The commanded travel, in m, of a phantom that replaces the occupants.

    Returns:
        The recording, and the ground truth of each occupant's beats, breaths and position.
    """
    scene = Scene(cabin, seed, reflector, phantom is not None)
    plate_m = None
    if phantom is not None:
        grid_s = np.arange(round((cabin.duration_s + 1) * GRID_HZ)) / GRID_HZ
        command_m = np.interp(grid_s, phantom.times_s, phantom.values)
        plate_m = command_m[0] + Phantom().step(command_m - command_m[0])
    acceleration = _acceleration_on_the_grid(motion, cabin.duration_s)
    shaken = (
        Stepper(scene.springs)(acceleration)
        if motion
        else np.zeros((2, scene.springs.out.shape[1]))
    )
    specs = [radar] if isinstance(radar, RadarSpec) else radar
    streams = [
        Stream(spec.name, "radar", _profiles(scene, shaken, plate_m, spec, seed)) for spec in specs
    ]
    if references:
        streams += _references(scene, acceleration, seed)
    return Recording("twin", tuple(streams)), scene.truth


def _times_s(duration_s: float, rate_hz: float) -> FloatArray:
    return np.arange(round(duration_s * rate_hz), dtype=np.float64) / rate_hz


def _acceleration_on_the_grid(motion: Waveform | None, duration_s: float) -> FloatArray:
    times_s = _times_s(duration_s + 0.01, GRID_HZ)
    if motion is None:
        return np.zeros((len(times_s), 3))
    from scipy.interpolate import make_interp_spline  # slow to import, and rarely needed

    spline = make_interp_spline(motion.times_s, motion.values, k=5)
    order = 0 if motion.unit.startswith("m/s") else 2
    return np.asarray(np.nan_to_num(spline(times_s, nu=order, extrapolate=False)))


def _references(scene: Scene, acceleration: FloatArray, seed: int) -> list[Stream]:
    rng, duration_s = random_stream(seed, "sensors"), scene.cabin.duration_s
    streams = []
    for seat, life in scene.lives.items():
        suffix = f"_{seat}" if len(scene.lives) > 1 else ""
        ecg, belt = (
            life.ecg_mv(_times_s(duration_s, _ECG_HZ)),
            life.belt(_times_s(duration_s, _BELT_HZ)),
        )
        ecg += 0.004 * rng.standard_normal(len(ecg))
        belt += 0.002 * rng.standard_normal(len(belt))
        streams.append(Stream(f"ecg{suffix}", "ecg", Waveform(ecg, _ECG_HZ, unit="mV"), seat))
        streams.append(
            Stream(f"respiration{suffix}", "respiration", Waveform(belt, _BELT_HZ), seat)
        )
    step = round(GRID_HZ / _IMU_HZ)
    rows = step * np.arange(round(duration_s * _IMU_HZ))
    felt = acceleration[np.maximum(rows[:, None] + np.arange(step) - step // 2, 0)].mean(axis=1)
    felt += GRAVITY_M_S2 + _IMU_BIAS_M_S2 * rng.standard_normal(3)
    felt += _IMU_NOISE_M_S2 * rng.standard_normal(felt.shape)
    return [*streams, Stream("imu", "acceleration", Waveform(felt, _IMU_HZ, unit="m/s²"))]


@cache
def _spread(pulse: str, bins: int) -> np.ndarray:
    """[fraction of a bin, `bins + _REACH_BINS` - whole bins] gives the profile of one echo."""
    whole = np.arange(-bins - _REACH_BINS, bins)
    offset = whole - np.arange(_STEPS_PER_BIN)[:, None] / _STEPS_PER_BIN
    if pulse == "uwb":
        shape = np.exp(-0.5 * (offset / 1.2) ** 2)
    else:  # the transform of a Hann window
        shape = np.sinc(offset) + 0.5 * (np.sinc(offset - 1) + np.sinc(offset + 1))
    shape[np.abs(offset) > _REACH_BINS] = 0
    return np.lib.stride_tricks.sliding_window_view(shape.astype(np.float32), bins, axis=1)


def _profiles(
    scene: Scene, shaken: FloatArray, plate_m: FloatArray | None, spec: RadarSpec, seed: int
) -> RadarSignal:
    view, rng = scene.view(spec.name), random_stream(seed, "receiver", spec.name)
    antennas = np.array(spec.antennas, dtype=float)
    all_times_s = _times_s(scene.cabin.duration_s, spec.frame_rate_hz)
    iq = np.empty((len(all_times_s), spec.bins, len(antennas)), np.complex64)
    mismatch = 1 + CHANNEL_MISMATCH * (rng.standard_normal((len(antennas), 2)) @ [1, 1j])
    cabin = scene.cabin
    roaming = any(each.activity or cabin.enters_s(each) > 0 for each in cabin.everyone)
    block = max(1, round(0.02 * spec.frame_rate_hz)) if roaming else 500
    for first in range(0, len(iq), block):
        times_s = all_times_s[first : first + block]
        rows = times_s * GRID_HZ
        travel_m = None if plate_m is None else between_rows(plate_m, rows)
        signals = scene.signals(scene.motion(times_s), between_rows(shaken, rows), travel_m)
        marker = np.zeros(len(times_s))
        echoes = view.echoes(signals, view.imperfections(times_s), marker, times_s[0])
        returns = np.ascontiguousarray(echoes.returns(spec.carrier_hz, antennas))
        if spec.bins == 1:
            clean = returns.sum(axis=1, keepdims=True)
        else:
            steps = (echoes.range_m * (_STEPS_PER_BIN / spec.bin_length_m)).astype(np.int64)
            whole, fraction = np.divmod(steps, _STEPS_PER_BIN)
            start = np.maximum(spec.bins + _REACH_BINS - whole, 0)
            shapes = _spread(spec.pulse, spec.bins)[fraction, start]
            clean = (shapes.transpose(0, 2, 1) @ returns.view(np.float32)).view(np.complex64)
        noise = rng.standard_normal((*clean.shape[:2], 2 * len(antennas)), np.float32)
        noise *= (spec.noise * echoes.noise_rms / np.sqrt(2)).astype(np.float32)[:, None, None]
        iq[first : first + block] = clean * mismatch.astype(np.complex64) + noise.view(np.complex64)
    bin_length_m = spec.bin_length_m if spec.bins > 1 else None
    return RadarSignal(
        iq, spec.frame_rate_hz, 0.0, spec.carrier_hz, bin_length_m, antennas=antennas
    )
