"""From a capture on disk to a scenario's record. Live runs and audits share this one path."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from dsp.repeats import first_repeat
from dsp.signals import Recording
from instruments.base.errors import DeviceUnderTestError, InputError
from rig.capture.files import open_capture, radar_duration_s
from rig.capture.manifest import Manifest, read_manifest
from rig.measure.estimator import run_chain
from rig.measure.evidence import Evidence, radar_streams
from rig.measure.judge import Judgement, judge, measure, unjudged
from rig.measure.silence import find_silences
from rig.model import updated
from rig.plan.chain import Chain
from rig.plan.scenario import Scenario, Validity
from rig.results.record import ScenarioRecord, StreamQuality
from rig.run.definition import stored_scenario
from rig.run.inputs import inside

Series = Mapping[str, NDArray[Any]]
_MAX_ROUNDING_S = 1.0  # by which a recording may be shorter than its nominal length


def rejudge(
    run_dir: Path, record: ScenarioRecord, allow_code: bool = False, series_dir: Path | None = None
) -> ScenarioRecord:
    """Derive a stored scenario's verdict again from its raw capture, leaving the run as it is.

    Args:
        run_dir: The run's folder.
        record: The scenario as stored.
        allow_code: Whether a Python chain that the run names may be executed.
        series_dir: Where to store the new series, by the name that they have in the run.

    Returns:
        The new record, or `record` itself if it has no capture.

    Raises:
        InputError: The run is damaged, or needs `allow_code`.
    """
    if record.capture is None:
        return record
    scenario = stored_scenario(run_dir, record)
    if not allow_code:
        refuse_stored_code(scenario)
    judged, series = judge_capture(run_dir, record, scenario)
    if series_dir is not None and record.series is not None:
        save_series(inside(series_dir, record.series), series)
    return judged


def refuse_stored_code(scenario: Scenario) -> None:
    """Raise InputError for a Python chain: a run folder is data, and may be someone else's."""
    if scenario.chain.runs_code:
        raise InputError(
            f"`{scenario.id}` was judged by the Python chain {scenario.chain.label}, which is not "
            "run on a run folder's word; pass --allow-code if you trust it"
        )


def save_series(path: Path, series: Series) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez_compressed(path, allow_pickle=False, schema=np.array(1), **series)


def judge_capture(
    run_dir: Path, record: ScenarioRecord, scenario: Scenario
) -> tuple[ScenarioRecord, Series]:
    """Open and align a capture, run the chain on it, measure the metrics and judge them.

    Args:
        run_dir: The run's folder.
        record: The scenario's record so far, which names the capture.
        scenario: The chain and limits to apply.

    Returns:
        The record with its verdict, and the series for the report.

    Raises:
        InputError: The capture is damaged, or the chain cannot work on it.
    """
    assert record.capture is not None
    folder = inside(run_dir, record.capture)
    manifest = read_manifest(folder)
    streams: tuple[StreamQuality, ...] = ()
    notes: tuple[str, ...] = ()
    planned_s = None  # kept in the definition, where the recording fell short of it
    if manifest.complete:
        capture = open_capture(folder)
        streams = capture.quality
        rig_faults = capture.rig_faults
        if manifest.replay is not None:
            if too_short := _too_short(scenario, radar_duration_s(capture.recording)):
                rig_faults += (too_short,)
                planned_s = scenario.duration_s
            scenario, notes = _fit_to_recording(scenario, capture.recording, bool(too_short))
        evidence = Evidence(scenario, capture.recording, streams)
        scenario = evidence.scenario
        silences, cuts = find_silences(evidence)
        faults, rig_faults = capture.device_faults or _repeats(evidence), rig_faults + cuts
        faults += silences
        try:
            judgement = judge_evidence(evidence, rig_faults)
        except DeviceUnderTestError as error:  # the algorithm under test broke down
            judgement = unjudged(scenario, "fail", ())
            faults += (str(error),)
        warnings = (*judgement.warnings, *notes)
        under_test = scenario.chain.under_test
    else:
        judgement, faults = _cut_short(scenario, manifest), manifest.device_faults
        warnings = manifest.warnings
        under_test = record.under_test or scenario.chain.under_test

    faults += record.python_failure_reasons
    replayed = manifest.replay is not None
    changes = {
        "verdict": "fail" if faults else judgement.verdict,
        "reasons": tuple(dict.fromkeys((*faults, *judgement.reasons))),
        "warnings": warnings,
        "measurements": judgement.measurements,
        "observations": judgement.observations,
        "streams": streams,
        "devices": manifest.identities,
        "source": "twin" if manifest.emulated else "replay" if replayed else "hardware",
        "under_test": under_test,
        "bench": manifest.bench,
        "started_at": manifest.started_at,
        "duration_s": scenario.duration_s,
        "definition": record.definition | {"duration_s": planned_s or scenario.duration_s},
    }
    return updated(record, **changes), judgement.series or {}


