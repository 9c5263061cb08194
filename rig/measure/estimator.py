"""Runs the chain under test. No reference stream gets past this module."""

import logging
from dataclasses import replace

from dsp.estimates import VitalSigns, Windowing
from dsp.signals import RadarSignal, Recording, Waveform
from instruments.base.errors import DeviceUnderTestError, InputError
from rig.measure.chains.reported import reported_by
from rig.measure.chains.second_radar import second_radar
from rig.measure.chains.user_function import load_function, run_function
from rig.measure.evidence import Evidence
from rig.plan.chain import Chain

logger = logging.getLogger(__name__)


def run_chain(evidence: Evidence) -> Evidence:
    """Run the scenario's chain on its recording. This is the stage before measuring.

    Returns:
        The same evidence, with `vitals` set.

    Raises:
        InputError: The chain cannot work on this input.
        DeviceUnderTestError: The user's function crashed, or returned something unusable.
    """
    chain, recording = evidence.scenario.chain, evidence.recording
    evidence.vitals = estimate(chain, evidence.radar, recording, evidence.windowing, evidence.imu)
    return evidence


def check_chain(chain: Chain) -> None:
    """Load the user's code or file, so that a mistake shows before anything is recorded."""
    if chain.rates:
        reported_by(chain, Recording("", ()))
    elif chain.runs_code:
        load_function(chain)


def estimate(
    chain: Chain,
    radar: RadarSignal | None,
    recording: Recording,
    windowing: Windowing,
    imu: Waveform | None,
) -> VitalSigns:
    """Estimate vital signs with a chain. An error is logged with its traceback, and raised.

    Args:
        chain: The algorithm under test.
        radar: Its input. None will do for a chain of reported rates.
        recording: Only reported rates and a second radar are taken from it.
        windowing: The windows that each get one rate.
        imu: The accelerometer, which is withheld unless `chain.use_imu`.
    """
    try:
        return _estimate(chain, radar, recording, windowing, imu)
    except Exception:
        logger.exception("chain %s raised", chain.label)
        raise


def _estimate(
    chain: Chain,
    radar: RadarSignal | None,
    recording: Recording,
    windowing: Windowing,
    imu: Waveform | None,
) -> VitalSigns:
    if (reported := reported_by(chain, recording)) is not None:
        span = windowing.span or (reported.span if radar is None else radar.span)
        if chain.rates and not reported.span.overlap_s(span):
            raise InputError(
                f"{chain.rates}: its times run from {reported.span.start_s:g} to "
                f"{reported.span.end_s:g} s, and the recording's from {span.start_s:g} to "
                f"{span.end_s:g} s; give time_s on the recording's clock"
            )
        silent = not len(reported.heart_rate) and not len(reported.breathing_rate)
        vitals = reported.vitals(windowing, span, chain.delay_s)
        return replace(vitals, warnings=("the device reported no rates",) if silent else ())
    if radar is None:
        raise InputError(
            f"chain {chain.label} needs a radar signal, and this recording has none; "
            "for a radar that reports its own rates, use the chain firmware"
        )
    imu = imu if chain.use_imu else None
    vitals = _run(chain, radar, windowing, imu)
    if chain.fuse_with is None:
        return vitals
    from dsp.breathing.fusion import fuse

    second = second_radar(chain, recording, radar.span)
    if second is None:
        raise DeviceUnderTestError(f"the radar `{chain.fuse_with}` gave no frames to fuse")
    same_windows = replace(windowing, span=windowing.span or radar.span)
    return fuse(vitals, _run(chain, second, same_windows, imu))


def _run(
    chain: Chain, radar: RadarSignal, windowing: Windowing, imu: Waveform | None
) -> VitalSigns:
    if chain.runs_code:
        return run_function(chain, radar, windowing, imu)
    if chain.built_in == "default":
        from dsp.default import estimate_vitals

        return estimate_vitals(radar, windowing, imu)
    return _published(chain, radar, windowing, imu)


def _published(
    chain: Chain, radar: RadarSignal, windowing: Windowing, imu: Waveform | None
) -> VitalSigns:
    from dsp.published.base import UnsuitableInput
    from dsp.published.pipeline import run_recipe
    from rig.plan.steps import build_recipe

    try:
        return run_recipe(build_recipe(chain.name, chain.steps), radar, windowing, imu)
    except UnsuitableInput as error:
        raise InputError(f"chain {chain.label} cannot work on this radar: {error}") from error
