"""A WT901's recorded bytes, placed on its own clock."""

import numpy as np

from dsp.signals import Recording, Stream, Waveform
from instruments.base.protocols import Decoded, RawCapture
from instruments.transports.streams import (
    arrivals,
    first_restart,
    mounting,
    signed_steps,
    with_gaps,
)
from instruments.witmotion import packets


def decode(raw: RawCapture) -> Decoded:
    """Decode recorded WitMotion packets, as `DeviceEntry.decode` describes."""
    rate_hz = raw.settings["rate_hz"]
    found = packets.samples(packets.scan(raw.path.read_bytes()))
    steps_s = signed_steps(found.day_ms, packets.DAY_MS) / 1000
    restart = first_restart(raw, found.ends, steps_s)
    ends = found.ends[:restart]
    indices = np.cumsum([0, *np.rint(steps_s * rate_hz)]).astype(np.int64)[: len(ends)]
    indices -= indices.min(initial=0)
    values = with_gaps(indices, found.acceleration_m_s2[:restart] @ mounting(raw.settings["axes"]))
    acceleration = Waveform(values, rate_hz, -raw.settings["delay_s"], "m/s²")
    last, host_s = arrivals(raw, ends)
    return Decoded(
        Recording("witmotion", (Stream("acceleration", "acceleration", acceleration),)),
        device_s=indices[last] / rate_hz,
        host_s=host_s,
        samples=len(values),
        lost=len(values) - len(np.unique(indices)),
        device_faults=() if restart is None else ("the WT901's clock jumped during the capture",),
    )
