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
    """A time interval, from `start_s` up to `end_s`."""

    start_s: float
    end_s: float

    @property
    def duration_s(self) -> float:
        """The length of the interval."""
        return self.end_s - self.start_s

    def overlap_s(self, other: Span) -> float:
        """Return the time shared with `other`, or 0 if there is none."""
        return max(0.0, min(self.end_s, other.end_s) - max(self.start_s, other.start_s))

    def contains(self, other: Span) -> bool:
        """Return whether `other` lies wholly inside, to within a microsecond."""
        return self.start_s - 1e-6 <= other.start_s and other.end_s <= self.end_s + 1e-6


def _indices_in(span: Span, start_s: float, rate_hz: float, count: int) -> slice:
    first, stop = np.ceil((np.array([span.start_s, span.end_s]) - start_s) * rate_hz - 1e-6)
    return slice(int(np.clip(first, 0, count)), int(np.clip(stop, 0, count)))


@dataclass(frozen=True)
class Waveform:
    """Evenly sampled values.

    Attributes:
        values: (samples,) or (samples, axes). NaN marks a gap.
        rate_hz: Samples per second.
        start_s: Time of the first sample.
        unit: Unit of the values, or empty if unknown.
    """

    values: FloatArray
    rate_hz: float
    start_s: float = 0.0
    unit: str = ""

    def __len__(self) -> int:
        return len(self.values)

    @property
    def span(self) -> Span:
        """From the first sample to one period after the last."""
        return Span(self.start_s, self.start_s + len(self) / self.rate_hz)

    @property
    def times_s(self) -> FloatArray:
        """The time of each sample."""
        return self.start_s + np.arange(len(self), dtype=np.float64) / self.rate_hz

    def crop(self, span: Span) -> Waveform:
        """Return the samples inside `span`, as a view. A sample at its end is excluded."""
        part = _indices_in(span, self.start_s, self.rate_hz, len(self))
        start_s = self.start_s + part.start / self.rate_hz
        return replace(self, values=self.values[part], start_s=start_s)

    def retime(self, offset_s: float, scale: float = 1.0) -> Waveform:
        """Return the same samples on the clock `offset_s + scale * t`."""
        return replace(self, start_s=offset_s + scale * self.start_s, rate_hz=self.rate_hz / scale)


@dataclass(frozen=True)
class RadarSignal:
    """Complex range profiles, whose phase grows with range.

    Attributes:
        iq: (frames, bins, channels).
        frame_rate_hz: Frames per second.
        start_s: Time of the first frame.
        carrier_hz: Centre frequency, if known. It converts phase to displacement.
        bin_length_m: Spacing of the range bins, if known.
        first_bin_m: Range of bin 0.
        complete: False for each frame that lost data.
        antennas: Position of each channel's virtual antenna, if known.
    """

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
        """From the first frame to one period after the last."""
        return Span(self.start_s, self.start_s + len(self) / self.frame_rate_hz)

    @property
    def times_s(self) -> FloatArray:
        """The time of each frame."""
        return self.start_s + np.arange(len(self), dtype=np.float64) / self.frame_rate_hz

    def crop(self, span: Span) -> RadarSignal:
        """Return the frames inside `span`, as a view. A frame at its end is excluded."""
        part = _indices_in(span, self.start_s, self.frame_rate_hz, len(self))
        return replace(
            self,
            iq=self.iq[part],
            start_s=self.start_s + part.start / self.frame_rate_hz,
            complete=None if self.complete is None else self.complete[part],
        )

    def retime(self, offset_s: float, scale: float = 1.0) -> RadarSignal:
        """Return the same frames on the clock `offset_s + scale * t`."""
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
        """From the first frame to one period after the last."""
        return Span(self.start_s, self.start_s + self.frames / self.frame_rate_hz)

    def crop(self, span: Span) -> AdcFrames:
        """Return the frames inside `span`, without reading them."""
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
        """Return the same frames on the clock `offset_s + scale * t`."""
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
        """From the first reading to the last; (0, 0) if there is none."""
        return Span(float(self.times_s[0]), float(self.times_s[-1])) if len(self) else Span(0, 0)

    def crop(self, span: Span) -> Readings:
        """Return the readings inside `span`. A reading at its end is excluded."""
        first, stop = np.searchsorted(self.times_s, [span.start_s, span.end_s])
        return replace(self, times_s=self.times_s[first:stop], values=self.values[first:stop])

    def retime(self, offset_s: float, scale: float = 1.0) -> Readings:
        """Return the same readings on the clock `offset_s + scale * t`."""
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
    "reported_presence",  # Readings: 1 for somebody, 0 for nobody, NaN for "not available"
    "reported_child_present",  # the same, for a child left in the cabin
    "reported_occupancy",  # the same, in one stream for each `seat`
    "reported_seat_class",  # Readings: an index into SEAT_CLASSES or NaN; one stream a `seat`
    "point_cloud",  # Readings
    "marker_level",  # Waveform: the sync line, 0 or 1 at each sample
    "marker_edge",  # Waveform: 1 at the first sample after each rising edge of the sync line
    "power",  # Readings in W
    "other",
]
SEAT_CLASSES = ("empty", "child", "adult")
StreamData: TypeAlias = Waveform | RadarSignal | AdcFrames | Readings
_Data = TypeVar("_Data", Waveform, RadarSignal, AdcFrames, Readings)


@dataclass(frozen=True)
class Stream:
    """One named signal of a recording."""

    name: str
    kind: StreamKind
    data: StreamData
    seat: str | None = None  # whose reference this is, where a cabin holds several people
    cycle_s: float | None = None  # of a device's reports: how often it is stated to send them


@dataclass(frozen=True)
class Recording:
    """Streams that share a clock.

    Attributes:
        format: Name of the file format or source.
        streams: The signals.
        warnings: What was wrong with the source, in words for the user.
        started_at: Wall-clock time of t = 0, if known.
    """

    format: str
    streams: tuple[Stream, ...]
    warnings: tuple[str, ...] = ()
    started_at: datetime | None = None  # wall-clock time of t = 0, where the source tells

    def of_kind(self, kind: StreamKind) -> list[Stream]:
        """Return every stream of this kind, in order."""
        return [stream for stream in self.streams if stream.kind == kind]

    def first(self, kind: StreamKind, data_type: type[_Data]) -> _Data | None:
        """Find the first stream of a kind whose data has a given type.

        Args:
            kind: What the stream measures, such as "ecg".
            data_type: The class of its data, such as `Waveform`.

        Returns:
            The stream's data, or None if no stream matches.
        """
        return next((s.data for s in self.of_kind(kind) if isinstance(s.data, data_type)), None)

    def retime(self, offset_s: float, scale: float = 1.0) -> Recording:
        """Return all streams on the clock `offset_s + scale * t`, without `started_at`."""
        streams = (replace(s, data=s.data.retime(offset_s, scale)) for s in self.streams)
        return replace(self, streams=tuple(streams), started_at=None)
