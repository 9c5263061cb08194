"""Runs the chain under test. No reference stream gets past this module."""

import logging
from collections.abc import Collection
from dataclasses import replace

from dsp.estimates import VitalSigns, Windowing, unrated
from dsp.signals import RadarSignal, Recording, StreamKind, Waveform
from instruments.base.errors import DeviceUnderTestError, InputError
from rig.measure.chains.built_in import add_asked_outputs
from rig.measure.chains.reported import (
    presence_implied,
    read_outputs_file,
    reported_outputs,
    span_of,
    with_presence,
)
from rig.measure.chains.second_radar import second_radar
from rig.measure.chains.user_function import load_function, run_function
from rig.measure.evidence import Evidence, radar_streams
from rig.measure.outputs import NO_READINGS, Missing, Output, Outputs
from rig.measure.under_test import ALL_OUTPUTS, in_words, outputs_possible
from rig.plan.chain import Chain

logger = logging.getLogger(__name__)


def run_chain(evidence: Evidence) -> Evidence:
    """Get the outputs of the thing under test. This is the stage before measuring.

    Returns:
        The same evidence, with `outputs` set.

    Raises:
        InputError: The chain cannot work on this input.
        DeviceUnderTestError: The user's function crashed, or returned something unusable.
    """
    chain, recording = evidence.scenario.chain, evidence.recording
    outputs = outputs_of_chain(chain, evidence.radar, recording, evidence.windowing, evidence.imu)
    if chain.under_test == "builtin_chain":
        outputs = add_asked_outputs(evidence, outputs)
    impossible = impossible_outputs(chain, {s.kind for s in evidence.radar_streams})
    missing = {output: Missing(why, invalid=True) for output, why in impossible.items()}
    evidence.outputs = replace(outputs, missing={**outputs.missing, **missing})
    return evidence


def impossible_outputs(chain: Chain, kinds: Collection[StreamKind]) -> dict[Output, str]:
    """Say, for each output that a chain cannot give from a radar's streams, that it cannot."""
    if chain.rates:
        kinds = {stream.kind for stream in read_outputs_file(chain.rates)}
    return {
        output: f"{chain.in_words} cannot give {in_words(output)}"
        for output in ALL_OUTPUTS - outputs_possible(chain, kinds)
    }


def check_chain(chain: Chain) -> None:
    """Load the user's code or file, so that a mistake shows before anything is recorded."""
    if chain.rates:
        read_outputs_file(chain.rates)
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
    return outputs_of_chain(chain, radar, recording, windowing, imu).vitals


def outputs_of_chain(
    chain: Chain,
    radar: RadarSignal | None,
    recording: Recording,
    windowing: Windowing,
    imu: Waveform | None,
) -> Outputs:
    """As `estimate`, but with every output that the chain gives unasked."""
    try:
        if chain.needs_radar:
            return _from_samples(chain, radar, recording, windowing, imu if chain.use_imu else None)
        return _from_reports(chain, radar, recording, windowing)
    except Exception:
        logger.exception("chain %s raised", chain.label)
        raise


def _from_reports(
    chain: Chain, radar: RadarSignal | None, recording: Recording, windowing: Windowing
) -> Outputs:
    streams = read_outputs_file(chain.rates) if chain.rates else radar_streams(chain, recording)
    reported = span_of(streams)
    span = windowing.span or (reported if radar is None else radar.span)
    if chain.rates and not reported.overlap_s(span):
        raise InputError(
            f"{chain.rates}: its times run from {reported.start_s:g} to "
            f"{reported.end_s:g} s, and the recording's from {span.start_s:g} to "
            f"{span.end_s:g} s; give time_s on the recording's clock"
        )
    outputs = reported_outputs(streams, windowing, span, chain.delay_s)
    if chain.rates and outputs.presence is None and outputs.timed is not None:
        return with_presence(outputs, presence_implied(outputs.timed, chain.delay_s), span)
    return outputs


def _from_samples(
    chain: Chain,
    radar: RadarSignal | None,
    recording: Recording,
    windowing: Windowing,
    imu: Waveform | None,
) -> Outputs:
    if radar is None:
        only_a_cloud = recording.of_kind("point_cloud") and not recording.of_kind("radar")
        if only_a_cloud and chain.built_in == "default" and (span := windowing.span):
            windows = windowing.heart(span), windowing.breathing(span)
            return Outputs(VitalSigns(False, unrated(windows[0]), unrated(windows[1])))
        raise InputError(
            f"chain {chain.label} needs a radar signal, and this recording has none; "
            "for a radar that reports its own rates, use the chain firmware"
        )
    outputs = _run(chain, radar, windowing, imu)
    if chain.fuse_with is None:
        return outputs
    from dsp.breathing.fusion import fuse

    second = second_radar(chain, recording, radar.span)
    if second is None:
        raise DeviceUnderTestError(f"the radar `{chain.fuse_with}` gave no frames to fuse")
    same_windows = replace(windowing, span=windowing.span or radar.span)
    both = outputs.vitals, _run(chain, second, same_windows, imu).vitals
    waves = tuple(v.breathing_waveform for v in both if v.presence and v.breathing_waveform)
    timed = outputs.timed and replace(outputs.timed, breathing_rate=NO_READINGS)
    missing = dict(outputs.missing)
    missing["timed_rates"] = Missing("fused rates have no time stamps", invalid=True)
    return replace(outputs, vitals=fuse(*both), fused_breathing=waves, timed=timed, missing=missing)


def _run(chain: Chain, radar: RadarSignal, windowing: Windowing, imu: Waveform | None) -> Outputs:
    if chain.runs_code:
        return run_function(chain, radar, windowing, imu)
    if chain.built_in == "default":
        from dsp.default import estimate_vitals

        return Outputs(estimate_vitals(radar, windowing, imu))
    return Outputs(_published(chain, radar, windowing, imu))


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
