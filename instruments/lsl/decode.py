"""An LSL stream's recorded rows, placed on the amplifier's own clock."""

import numpy as np

from dsp.signals import Recording, Stream, Waveform
from instruments.base.protocols import Decoded, RawCapture
from instruments.lsl.inlet import Channels
from instruments.transports.streams import arrivals, first_restart, with_gaps

_RATE_TOLERANCE = 0.01


def decode(raw: RawCapture) -> Decoded:
    """Decode recorded Lab Streaming Layer samples, as `DeviceEntry.decode` describes."""
    rate_hz, channels = raw.settings["rate_hz"], Channels(**raw.settings["channels"])
    data, width = raw.path.read_bytes(), 1 + len(channels.used)
    rows = np.frombuffer(data, "<f8", len(data) // (8 * width) * width).reshape(-1, width)
    ends = 8 * width * np.arange(1, len(rows) + 1)
    restart = first_restart(raw, ends, np.diff(np.nan_to_num(rows[:, 0]).clip(-1e12, 1e12)))
    rows, ends = rows[:restart], ends[:restart]
    faults = [] if restart is None else ["the stream's clock jumped during the capture"]

    # LSL has no counter, so a loss shows only as a wait longer than the stamps' jitter.
    waits_s, jitter_s = np.nan_to_num(np.diff(rows[:, 0])), channels.max_jitter_ms / 1000
    steps = np.where(waits_s > jitter_s + 1 / rate_hz, np.rint(waits_s * rate_hz), 1)
    indices = np.cumsum([0, *steps]).astype(np.int64)[: len(rows)]
    stamped_s, counted_s = float(waits_s.sum()), float(steps.sum() / rate_hz)
    if abs(stamped_s - counted_s) > _RATE_TOLERANCE * counted_s + jitter_s:
        faults.append(
            f"{counted_s:.1f} s of samples at {rate_hz:g} Hz were stamped over {stamped_s:.1f} s, "
            "so the stream drops samples or misstates its rate"
        )

    values = with_gaps(indices, np.where(np.isfinite(rows[:, 1:]), rows[:, 1:], np.nan))
    streams = []
    if channels.ecg_channel:
        streams.append(Stream("ecg", "ecg", Waveform(values[:, 0], rate_hz)))
    if channels.belt_channel:
        belt = -values[:, -1] if channels.belt_inverted else values[:, -1]
        streams.append(Stream("belt", "respiration", Waveform(belt, rate_hz)))
    last, host_s = arrivals(raw, ends)
    return Decoded(
        Recording("lsl", tuple(streams)),
        device_s=indices[last] / rate_hz,
        host_s=host_s,
        samples=len(values),
        lost=int(np.isnan(values).any(axis=1).sum()),
        device_faults=tuple(faults),
    )
