"""An H10's recorded frames, placed on its own clock."""

import numpy as np

from dsp.signals import FloatArray, IntArray, Recording, Stream, Waveform
from instruments.base.protocols import Decoded, RawCapture
from instruments.polar import pmd
from instruments.transports.streams import arrivals, first_restart, with_gaps

_RATE_TOLERANCE = 0.03  # straps run at 130 Hz ± 2 %, even by their own timestamps


def decode(raw: RawCapture) -> Decoded:
    """Decode recorded Polar H10 notifications, as `DeviceEntry.decode` describes."""
    frames, ends = pmd.stored_frames(raw.path.read_bytes())
    last_s = np.array([(frame.last_ns - frames[0].last_ns) / 1e9 for frame in frames])
    restart = first_restart(raw, ends, np.diff(last_s))
    frames, ends, last_s = frames[:restart], ends[:restart], last_s[:restart]

    last_s, unique, which = np.unique(last_s, return_index=True, return_inverse=True)
    counts = np.array([len(frames[n].microvolts) for n in unique], dtype=np.int64)
    stops, rate_hz = _frame_stops(last_s, counts)
    indices = np.repeat(stops - np.cumsum(counts), counts) + np.arange(counts.sum())
    microvolts = np.concatenate([np.empty(0), *(frames[n].microvolts for n in unique)])
    ecg = Waveform(with_gaps(indices, microvolts / 1000), rate_hz, unit="mV")
    last, host_s = arrivals(raw, ends)
    return Decoded(
        Recording("polar-h10", (Stream("ecg", "ecg", ecg),)),
        device_s=(stops[which[last]] - 1) / rate_hz,
        host_s=host_s,
        samples=len(ecg),
        lost=len(ecg) - len(indices),
        device_faults=() if restart is None else ("the H10's clock jumped during the capture",),
    )


def _frame_stops(last_s: FloatArray, counts: IntArray) -> tuple[IntArray, float]:
    """The index just past each frame, and the sample rate. Frames are lost whole."""
    rates_hz = counts[1:] / np.diff(last_s)
    adjacent = np.abs(rates_hz / pmd.NOMINAL_RATE_HZ - 1) < _RATE_TOLERANCE
    rate_hz = float(rates_hz[adjacent].mean()) if adjacent.any() else pmd.NOMINAL_RATE_HZ
    steps = np.rint(rate_hz / rates_hz).clip(min=1).astype(np.int64) * counts[1:]
    return np.cumsum(np.concatenate([counts[:1], steps])), rate_hz
