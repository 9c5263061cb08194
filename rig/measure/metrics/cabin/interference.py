"""How much another radar disturbs this one."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dsp.cabin.interference import DISTURBED_DB, MIN_BINS, noise_rise_db
from dsp.signals import Span, Waveform
from rig.measure.cabin import asked_for, exact, unmeasured
from rig.measure.metric import Metric, MetricGroup, MetricResults

if TYPE_CHECKING:
    from rig.measure.evidence import Evidence

_DISTURBED, _PEAK = "interference.disturbed_pct", "interference.peak_db"
_METRICS = (
    Metric(_DISTURBED, "%", f"Share of frames with {DISTURBED_DB:g} dB more noise", ("radar",)),
    Metric(_PEAK, "dB", "The noisiest frame over the quiet ones", ("radar",)),
)


def _noise_rise(evidence: Evidence) -> Waveform | None:
    radar = evidence.radar
    if radar is None:
        return None
    return Waveform(noise_rise_db(radar), radar.frame_rate_hz, radar.start_s, "dB")


def _measure(evidence: Evidence, span: Span) -> MetricResults:
    if not (evidence.scenario.interference or asked_for(evidence, "interference.")):
        return MetricResults()
    if (rise := evidence.cached(_noise_rise)) is None:
        return unmeasured(_METRICS, "the radar gave no frames", invalid=False)
    rise = rise.crop(span)
    known_db = rise.values[np.isfinite(rise.values)]
    if not len(known_db):
        return unmeasured(_METRICS, f"it takes whole frames of {MIN_BINS} range bins or more")
    values = {
        _DISTURBED: exact(100 * np.mean(known_db > DISTURBED_DB)),
        _PEAK: exact(known_db.max()),
    }
    series = {
        "waveform.noise_rise.values": rise.values.astype(np.float32),
        "waveform.noise_rise.axis": np.array([rise.start_s, rise.rate_hz]),
    }
    return MetricResults(values, series)


METRIC_GROUP = MetricGroup(_METRICS, _measure)
