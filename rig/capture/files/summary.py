"""What `rig inspect` says of a file, as JSON values."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dsp.references import detect_beats
from dsp.signals import AdcFrames, RadarSignal, Readings, Stream, Waveform
from dsp.vibration.dose import measure_dose
from instruments.base.reading import MissingRateError, ReadOptions
from instruments.base.text import read_text
from radar_fw.bus import formats as bus
from radar_fw.files import ti_uart
from radar_fw.files.dca1000 import beside
from rig.capture.files.opening import EMULATED, find_format, open_recording
from rig.capture.files.provenance import from_the_twin

# These never state a rate, and their gaps are frames that the file does not hold.
_COUNTED_FORMATS = ("ti-uart", "xethru")


def summarise(path: Path, options: ReadOptions) -> dict[str, Any]:
    found = find_format(path)
    summary: dict[str, Any] = {"schema": 1, "file": str(path), "format": found.name}
    summary |= {"started_at": None, "streams": [], "warnings": []}
    if found == beside.SETTINGS:
        return summary | _configuration(path)
    if found in bus.FORMATS:
        return summary | bus.describe(path, options)
    unknown: dict[str, Any] = {}
    try:
        recording = open_recording(path, options)
    except MissingRateError as error:
        if found.name not in _COUNTED_FORMATS:
            raise
        # The frames can still be counted; all that rests on this stand-in rate is left out.
        recording = open_recording(path, replace(options, rate_hz=1.0))
        recording = replace(recording, warnings=(str(error).removeprefix(f"{path}: "),))
        unknown = dict.fromkeys(("rate_hz", "start_s", "duration_s"))
    streams = [_stream(stream) | unknown for stream in recording.streams]
    if found.name in _COUNTED_FORMATS:
        usable = streams[0]["samples"] - streams[0].pop("incomplete", 0)
        held = ti_uart.count_packets(path) if found == ti_uart.FORMAT else usable
        streams[0] |= {"samples": held, "incomplete": held - usable}
    started_at = recording.started_at and recording.started_at.isoformat()
    warnings = list(recording.warnings)
    if EMULATED not in warnings and from_the_twin(path):
        warnings.append(EMULATED)
    return summary | {"started_at": started_at, "streams": streams, "warnings": warnings}


def _configuration(path: Path) -> dict[str, Any]:
    config = beside.read_config(path)
    keys = "frames frame_rate_hz frame_bytes samples loops channels carrier_hz range_resolution_m"
    facts = {key: getattr(config, key) for key in keys.split()} | {"lanes": config.layout.lanes}
    name = beside.config_format(read_text(path, beside.MAX_CONFIG_BYTES))
    return {"format": name, "configuration": facts}


def _stream(stream: Stream) -> dict[str, Any]:
    data = stream.data
    facts: dict[str, Any] = {"name": stream.name, "kind": stream.kind, "samples": len(data)}
    facts |= {"rate_hz": None, "start_s": data.span.start_s, "duration_s": data.span.duration_s}
    if isinstance(data, Waveform):
        return facts | _waveform(stream, data)
    if isinstance(data, Readings):
        return facts | _readings(stream, data)
    return facts | _radar(data)


def _waveform(stream: Stream, data: Waveform) -> dict[str, Any]:
    missing = int(np.isnan(data.values).any(axis=tuple(range(1, data.values.ndim))).sum())
    facts = {"samples": len(data) - missing, "missing": missing}
    extra: dict[str, Any] = {"rate_hz": data.rate_hz, "unit": data.unit}
    if stream.kind == "ecg":
        extra["beats_s"] = np.round(detect_beats(data), 4).tolist()
    if stream.kind == "acceleration" and missing < len(data):
        dose = measure_dose(data)
        extra["weighted_rms_m_s2"] = dict(zip("xyz", dose.weighted_rms_m_s2.tolist(), strict=True))
        extra["vdv_m_s1_75"] = dict(zip("xyz", dose.vdv_m_s1_75.tolist(), strict=True))
    return facts | extra


def _readings(stream: Stream, data: Readings) -> dict[str, Any]:
    if stream.kind == "beats":
        return {"beats_s": np.round(data.times_s, 6).tolist()}
    times_s = np.unique(data.times_s)
    rate_hz = None
    if len(times_s) > 2:
        low_s, usual_s, high_s = np.percentile(np.diff(times_s), [10, 50, 90]).tolist()
        rate_hz = round(1 / usual_s, 6) if high_s - low_s < 0.5 * usual_s else None
    if stream.kind == "point_cloud":  # to a user these are a radar's frames
        points = int(np.isfinite(data.values[:, 0]).sum())
        return {"kind": "radar", "samples": len(times_s), "rate_hz": rate_hz, "points": points}
    return {"rate_hz": rate_hz, "unit": data.unit}


def _radar(data: RadarSignal | AdcFrames) -> dict[str, Any]:
    facts = {
        "rate_hz": data.frame_rate_hz,
        "incomplete": 0 if data.complete is None else int(np.sum(~data.complete)),
        "carrier_hz": data.carrier_hz,
    }
    if isinstance(data, RadarSignal):
        _, bins, channels = data.iq.shape
        return facts | {"bins": bins, "channels": channels, "bin_length_m": data.bin_length_m}
    _, loops, channels, samples = data.read_chirps(0, 0).shape
    return facts | {"loops": loops, "channels": channels, "adc_samples": samples}
