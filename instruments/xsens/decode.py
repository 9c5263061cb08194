"""An MTi's recorded bytes, placed on its own clock."""

from __future__ import annotations

import numpy as np

from dsp.signals import FloatArray, IntArray, Recording, Stream, Waveform
from instruments.base.protocols import Decoded, RawCapture
from instruments.transports.streams import (
    arrivals,
    first_restart,
    mounting,
    signed_steps,
    with_gaps,
)
from instruments.xsens import xbus

_NO_VECTOR = (np.nan,) * 3


def decode(raw: RawCapture) -> Decoded:
    """Decode recorded Xbus messages, as `DeviceEntry.decode` describes."""
    rate_hz = raw.settings["rate_hz"]
    samples, ends, rebooted = _samples(raw.path.read_bytes())
    steps = _steps(samples, rate_hz)
    if (restart := first_restart(raw, ends, steps / rate_hz)) is not None:
        samples, ends, steps, rebooted = (
            samples[:restart],
            ends[:restart],
            steps[: restart - 1],
            True,
        )
    indices = np.cumsum(np.concatenate([[0], steps]))[: len(samples)]
    indices -= indices.min(initial=0)

    def waveform(values: FloatArray, unit: str = "", delay_s: float = 0.0) -> Waveform:
        return Waveform(with_gaps(indices, values), rate_hz, -delay_s, unit)

    def turned(rows: list[tuple[float, ...] | None], unit: str) -> Waveform:
        values = np.array([row or _NO_VECTOR for row in rows]).reshape(-1, 3)
        values[~np.isfinite(values)] = np.nan
        matrix = mounting(raw.settings.get("axes", "xyz"))
        return waveform(values @ matrix, unit, raw.settings.get("delay_s", 0.0))

    status = np.array([sample.status or 0 for sample in samples], dtype=np.int64)
    acceleration = turned([sample.acceleration_m_s2 for sample in samples], "m/s²")
    streams = [
        Stream("acceleration", "acceleration", acceleration),
        Stream("angular_rate", "other", turned([s.angular_rate_rad_s for s in samples], "rad/s")),
    ]
    if raw.settings.get("marker"):
        edges = (status & xbus.SYNC_IN_BIT > 0).astype(np.float64)
        streams.append(Stream("marker", "marker_edge", waveform(edges)))
    clipped = np.count_nonzero(status & xbus.CLIPPED_BITS)
    warnings = (f"the accelerometer clipped in {clipped} samples",) if clipped else ()
    last, host_s = arrivals(raw, ends)
    return Decoded(
        Recording("xsens-mti", tuple(streams), warnings),
        device_s=indices[last] / rate_hz,
        host_s=host_s,
        samples=len(acceleration),
        lost=len(acceleration) - len(np.unique(indices)),
        device_faults=("the MTi restarted during the capture",) if rebooted else (),
    )


def _samples(data: bytes) -> tuple[list[xbus.Sample], IntArray, bool]:
    """The messages with acceleration up to any reboot, their ends, and whether it rebooted."""
    samples, ends, rebooted = [], [], False
    for message in xbus.scan(data, final=True)[0]:
        if message.id == xbus.MessageId.WAKE_UP:
            rebooted = True
            break
        if message.id == xbus.MessageId.DATA:
            sample = xbus.parse_sample(message.payload)
            if sample.acceleration_m_s2 and sample.counter is not None and sample.ticks is not None:
                samples.append(sample)
                ends.append(message.end)
    return samples, np.array(ends, dtype=np.int64), rebooted


def _steps(samples: list[xbus.Sample], rate_hz: float) -> IntArray:
    """Samples from each message to the next.

    The timestamp decides, since other messages advance the counter too. Where it outruns the
    counter it has wrapped, at a point that is not documented, and the counter decides.
    """
    counted = signed_steps(np.array([s.counter for s in samples], dtype=np.int64), 2**16)
    ticks = signed_steps(np.array([s.ticks for s in samples], dtype=np.int64), 2**32)
    timed = np.rint(ticks * rate_hz / xbus.TICKS_PER_S).astype(np.int64)
    return np.where((np.abs(timed) <= np.abs(counted)) & (timed * counted > 0), timed, counted)
