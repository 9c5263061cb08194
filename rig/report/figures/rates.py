"""Radar against reference over time, and Bland-Altman."""

from collections.abc import Iterator

import numpy as np

from dsp.agreement import Pairs
from dsp.agreement.bland_altman import bland_altman
from dsp.signals import FloatArray
from rig.report.figure import Band, Figure, Layer, Level, Line, Points, Section, Series, Spans
from rig.report.wording import number
from rig.results.record import ScenarioRecord
from rig.results.series import RATE_TITLES, rate_pairs

_MIN_RANGE_BPM = 4.0  # so that a tiny error does not look like a large one
_ERROR_STATISTICS = {
    "mae_bpm": "mean error",
    "rmse_bpm": "rms error",
    "p95_error_bpm": "95th percentile",
    "max_error_bpm": "largest error",
}


def draw(scenario: ScenarioRecord, series: Series) -> Iterator[Figure]:
    for rate_name in RATE_TITLES:
        pairs = rate_pairs(series, rate_name)
        limited = any(m.name.startswith(f"{rate_name}.") for m in scenario.measurements)
        if pairs is not None and (limited or np.isfinite(pairs.estimate).any()):
            yield _over_time(scenario, series, rate_name, pairs)
            yield bland_altman_figure(RATE_TITLES[rate_name], pairs)


def _over_time(scenario: ScenarioRecord, series: Series, rate_name: str, pairs: Pairs) -> Figure:
    middle_s = (pairs.start_s + pairs.end_s) / 2
    poor = series.get("spans.poor_ecg" if rate_name == "heart_rate" else "spans.poor_belt", ())
    holds = series.get("spans.reference_pauses", ()) if rate_name == "breathing_rate" else ()
    failed = [
        m.worst_s
        for m in scenario.measurements
        if m.verdict == "fail" and m.worst_s and m.name.startswith(f"{rate_name}.")
    ]
    shaded = (
        Spans(holds, "Breathing paused", "muted"),
        Spans(poor, "Poor reference", "warning"),
        Spans(sorted(set(failed)), "Furthest off", "limit"),
    )
    layers: list[Layer] = [spans for spans in shaded if np.size(spans.spans)]
    previous = list(_previous_run(series, rate_name))
    layers += [
        *_limit_band(scenario, rate_name, middle_s, pairs),
        *previous,
        Line(middle_s, pairs.reference, "Reference", "reference", broad=True),
        Line(middle_s, pairs.estimate, "Radar"),
        Points(middle_s, pairs.estimate, "Radar"),
    ]
    edges = (edge for band in layers if isinstance(band, Band) for edge in (band.low, band.high))
    others = map(np.asarray, (*edges, *(line.y for line in previous)))
    rates = np.concatenate([pairs.estimate, pairs.reference, *others])
    rates = rates[np.isfinite(rates)]
    y_range = None
    if len(rates) and np.ptp(rates) < 0.8 * _MIN_RANGE_BPM:
        middle = float(rates.min() + rates.max()) / 2
        y_range = (middle - _MIN_RANGE_BPM / 2, middle + _MIN_RANGE_BPM / 2)
    return Figure(
        RATE_TITLES[rate_name],
        "Time (s)",
        "Rate (bpm)",
        layers,
        caption=f"Each point is a window of {pairs.end_s[0] - pairs.start_s[0]:g} s; the radar "
        f"gave a rate in {np.isfinite(pairs.estimate).sum()} of {len(pairs)}.",
        width="two_thirds",
        x_range=(min(0.0, float(pairs.start_s[0])), float(pairs.end_s[-1])),
        y_range=y_range,
    )


def _previous_run(series: Series, rate_name: str) -> Iterator[Line]:
    if (pairs := rate_pairs(series, f"previous.{rate_name}")) is not None:
        middle_s = (pairs.start_s + pairs.end_s) / 2
        yield Line(middle_s, pairs.reference, "Reference, previous run", "muted", dashed=True)
        yield Line(middle_s, pairs.estimate, "Radar, previous run", "extra", dashed=True)


def _limit_band(
    scenario: ScenarioRecord, rate_name: str, middle_s: FloatArray, pairs: Pairs
) -> Iterator[Band]:
    """The scenario's limit on the size of the error, as a band around the reference."""
    limits = {m.name: m.max for m in scenario.measurements if m.segment is None}
    for statistic, words in _ERROR_STATISTICS.items():
        if (max_bpm := limits.get(f"{rate_name}.{statistic}")) is not None:
            label = f"± {max_bpm:g} bpm, the limit on the {words}"
            yield Band(
                middle_s, pairs.reference - max_bpm, pairs.reference + max_bpm, label, "good"
            )
            return


def bland_altman_figure(title: str, pairs: Pairs) -> Figure:
    both = pairs.complete()
    layers: list[Layer] = [Points((both.estimate + both.reference) / 2, both.errors)]
    caption = "Too few windows have both rates."
    if len(both) >= 2:
        fit = bland_altman(both.errors, both.subject)
        layers += [Level(fit.bias, "", "reference"), Level(fit.upper), Level(fit.lower)]
        caption = (
            f"Bias {number(fit.bias)}; limits of agreement {number(fit.lower)} to "
            f"{number(fit.upper)} bpm."
        )
    return Figure(
        f"{title}, Bland-Altman",
        "Mean of radar and reference (bpm)",
        "Radar − reference (bpm)",
        layers,
        caption,
        width="third",
    )


SECTION = Section("Rates", 10, draw)
