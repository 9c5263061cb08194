"""Closed-loop replication: identify the table, then correct a drive run by run."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dsp.signals import FloatArray, Waveform
from dsp.vibration import control
from dsp.vibration.fidelity import Paired, pair, spectra
from dsp.vibration.motion import AXES, RATE_HZ, Band, derivative
from instruments.base.errors import DeviceError
from rig.bench.table import TableEntry
from rig.plan.vibration import Vibration
from rig.table.safety.limits import demands

logger = logging.getLogger(__name__)

MAX_ITERATIONS = 5
IDENTIFICATION_S = 24.0
_EXCITATION_M_S2 = 0.4  # rms on each axis
_EXCITATION_SHARE = 0.25  # of any of the table's limits, at most
_GOAL_SHARE = 0.6  # of the tolerance, which leaves room for a later run to differ
_MAX_ERROR_RATIO = 0.9  # a run must bring the error down to this share for another to follow
_GAIN_RANGE = (0.4, 2.5)
_MIN_COHERENCE = 0.7
_MIN_KNOWN_SHARE = 0.5

Play = Callable[[FloatArray, Waveform], Waveform]
"""Plays a drive meant to give a target displacement, and returns what the IMU recorded."""


@dataclass(frozen=True)
class TuningTrial:
    """One run of a drive on the empty table."""

    drive: FloatArray
    error_pct: float
    axis_error_pct: FloatArray
    psd_db: float
    share_of_tolerance: float


def identify_table(play: Play, table: TableEntry, band_hz: Band) -> control.Response:
    """Measure the table's frequency response by playing band-limited noise.

    Args:
        play: Plays a drive on the empty table.
        table: Its axes and limits.
        band_hz: The control band.

    Returns:
        The response from command to motion.

    Raises:
        DeviceError: An axis's gain or coherence is implausible, or the IMU lost too much data.
    """
    driven = np.array([axis in table.axes for axis in AXES])
    rng = np.random.default_rng(0)
    noise = driven * control.excitation(IDENTIFICATION_S, band_hz, _EXCITATION_M_S2, rng)
    usage = max(each.value / each.limit for each in demands(Waveform(noise, RATE_HZ), table))
    target = Waveform(noise * min(1.0, _EXCITATION_SHARE / usage), RATE_HZ)
    response = control.identify(_paired(target, play(target.values, target), band_hz))
    for index in np.flatnonzero(driven):
        gain, coherence = response.gain[index], response.coherence[index]
        logger.info("identified %s: gain %.2f, coherence %.2f", AXES[index], gain, coherence)
        if not _GAIN_RANGE[0] <= gain <= _GAIN_RANGE[1] or coherence < _MIN_COHERENCE:
            raise DeviceError(
                f"the table's {AXES[index]} axis gives {gain:.2g} times the motion asked for, with "
                f"a coherence of {coherence:.2f}; check its cable and gain_mm_per_v, and that the "
                "IMU is fixed with x forward and z up"
            )
    return response


def tune_drive(
    play: Play, response: control.Response, target: Waveform, vibration: Vibration
) -> list[TuningTrial]:
    """Correct a drive until its error is well within tolerance or stops improving.

    Args:
        play: Plays a drive on the empty table.
        response: The table's identified response.
        target: The displacement wanted, in m.
        vibration: Gives the control band and the tolerance.

    Returns:
        Every iteration, in order.

    Raises:
        DeviceError: The IMU lost too much data.
    """
    drive = control.first_drive(response, target.values)
    trials: list[TuningTrial] = []
    for iteration in range(1, MAX_ITERATIONS + 1):
        result = _paired(target, play(drive, target), vibration.band_hz)
        trial = _trial(drive, result, vibration)
        share = trial.share_of_tolerance
        stalled = bool(trials) and share > _MAX_ERROR_RATIO * trials[-1].share_of_tolerance
        trials.append(trial)
        logger.info("run %d: error %.1f %%, PSD %.1f dB", iteration, trial.error_pct, trial.psd_db)
        if share <= _GOAL_SHARE or stalled:
            break
        drive = control.corrected(response, drive, result)
    return trials


def judge_run(
    drive: FloatArray, target: Waveform, measured: Waveform, vibration: Vibration
) -> TuningTrial:
    """Hold the IMU's record of a drive against its target. Raises `DeviceError` if too short."""
    return _trial(drive, _paired(target, measured, vibration.band_hz), vibration)


def best(trials: list[TuningTrial]) -> TuningTrial:
    return min(trials, key=lambda trial: trial.share_of_tolerance)


def _trial(drive: FloatArray, result: Paired, vibration: Vibration) -> TuningTrial:
    psd_db, tolerance = spectra(result).worst_db, vibration.tolerance
    share = max(result.error_pct / tolerance.error_pct, psd_db / tolerance.psd_db)
    return TuningTrial(drive, result.error_pct, result.axis_error_pct, psd_db, share)


def _paired(target: Waveform, measured: Waveform, band_hz: Band) -> Paired:
    result = pair(derivative(target, 2), measured, band_hz)
    if result.known.mean() < _MIN_KNOWN_SHARE:
        raise DeviceError("the IMU lost too much data to tune the table; check its link")
    return result