def judge_evidence(evidence: Evidence, rig_faults: tuple[str, ...] = ()) -> Judgement:
    """Take an aligned recording through the remaining stages: estimate, measure and judge."""
    run_chain(evidence)
    measured = measure(evidence)
    return judge(evidence, measured, rig_faults)


def _cut_short(scenario: Scenario, manifest: Manifest) -> Judgement:
    if manifest.rig_faults or manifest.device_faults:
        return unjudged(scenario, "invalid", manifest.rig_faults)
    return unjudged(scenario, "not_run", (manifest.stopped or "the run died while recording",))


def _repeats(evidence: Evidence) -> tuple[str, ...]:
    """Name each radar under test that froze, or sends its frames in a loop."""
    faults = []
    for name in (evidence.radar_name, evidence.scenario.chain.fuse_with):
        repeat = first_repeat(evidence.radars[name]) if name in evidence.radars else None
        if repeat is not None and not repeat.noise_free:
            frames = f"a loop of {repeat.period_frames} frames"
            frames = "one frame" if repeat.period_frames == 1 else frames
            faults.append(f"{name}: froze: it repeats {frames} from {repeat.start_s:.0f} s")
    return tuple(faults)


def _too_short(scenario: Scenario, length_s: float) -> str | None:
    """Give the reason if a recording lacks more of a stated duration than may be lost."""
    allowed_s = max(scenario.duration_s * scenario.validity.max_lost_pct / 100, _MAX_ROUNDING_S)
    if "duration_s" not in scenario.model_fields_set or length_s >= scenario.duration_s - allowed_s:
        return None
    return (
        f"the recording lasts {length_s:.1f} s of the planned {scenario.duration_s:g} s; "
        "replay a longer one, or change `duration_s`"
    )


def _fit_to_recording(
    scenario: Scenario, recording: Recording, too_short: bool
) -> tuple[Scenario, tuple[str, ...]]:
    """A replay lasts as long as its radar's recording, unless the plan asks for less."""
    length_s = radar_duration_s(recording)
    if "duration_s" in scenario.model_fields_set and scenario.duration_s < length_s - 1e-6:
        last_s = max(stream.data.span.end_s for stream in radar_streams(Chain(), recording))
        note = f"only the first {scenario.duration_s:g} of {length_s:.1f} s are judged"
        return scenario, (note,) if last_s > scenario.duration_s else ()
    if too_short:  # invalid in any case, so its events need not fit
        return updated(scenario, duration_s=length_s), ()
    notes: tuple[str, ...] = ()
    if _too_short(updated(scenario, validity=Validity()), length_s):
        notes = (f"the recording lasts only {length_s:.1f} s of {scenario.duration_s:g} s planned",)
    try:
        return Scenario.model_validate(dict(scenario) | {"duration_s": length_s}), notes
    except ValidationError as error:
        problem = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise InputError(f"the recording lasts {length_s:.1f} s: {problem}") from None
