"""Fits a device's clock to the host's from the times at which its data arrived.

Latency only ever delays a packet, so the line runs under all arrivals and not through them.
What remains is the link's shortest delay, which only a marker can reveal.
"""

from dataclasses import dataclass

import numpy as np

from dsp.signals import FloatArray

_HULL_BLOCKS = 256
_SCATTER_BLOCKS = 8
_FEW_ARRIVALS = 2 * _SCATTER_BLOCKS
_UNMEASURED_DRIFT = 1e-3  # assumed of a clock with too few arrivals to fit


@dataclass(frozen=True)
class ClockFit:
    """Host time is `offset_s + scale * device time`."""

    offset_s: float
    scale: float
    scale_uncertainty: float

    def host_s(self, device_s: float) -> float:
        return self.offset_s + self.scale * device_s

    def device_s(self, host_s: float) -> float:
        return (host_s - self.offset_s) / self.scale


def fit_clock(device_s: FloatArray, host_s: FloatArray) -> ClockFit | None:
    """None when nothing arrived."""
    if not len(device_s):
        return None
    order = np.argsort(device_s, kind="stable")
    device_s, delay_s = device_s[order], (host_s - device_s)[order]
    length_s = float(device_s[-1] - device_s[0])
    if len(device_s) < _FEW_ARRIVALS or length_s <= 0:
        return ClockFit(float(delay_s.min()), 1.0, _UNMEASURED_DRIFT)

    blocks = np.array_split(np.arange(len(device_s)), min(_HULL_BLOCKS, len(device_s)))
    promptest = [block[np.argmin(delay_s[block])] for block in blocks]
    hull = _lower_hull([(float(device_s[i]), float(delay_s[i])) for i in promptest])
    if len(hull) < 2:
        return ClockFit(float(delay_s.min()), 1.0, _UNMEASURED_DRIFT)
    # The edge under the middle is the line that lies closest to all arrivals.
    middle_s = float(device_s[0]) + length_s / 2
    edge = int(np.clip(np.searchsorted([x for x, _ in hull], middle_s), 1, len(hull) - 1))
    (x0, y0), (x1, y1) = hull[edge - 1], hull[edge]
    slope = (y1 - y0) / (x1 - x0)

    # The line can tilt about as far as the promptest arrivals of each stretch lie above it.
    above_s = delay_s - (y0 + slope * (device_s - x0))
    scatter_s = np.mean([part.min() for part in np.array_split(above_s, _SCATTER_BLOCKS)])
    return ClockFit(y0 - slope * x0, 1 + slope, (3 * abs(float(scatter_s)) + 1e-4) / length_s)


def _lower_hull(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    hull: list[tuple[float, float]] = []
    for x, y in sorted(points):
        if hull and x == hull[-1][0]:
            continue
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0):
                break
            hull.pop()
        hull.append((x, y))
    return hull
