"""The built-in chains' costly outputs, each worked out only if a limit asks for it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.answers import NO, NO_ANSWER, YES, Answers
from dsp.signals import FloatArray, Span
from rig.measure.cabin import UnsuitableRadar
from rig.measure.classifiers.model import classifier_for
from rig.measure.evidence import Evidence
from rig.measure.outputs import Missing, Output, Outputs
from rig.measure.under_test import outputs_asked
from rig.plan.layout import SEATS_M

_ACTIVITY_WINDOWS_SHOWN = 3


def add_asked_outputs(evidence: Evidence, outputs: Outputs) -> Outputs:
    """Add child presence, occupancy, activity and movements to a built-in chain's vital signs."""
    asked = outputs_asked(evidence.scenario)
    if "talking" in asked:  # speech is looked for outside the movements
        asked.add("movements")
    if "point_cloud" in asked:  # its coverage is that of the occupancy
        asked.add("occupancy")
    for output, add in _ADDERS.items():
        if output in asked:
            try:
                outputs = add(evidence, outputs)
            except UnsuitableRadar as error:
                outputs = _without(outputs, output, Missing(str(error), invalid=True))
    return outputs


def _without(outputs: Outputs, output: Output, why: Missing) -> Outputs:
    return replace(outputs, missing={**outputs.missing, output: why})


def _noted(outputs: Outputs, series: dict[str, NDArray[Any]], warnings: tuple[str, ...]) -> Outputs:
    vitals = replace(outputs.vitals, warnings=(*outputs.vitals.warnings, *warnings))
    return replace(outputs, vitals=vitals, series={**outputs.series, **series})


def _child_presence(evidence: Evidence, outputs: Outputs) -> Outputs:
    from dsp.cabin.child_presence.windows import FIRST_SCAN_S, STEP_S
    from rig.measure.child_presence import detect_presence, series_of
    from rig.measure.classifiers.tasks.child_presence import TASK

    due_s = np.arange(FIRST_SCAN_S, evidence.span.end_s + 0.1, STEP_S)
    if not len(due_s):
        raise UnsuitableRadar(f"no look fits: the first is at {FIRST_SCAN_S:g} s; lengthen it")
    classifier = classifier_for(TASK, evidence)
    decisions = list(detect_presence(evidence, classifier))
    ends_s = np.array([decision.scan.end_s for decision in decisions], dtype=np.float64)
    labels = np.array([YES if decision.alarm else NO for decision in decisions], dtype=np.str_)
    due = Span(FIRST_SCAN_S - STEP_S, float(due_s[-1]))
    # A look ends on a frame, and stands for the step that it is nearest to.
    steps_s = STEP_S * np.round(ends_s / STEP_S)
    answers = Answers(labels, ends_s, steps_s - STEP_S, steps_s, due)
    series = series_of(decisions) if decisions else {}
    return _noted(replace(outputs, child_present=answers), series, classifier.warnings(evidence))


def _occupancy(evidence: Evidence, outputs: Outputs) -> Outputs:
    from rig.measure.classifiers.tasks.occupancy import TASK, WINDOW_S, windows

    classifier, silent = classifier_for(TASK, evidence), [NO_ANSWER] * len(SEATS_M)
    found = [silent if rows is None else classifier.predict(rows) for _, rows in windows(evidence)]
    labels = np.array(found, dtype=np.str_).reshape(-1, len(SEATS_M))
    seats = {
        str(seat): (Answers.by_window(column, WINDOW_S),)
        for seat, column in zip(SEATS_M, labels.T, strict=True)
    }
    return _noted(replace(outputs, occupancy=seats), {}, classifier.warnings(evidence))


def _activity(evidence: Evidence, outputs: Outputs) -> Outputs:
    from dsp.activity.doppler import SPEEDS_M_S
    from dsp.activity.features import WINDOW_S
    from rig.measure.classifiers.tasks.activity import TASK, model_input, windows

    classifier = classifier_for(TASK, evidence)
    labels: list[str] = []
    shown: list[FloatArray] = []
    for _, picture in windows(evidence):
        if picture:
            labels += classifier.predict(model_input(classifier.stored.method, picture)[None])
        else:
            labels.append(NO_ANSWER)
        if picture and len(shown) == len(labels) - 1 < _ACTIVITY_WINDOWS_SHOWN:
            shown.append(picture.by_speed)
    series: dict[str, NDArray[Any]] = {}
    if shown:
        series["activity.db"] = np.vstack(shown).astype(np.float32)
        series["activity.extent"] = np.r_[0, len(shown) * WINDOW_S, SPEEDS_M_S[[0, -1]]]
    outputs = replace(outputs, activity=Answers.by_window(labels, WINDOW_S))
    return _noted(outputs, series, classifier.warnings(evidence))


def _movements(evidence: Evidence, outputs: Outputs) -> Outputs:
    from dsp.breathing.movement import MIN_CELLS, MIN_DURATION_S, find_movements

    if (radar := evidence.radar) is None or not outputs.vitals.presence:
        return _without(outputs, "movements", Missing("the radar found nobody"))
    if radar.iq[0].size < MIN_CELLS or radar.span.duration_s < MIN_DURATION_S:
        raise UnsuitableRadar(
            f"it takes {MIN_DURATION_S:g} s of a radar with {MIN_CELLS} range bins times channels"
        )
    return replace(outputs, movements=find_movements(radar))


_ADDERS: dict[Output, Callable[[Evidence, Outputs], Outputs]] = {
    "child_present": _child_presence,
    "occupancy": _occupancy,
    "activity": _activity,
    "movements": _movements,
}
