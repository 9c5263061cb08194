"""EDF+, which wants 16-bit signals that start together, at whole samples a second."""

from __future__ import annotations

import math
import unicodedata
from pathlib import Path

import edfio
import numpy as np

from dsp.signals import FloatArray, Recording, Waveform
from dsp.spans import runs
from instruments.base.errors import InputError
from instruments.files.sampling import Grid
from rig.capture.files.export.traces import Trace, distinct, traces
from rig.capture.files.opening import EMULATED
from rig.capture.files.replay import radar_duration_s

_SPARE_S = 0.01  # by which a drifting clock may end past a second without adding a record
_MAX_DRIFT = 0.002  # a rate this close to a whole number is that rate on a drifting clock


def write_edf(recording: Recording, path: Path) -> None:
    """From time 0 to the radar's end. Gaps, beats and rates become annotations."""
    found = [trace for trace in traces(recording) if not trace.label.startswith("point")]
    sampled = [(t, t.data) for t in found if isinstance(t.data, Waveform)]
    if not sampled:
        raise InputError("EDF needs a sampled signal, and this recording has none; export CSV")
    end_s = radar_duration_s(recording) or max(waveform.span.end_s for _, waveform in sampled)
    seconds = max(1, math.ceil(end_s - _SPARE_S))
    signals, annotations = [], []
    labels = distinct([trace.label[:13] for trace, _ in sampled])
    for label, (trace, waveform) in zip(labels, sampled, strict=True):
        rate_hz = max(round(waveform.rate_hz), math.ceil(waveform.rate_hz * (1 - _MAX_DRIFT)))
        values = _on_grid(waveform, rate_hz, seconds)
        gaps = runs(np.isnan(values)) / rate_hz
        annotations += [
            edfio.EdfAnnotation(start_s, round(stop_s - start_s, 6), f"no data: {label}")
            for start_s, stop_s in gaps.tolist()
        ]
        signals.append(_signal(trace, label, values, rate_hz))
    for trace in (trace for trace in found if not isinstance(trace.data, Waveform)):
        for time_s, value in np.column_stack([trace.data.times_s, trace.data.values]).tolist():
            if 0 <= time_s < seconds and math.isfinite(value):
                amount = "" if trace.label == "beats" else f" = {value:.6g} {trace.data.unit}"
                text = _ascii(f"{trace.name}{amount}", 120)
                annotations.append(edfio.EdfAnnotation(round(time_s, 6), None, text))
    start = recording.started_at
    start = start if start and 1985 <= start.year <= 2084 else None
    about = edfio.Recording(
        startdate=start and start.date(),
        equipment_code="vitalrig",
        additional=["emulated"] if EMULATED in recording.warnings else [],
    )
    edfio.Edf(
        signals,
        recording=about,
        starttime=start.time() if start else None,
        data_record_duration=1,
        annotations=annotations,
    ).write(path)


def _on_grid(waveform: Waveform, rate_hz: int, seconds: int) -> FloatArray:
    """Samples that already lie on the grid keep their values."""
    times_s = np.arange(seconds * rate_hz) / rate_hz
    positions = np.round((times_s - waveform.start_s) * waveform.rate_hz, 6)
    positions[(positions < 0) | (positions > len(waveform) - 1)] = np.nan
    return Grid(rate_hz, positions=positions).waveform(waveform.values).values


def _signal(trace: Trace, label: str, values: FloatArray, rate_hz: int) -> edfio.EdfSignal:
    known = values[np.isfinite(values)]
    values = np.nan_to_num(values, nan=np.median(known) if len(known) else 0.0)
    unit, peak = trace.data.unit, np.abs(values).max()
    if peak and not 0.01 <= peak < 1e6:  # the range must fit eight characters
        power = 3 * math.floor(math.log10(peak) / 3)
        values, unit = values / 10.0**power, f"1e{power}{unit}"
    low, high = math.floor(values.min() * 1e5) / 1e5, math.ceil(values.max() * 1e5) / 1e5
    return edfio.EdfSignal(
        values,
        rate_hz,
        label=label,
        transducer_type=_ascii(trace.name, 80),
        physical_dimension=_ascii(unit, 8),
        physical_range=(low - 1e-5, high + 1e-5) if high > low else (low - 1, high + 1),
    )


def _ascii(text: str, length: int) -> str:
    plain = unicodedata.normalize("NFKD", text.replace("µ", "u")).encode("ascii", "ignore").decode()
    return "".join(filter(str.isprintable, plain))[:length].strip()
