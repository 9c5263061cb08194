"""Lays a scenario's figures over time and its waveforms on one time axis."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from rig.report import wording
from rig.report.drawing.shapes import COLOURS
from rig.report.figure import Band, Colour, Figure, Heatmap, Line, Points, Spans
from rig.report.zoom.packing import even_samples, numbers, pack
from rig.results.record import ScenarioRecord
from rig.results.series import Series, waveform

_TIME_AXIS = "Time (s)"
# Title, name in the series, colour, and the lowest rate in Hz that still shows its detail.
_WAVEFORMS: tuple[tuple[str, str, Colour, float], ...] = (
    ("Heartbeat, radar", "radar_heart", "radar", 50),
    ("ECG", "ecg", "reference", 100),
    ("Breathing, radar", "radar_breathing", "radar", 10),
    ("Belt", "respiration", "reference", 10),
)
_AXIS_COLOURS: dict[str, Colour] = {"x": "warning", "y": "good", "z": "radar"}
_ACCELERATION_HZ, _BRIEF_ACCELERATION_HZ = 100, 5


def zoom_data(
    scenario: ScenarioRecord, figures: Iterable[Figure], series: Series, brief: bool
) -> str:
    """Pack what `zoom.js` draws for one scenario.

    Args:
        scenario: Its results, which say where each limit was furthest off.
        figures: Those over time become panels, above the waveforms.
        series: Holds the waveforms.
        brief: Keep only the peaks of the acceleration, to keep a long report small.

    Returns:
        The packed data; empty if there is nothing to draw.
    """
    panels = [_figure_panel(figure) for figure in figures if _is_over_time(figure)]
    panels += _waveform_panels(series, _BRIEF_ACCELERATION_HZ if brief else _ACCELERATION_HZ)
    if not panels:
        return ""
    worst = [
        {"name": wording.metric_text(m), "span": m.worst_s, "failed": m.verdict == "fail"}
        for m in scenario.measurements
        if m.worst_s
    ]
    windows = scenario.definition.get("windows") or {}
    lengths = {"window_s": windows.get("heart_s", 10), "duration_s": scenario.duration_s}
    return pack({"panels": panels, "worst": worst, **lengths})


def _is_over_time(figure: Figure) -> bool:
    drawable = not any(isinstance(layer, Heatmap) for layer in figure.layers)
    return figure.x_label == _TIME_AXIS and drawable


def _figure_panel(figure: Figure) -> dict[str, Any]:
    traces = []
    dotted = {layer.label for layer in figure.layers if isinstance(layer, Points)}
    lined = {layer.label for layer in figure.layers if isinstance(layer, Line)}
    for layer in figure.layers:
        trace: dict[str, Any]
        if isinstance(layer, Line):
            mode = "lines+markers" if layer.label in dotted else "lines"
            trace = {"mode": mode, "x": numbers(layer.x), "y": numbers(layer.y)}
            trace["dashed"] = layer.dashed
        elif isinstance(layer, Points) and layer.label not in lined:
            trace = {"mode": "markers", "x": numbers(layer.x), "y": numbers(layer.y)}
        elif isinstance(layer, Band):
            trace = {"x": numbers(layer.x), "low": numbers(layer.low), "high": numbers(layer.high)}
        elif isinstance(layer, Spans):
            spans = [numbers(span) for span in np.reshape(layer.spans, (-1, 2))]
            trace = {"spans": spans, "row": layer.row}
        else:
            continue
        traces.append(trace | {"name": layer.label, "colour": COLOURS[layer.colour]})
    return {
        "title": figure.title,
        "unit": figure.y_label,
        "rows": list(figure.rows),
        "range": figure.y_range,
        "traces": traces,
    }


def _waveform_panels(series: Series, acceleration_hz: float) -> Iterator[dict[str, Any]]:
    for title, name, colour, rate_hz in _WAVEFORMS:
        if found := waveform(series, name):
            trace = even_samples(found, rate_hz) | {"name": title, "colour": COLOURS[colour]}
            yield {"title": title, "unit": "", "rows": [], "traces": [trace]}
    motion = waveform(series, "acceleration")
    if motion and np.isfinite(motion.values).any(axis=0).all():
        values = motion.values - np.nanmean(motion.values, axis=0)
        traces = [
            even_samples(replace(motion, values=values[:, column]), acceleration_hz)
            | {"name": axis, "colour": COLOURS[colour]}
            for column, (axis, colour) in enumerate(_AXIS_COLOURS.items())
        ]
        yield {"title": "Acceleration", "unit": "m/s²", "rows": [], "traces": traces}
