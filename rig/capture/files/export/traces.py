"""A recording as plain series of real numbers, which every format can hold."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from dsp.frontend import as_radar_signal
from dsp.signals import FloatArray, Readings, Recording, Stream, StreamKind, Waveform

_COLUMNS = {
    "acceleration": ("x", "y", "z"),
    "displacement": ("x", "y", "z"),
    "point_cloud": ("x_m", "y_m", "z_m", "speed_m_s", "snr_db"),
}


@dataclass(frozen=True)
class Trace:
    name: str
    label: str  # short, and ours rather than the user's
    data: Waveform | Readings  # of one column
    kind: StreamKind


def traces(recording: Recording) -> list[Trace]:
    found = [trace for stream in recording.streams if len(stream.data) for trace in _traces(stream)]
    names = distinct([trace.name for trace in found])
    return [replace(trace, name=name) for trace, name in zip(found, names, strict=True)]


def distinct(names: list[str]) -> list[str]:
    """The names, with a number after each repeat."""
    seen: dict[str, None] = {}
    for name in names:
        candidates = (f"{name} {n}" if n > 1 else name for n in range(1, len(names) + 1))
        seen[next(each for each in candidates if each not in seen)] = None
    return list(seen)


def _traces(stream: Stream) -> Iterator[Trace]:
    data = stream.data
    parts = _COLUMNS.get(stream.kind)
    if not isinstance(data, Waveform | Readings):
        data, parts = _moving_echo(stream), ("i", "q")
    columns: FloatArray = data.values.reshape(len(data), -1).T
    if len(columns) == 1:
        yield Trace(stream.name, stream.kind, replace(data, values=columns[0]), stream.kind)
        return
    for part, column in zip(parts or map(str, range(len(columns))), columns, strict=True):
        yield Trace(
            f"{stream.name}.{part}",
            f"{stream.kind[:5]} {part}",
            replace(data, values=column),
            stream.kind,
        )


def _moving_echo(stream: Stream) -> Waveform:
    """I and Q of the range bin and channel that vary most."""
    radar = as_radar_signal(stream.data)
    whole = np.ones(len(radar), np.bool_) if radar.complete is None else radar.complete
    iq = radar.iq.reshape(len(radar), -1)
    some = np.flatnonzero(whole)[:: max(1, len(radar) // 2000)]
    echo = iq[:, np.argmax(np.var(iq[some], axis=0)) if len(some) else 0]
    values = np.column_stack([echo.real, echo.imag]).astype(np.float64)
    values[~whole] = np.nan
    return Waveform(values, radar.frame_rate_hz, radar.start_s)
