"""The pattern of breathing with what was flagged in it, and the shape of a heartbeat."""

from collections.abc import Iterator

import numpy as np

from dsp.signals import FloatArray
from rig.report.figure import Band, Colour, Figure, Layer, Line, Points, Section, Series, Spans
from rig.results.record import ScenarioRecord
from rig.results.series import waveform

_FLAGS: dict[str, tuple[str, Colour]] = {
    "spans.breath_holds": ("Breath-hold", "muted"),
    "talking.spans": ("Talking", "good"),
    "movement.spans": ("Large movement", "warning"),
}


def draw(scenario: ScenarioRecord, series: Series) -> Iterator[Figure]:
    if {"breathing_pattern.names", "talking.spans", "movement.spans"} & set(series):
        yield _breathing(series)
    if "heart_shape.cycle" in series:
        times_s, cycle, error = series["heart_shape.cycle"]
        peaks = series["heart_shape.peaks"]
        layers: list[Layer] = [
            Band(times_s, cycle - 1.96 * error, cycle + 1.96 * error, "95 % of the mean"),
            Line(times_s, cycle, "Mean beat"),
            Points(times_s[peaks], cycle[peaks], "Peak", "extra"),
        ]
        caption = "From its longest valley to the next. A measurement, and no diagnosis."
        yield Figure("Shape of a heartbeat", "Time (s)", "Relative height", layers, caption)


def _breathing(series: Series) -> Figure:
    layers: list[Layer] = [
        Spans(series[key], label, colour)
        for key, (label, colour) in _FLAGS.items()
        if len(series.get(key, ()))
    ]
    if (wave := waveform(series, "radar_breathing")) is not None:
        layers.append(Line(wave.times_s, wave.values, "Radar"))
    caption = ""
    if "breathing_pattern.names" in series:
        found = series["breathing_pattern.names"], series["breathing_pattern.features"]
        caption = " ".join(map(_described, ("Radar", "Belt"), *found))
    title = "Pattern and flags"
    return Figure(title, "Time (s)", "Breathing waveform", layers, caption, width="full")


def _described(source: str, name: str, features: FloatArray) -> str:
    forms = ("{:.1f} breaths/min", "pauses {:.0f}", "{:.0f} s between them", "taper {:.2f}")
    facts = (form.format(x) for form, x in zip(forms, features, strict=True) if np.isfinite(x))
    return f"{source}: {name.replace('cheyne_stokes', 'Cheyne-Stokes')} ({', '.join(facts)})."


SECTION = Section("Patterns", 32, draw)
