"""Whether a scenario can be run, and on which benches, found without touching a device."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from dsp.alignment.marker import LEAD_S
from dsp.signals import StreamKind
from instruments.base.errors import InputError
from rig.bench.model import Bench
from rig.bench.radar import RadarEntry, check_slots
from rig.measure.catalogue import metrics
from rig.measure.estimator import check_chain
from rig.model import suggestion, updated
from rig.plan.scenario import Scenario
from rig.run.job import Job
from rig.table.stimulus import plan_stimulus

_REPORTED: tuple[StreamKind, ...] = ("reported_heart_rate", "reported_breathing_rate")


def place(job: Job, benches: Sequence[Bench]) -> Job:
    """Find the benches that can run a job, without touching a device.

    Returns:
        The job, with the indices of those benches.

    Raises:
        InputError: Its chain or replay is unusable, or no bench can run it.
    """
    able, refusals = [], []
    try:
        check_chain(job.scenario.chain)
        if job.scenario.replay is not None and not job.recorded:
            _check_replay(job.scenario)
    except InputError as error:
        raise InputError(f"{job.origin}: scenario `{job.id}`: {error}") from None
    for index, bench in enumerate(benches if job.needs_bench else ()):
        try:
            _check_bench(job.scenario, bench, job.record.seed or 0)
            able.append(index)
        except InputError as error:
            refusals.append(f"on `{bench.name}`, {error}" if len(benches) > 1 else str(error))
    if refusals and not able:
        raise InputError(f"{job.origin}: scenario `{job.id}`: {'; '.join(refusals)}")
    return updated(job, benches=tuple(able))


def _check_replay(scenario: Scenario) -> None:
    from rig.capture.files import load_replay

    assert scenario.replay is not None
    recording = load_replay(scenario.replay)[0]
    _check_streams(scenario, {stream.kind for stream in recording.streams}, "its replay")


def _check_bench(scenario: Scenario, bench: Bench, seed: int) -> None:
    _check_streams(scenario, bench.provides(), f"the bench `{bench.name}`")
    radars = bench.with_role("radar")
    for name in filter(None, (scenario.chain.radar, scenario.chain.fuse_with, *scenario.mounts)):
        if name not in radars:
            advice = suggestion(name, radars)
            raise InputError(f"the bench `{bench.name}` has no radar `{name}`; {advice}")
    if scenario.firmware is not None:
        radar = radars.get(scenario.chain.radar_under_test(radars))
        if not isinstance(radar, RadarEntry):
            raise InputError(f"the bench `{bench.name}` has no radar to flash")
        radar.check_firmware(scenario.firmware)
    check_slots(bench, scenario.duration_s + 2 * LEAD_S)
    plan_stimulus(scenario, bench, seed)


def _check_streams(scenario: Scenario, kinds: Collection[StreamKind], source: str) -> None:
    if scenario.chain.needs_radar and "radar" not in kinds:
        reports = any(kind in kinds for kind in _REPORTED)
        advice = "set `chain: firmware` to judge the rates it reports" if reports else "add a radar"
        raise InputError(f"the chain needs a radar signal, and {source} gives none; {advice}")
    for name in sorted(scenario.limited_metrics()):
        needs = metrics()[name].needs
        if needs and not any(kind in kinds for kind in needs):
            wanted = " or ".join(needs)
            raise InputError(
                f"{name} needs a stream of {wanted}, and {source} gives none; "
                "add one, or remove the limit"
            )
