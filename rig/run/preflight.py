"""Whether a scenario can be run, and on which benches, found without touching a device."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from dsp.alignment.marker import LEAD_S
from dsp.signals import StreamKind
from instruments.base.errors import InputError
from rig.bench.model import Bench
from rig.bench.radar import RadarEntry, check_slots
from rig.life.recorded import MIN_BEATS
from rig.measure.catalogue import metrics
from rig.measure.estimator import check_chain, impossible_outputs
from rig.measure.evidence import radar_streams
from rig.measure.recorded_motion import load_recorded_motion
from rig.measure.under_test import chain_in_force, outputs_behind, outputs_reported
from rig.model import suggestion, updated
from rig.plan.chain import Chain
from rig.plan.scenario import Scenario
from rig.run.job import Job
from rig.table.stimulus import plan_stimulus


def place(job: Job, benches: Sequence[Bench]) -> Job:
    """Find the benches that can run a job, without touching a device.

    Returns:
        The job, with the indices of those benches, and what it will judge in its record.

    Raises:
        InputError: Its chain or replay is unusable, or no bench can run it.
    """
    able, refusals = [], []
    chain = job.scenario.chain
    try:
        check_chain(job.scenario.chain)
        if job.scenario.replay is not None and not job.recorded:
            chain = _check_replay(job.scenario)
    except InputError as error:
        raise InputError(f"{job.origin}: scenario `{job.id}`: {error}") from None
    for index, bench in enumerate(benches if job.needs_bench else ()):
        if job.twin not in (None, index):
            continue
        try:
            chain = _check_bench(job.scenario, bench, job.record.seed or 0)
            able.append(index)
        except InputError as error:
            refusals.append(f"on `{bench.name}`, {error}" if len(benches) > 1 else str(error))
    if refusals and not able:
        raise InputError(f"{job.origin}: scenario `{job.id}`: {'; '.join(refusals)}")
    record = job.record if job.recorded else updated(job.record, under_test=chain.under_test)
    return updated(job, benches=tuple(able), record=record)


def _check_replay(scenario: Scenario) -> Chain:
    from rig.capture.files import load_replay

    assert scenario.replay is not None
    recording = load_replay(scenario.replay)[0]
    kinds = {stream.kind for stream in radar_streams(scenario.chain, recording)}
    chain = _check_outputs(scenario, kinds, "its replay")
    try:
        _check_streams(scenario, {stream.kind for stream in recording.streams}, "its replay")
    except InputError as error:  # a reader may have said why it left a stream out
        raise InputError(". ".join((str(error), *recording.warnings))) from None
    return chain


def _check_bench(scenario: Scenario, bench: Bench, seed: int) -> Chain:
    if scenario.chain.rates:
        raise InputError(
            f"{scenario.chain.rates.name} was written before this run, so it cannot be the output "
            "for what the bench will record; name your function as the `chain`, or `replay` the "
            "recording that the file was made from"
        )
    radars = bench.with_role("radar")
    for name in filter(None, (scenario.chain.radar, scenario.chain.fuse_with, *scenario.mounts)):
        if name not in radars:
            advice = suggestion(name, radars)
            raise InputError(f"the bench `{bench.name}` has no radar `{name}`; {advice}")
    source = f"the bench `{bench.name}`"
    kinds = radars[scenario.chain.radar].provides() if scenario.chain.radar else bench.provides()
    chain = _check_outputs(scenario, kinds, source)
    _check_streams(scenario, bench.provides(), source)
    if scenario.firmware is not None:
        radar = radars.get(scenario.chain.radar_under_test(radars))
        if not isinstance(radar, RadarEntry):
            raise InputError(f"the bench `{bench.name}` has no radar to flash")
        radar.check_firmware(scenario.firmware)
    check_slots(bench, scenario.duration_s + 2 * LEAD_S)
    plan_stimulus(scenario, bench, seed)
    _check_recorded_references(scenario)
    return chain


def _check_recorded_references(scenario: Scenario) -> None:
    """Refuse a limit whose reference would stay flat, since an occupant's recording lacks it."""
    seats = {occupant.seat for occupant in scenario.everyone}
    for occupant in scenario.everyone:
        if occupant.recording is None:
            continue
        recorded = load_recorded_motion(occupant.recording, scenario.duration_s)
        for name in sorted(scenario.limited_metrics()):
            prefix, needs = name.partition(".")[0], metrics()[name].needs
            if occupant.seat != (prefix if prefix in seats else scenario.everyone[0].seat):
                continue
            if "ecg" in needs and len(recorded.beats_s) < MIN_BEATS:
                lacks = "beats; give it an ECG or beats under `references`, or `heart_rate_bpm`"
            elif "respiration" in needs and recorded.belt is None:
                lacks = "belt; give it one under `references`, or `breathing_rate_bpm`"
            else:
                continue
            raise InputError(
                f"{name} cannot be judged, as the occupant's `recording` has no {lacks}, "
                "or remove the limit"
            )


def _check_outputs(scenario: Scenario, kinds: Collection[StreamKind], source: str) -> Chain:
    """Return the chain in force. Raises InputError if it cannot give what the limits ask for."""
    named = "name" in scenario.chain.model_fields_set
    chain = scenario.chain if named else chain_in_force(scenario, kinds)
    on_a_cloud = "point_cloud" in kinds and chain_in_force(scenario, kinds).built_in == "default"
    if chain.needs_radar and "radar" not in kinds and not on_a_cloud:
        reports = outputs_reported(kinds)
        advice = "set `chain: firmware` to judge what it reports" if reports else "add a radar"
        raise InputError(f"the chain needs a radar signal, and {source} gives none; {advice}")
    impossible = impossible_outputs(chain, kinds)
    for name in sorted(scenario.limited_metrics()):
        for output in outputs_behind(name):
            if output in impossible:
                raise InputError(
                    f"{name} cannot be judged on {source}: {impossible[output]}; "
                    "remove the limit, or name a `chain` that gives it"
                )
    return chain


def _check_streams(scenario: Scenario, kinds: Collection[StreamKind], source: str) -> None:
    for name in sorted(scenario.limited_metrics()):
        needs = metrics()[name].needs
        if needs and not any(kind in kinds for kind in needs):
            wanted = " or ".join(needs)
            raise InputError(
                f"{name} needs a stream of {wanted}, and {source} gives none; "
                "add one, or remove the limit"
            )
