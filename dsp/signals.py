"""Value types for recorded signals. Times are seconds on the clock of their recording."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.float64]
ComplexArray: TypeAlias = NDArray[np.complex64]
BoolArray: TypeAlias = NDArray[np.bool_]
IntArray: TypeAlias = NDArray[np.int64]

SPEED_OF_LIGHT_M_S = 299_792_458.0


@dataclass(frozen=True)
class Span:
    """A stretch of time."""

    start_s: float
    end_s: float

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    def overlap_s(self, other: Span) -> float:
        return max(0.0, min(self.end_s, other.end_s) - max(self.start_s, other.start_s))

    def contains(self, other: Span) -> bool:
        return self.start_s - 1e-6 <= other.start_s and other.end_s <= self.end_s + 1e-6


def _indices_in(span: Span, start_s: float, rate_hz: float, count: int) -> slice:
    first, stop = np.ceil((np.array([span.start_s, span.end_s]) - start_s) * rate_hz - 1e-6)
    return slice(int(np.clip(first, 0, count)), int(np.clip(stop, 0, count)))


@dataclass(frozen=True)
class Waveform:
    """Evenly sampled values, (samples,) or (samples, axes). NaN marks a gap."""

    values: FloatArray
    rate_hz: float
    start_s: float = 0.0
    unit: str = ""

    def __len__(self) -> int:
        return len(self.values)

    @property
    def span(self) -> Span:
        return Span(self.start_s, self.start_s + len(self) / self.rate_hz)

    @property
    def times_s(self) -> FloatArray:
        return self.start_s + np.arange(len(self), dtype=np.float64) / self.rate_hz

    def crop(self, span: Span) -> Waveform:
        part = _indices_in(span, self.start_s, self.rate_hz, len(self))
        start_s = self.start_s + part.start / self.rate_hz
        return replace(self, values=self.values[part], start_s=start_s)

    def retime(self, offset_s: float, scale: float = 1.0) -> Waveform:
        """Move to the clock `offset_s + scale * t`."""
        return replace(self, start_s=offset_s + scale * self.start_s, rate_hz=self.rate_hz / scale)


@dataclass(frozen=True)
class RadarSignal:
    """Complex range profiles, (frames, bins, channels). Phase grows with range."""

    iq: ComplexArray
    frame_rate_hz: float
    start_s: float = 0.0
    carrier_hz: float | None = None
    bin_length_m: float | None = None
    first_bin_m: float = 0.0
    complete: BoolArray | None = None  # per frame; None when no frame lost data
    antennas: FloatArray | None = None  # (channels, 2): azimuth, elevation in half wavelengths

    def __len__(self) -> int:
        return len(self.iq)

    @property
    def span(self) -> Span:
        return Span(self.start_s, self.start_s + len(self) / self.frame_rate_hz)

    @property
    def times_s(self) -> FloatArray:
        return self.start_s + np.arange(len(self), dtype=np.float64) / self.frame_rate_hz

    def crop(self, span: Span) -> RadarSignal:
        part = _indices_in(span, self.start_s, self.frame_rate_hz, len(self))
        return replace(
            self,
            iq=self.iq[part],
            start_s=self.start_s + part.start / self.frame_rate_hz,
            complete=None if self.complete is None else self.complete[part],
        )

    def retime(self, offset_s: float, scale: float = 1.0) -> RadarSignal:
        start_s = offset_s + scale * self.start_s
        return replace(self, start_s=start_s, frame_rate_hz=self.frame_rate_hz / scale)


@dataclass(frozen=True)
class AdcFrames:
    """Raw FMCW frames, fetched on demand so that a capture never has to fit in memory.

    Channels are virtual antennas, listed transmitter by transmitter. Both readers take the
    first frame and the frame to stop before.
    """

    frames: int
    read_chirps: Callable[[int, int], ComplexArray]  # (frames, loops, channels, samples)
    read_summed: Callable[[int, int], ComplexArray]  # over loops: (frames, channels, samples)
    frame_rate_hz: float
    sample_rate_hz: float
    slope_hz_s: float
    carrier_hz: float  # at the middle of the sampled ramp
    loop_period_s: float
    real: bool = False  # the imaginary part is zero, so half the spectrum is a mirror image
    start_s: float = 0.0
    complete: BoolArray | None = None
    antennas: FloatArray | None = None

    def __len__(self) -> int:
        return self.frames

    @property
    def span(self) -> Span:
        return Span(self.start_s, self.start_s + self.frames / self.frame_rate_hz)

    def crop(self, span: Span) -> AdcFrames:
        part = _indices_in(span, self.start_s, self.frame_rate_hz, len(self))
        skip = part.start
        return replace(
            self,
            frames=max(0, part.stop - skip),
            read_chirps=lambda first, stop: self.read_chirps(first + skip, stop + skip),
            read_summed=lambda first, stop: self.read_summed(first + skip, stop + skip),
            start_s=self.start_s + skip / self.frame_rate_hz,
            complete=None if self.complete is None else self.complete[part],
        )

    def retime(self, offset_s: float, scale: float = 1.0) -> AdcFrames:
        start_s = offset_s + scale * self.start_s
        return replace(self, start_s=start_s, frame_rate_hz=self.frame_rate_hz / scale)


@dataclass(frozen=True)
class Readings:
    """Values at uneven, rising times: reported rates (NaN for none), beats, power, points.

    A point cloud has one row per point, all stamped with their frame's time, and the columns
    x, y, z (m), radial speed (m/s) and SNR (dB); a frame without points is one row of NaN.
    """

    times_s: FloatArray
    values: FloatArray
    unit: str = ""

    def __len__(self) -> int:
        return len(self.times_s)

    @property
    def span(self) -> Span:
        return Span(float(self.times_s[0]), float(self.times_s[-1])) if len(self) else Span(0, 0)

    def crop(self, span: Span) -> Readings:
        first, stop = np.searchsorted(self.times_s, [span.start_s, span.end_s])
        return replace(self, times_s=self.times_s[first:stop], values=self.values[first:stop])

    def retime(self, offset_s: float, scale: float = 1.0) -> Readings:
        return replace(self, times_s=offset_s + scale * self.times_s)


StreamKind: TypeAlias = Literal[
    "radar",  # RadarSignal or AdcFrames
    "ecg",  # Waveform
    "respiration",  # Waveform that rises on breathing in
    "acceleration",  # Waveform (samples, 3) in m/s²: x forward, y left, z up
    "displacement",  # Waveform (samples, 3) in m: the motion asked of the table
    "beats",  # Readings; only the times count
    "heart_rate",  # Readings in bpm, from a reference
    "breathing_rate",
    "reported_heart_rate",  # Readings in bpm, from the device under test
    "reported_breathing_rate",
    "point_cloud",  # Readings
    "marker_level",  # Waveform: the sync line, 0 or 1 at each sample
    "marker_edge",  # Waveform: 1 at the first sample after each rising edge of the sync line
    "power",  # Readings in W
    "other",
]
StreamData: TypeAlias = Waveform | RadarSignal | AdcFrames | Readings
_Data = TypeVar("_Data", Waveform, RadarSignal, AdcFrames, Readings)


@dataclass(frozen=True)
class Stream:
    """One named signal of a recording."""

    name: str
    kind: StreamKind
    data: StreamData
    seat: str | None = None  # whose reference this is, where a cabin holds several people


@dataclass(frozen=True)
class Recording:
    """Streams that share a clock."""

    format: str
    streams: tuple[Stream, ...]
    warnings: tuple[str, ...] = ()
    started_at: datetime | None = None  # wall-clock time of t = 0, where the source tells

    def of_kind(self, kind: StreamKind) -> list[Stream]:
        return [stream for stream in self.streams if stream.kind == kind]

    def first(self, kind: StreamKind, data_type: type[_Data]) -> _Data | None:
        """The data of the first stream of this kind and type."""
        return next((s.data for s in self.of_kind(kind) if isinstance(s.data, data_type)), None)

    def retime(self, offset_s: float, scale: float = 1.0) -> Recording:
        streams = (replace(s, data=s.data.retime(offset_s, scale)) for s in self.streams)
        return replace(self, streams=tuple(streams), started_at=None)
