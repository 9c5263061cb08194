"""A supply's recorded readings."""

import re

import numpy as np

from dsp.signals import Readings, Recording, Stream
from instruments.base.protocols import Decoded, RawCapture
from instruments.transports.streams import arrivals

_NUMBER = rb"(-?\d+\.?\d*(?:e-\d+)?)"
_LINE = re.compile(rb"^%b,%b,%b\n" % (_NUMBER, _NUMBER, _NUMBER), re.MULTILINE)


def decode(raw: RawCapture) -> Decoded:
    """Decode recorded supply readings, as `DeviceEntry.decode` describes."""
    lines = list(_LINE.finditer(raw.path.read_bytes()))
    rows = np.array([[float(field) for field in line.groups()] for line in lines]).reshape(-1, 3)
    times_s, volts, amps = rows.T
    last, host_s = arrivals(raw, np.array([line.end() for line in lines], dtype=np.int64))
    power = Stream("power", "power", Readings(times_s, volts * amps, "W"))
    return Decoded(Recording("supply", (power,)), times_s[last], host_s, len(rows), lost=0)
