"""Fits a device's clock to the host's from the times at which its data arrived.

Latency only ever delays a packet, so the line follows the lower envelope of the delays. What
remains is the link's shortest delay, which only a marker can reveal.
"""

from dataclasses import dataclass

import numpy as np

from dsp.signals import FloatArray

_MIN_BIN_S = 0.1  # arrivals this close share their luck, and tell no more than the fastest of them
_MAX_ARRIVALS = 20_000
_SLOPES = (-1.0, 100.0)  # wide, so that a device set to another rate shows as such
_BLOCKS = 12
_MIN_ARRIVALS = 2 * _BLOCKS
_COVERAGE_FACTOR = 3.0
_FLOOR_S = 1e-4  # by which a link's shortest delay may wander unseen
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
    """Fit host time = offset + scale x device time to the lower envelope of the packet delays.

    Args:
        device_s: Each packet's time on the device's clock.
        host_s: Its arrival time on the host's clock.

    Returns:
        The fit, or None if nothing arrived. With too few packets, the scale is 1.
    """
    if not len(device_s):
        return None
    device_s, delay_s = _lowest_delays(device_s, host_s)
    length_s = float(device_s[-1] - device_s[0])
    if len(device_s) < _MIN_ARRIVALS or length_s <= 0:
        return ClockFit(float(delay_s.min()), 1.0, _UNMEASURED_DRIFT)
    from_middle_s = device_s - device_s.mean()
    slope = _rank_slope(from_middle_s, delay_s)
    above_s = delay_s - slope * device_s
    imbalance_s = _chance_imbalance_s(from_middle_s, above_s)
    tilts = (_rank_slope(from_middle_s, delay_s, side * imbalance_s) - slope for side in (-1, 1))
    bound = max(map(abs, tilts)) + _FLOOR_S / length_s
    return ClockFit(float(above_s.min()), 1 + slope, bound)


def _lowest_delays(device_s: FloatArray, host_s: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the device time and delay of the fastest packet in each time bin, in device order."""
    delay_s = host_s - device_s
    moment = np.floor(host_s / max(_MIN_BIN_S, float(np.ptp(host_s)) / _MAX_ARRIVALS))
    order = np.lexsort((delay_s, moment))
    kept = order[np.diff(moment[order], prepend=-np.inf) > 0]
    kept = kept[np.argsort(device_s[kept], kind="stable")]
    return device_s[kept], delay_s[kept]


def _weights(count: int) -> FloatArray:
    """Weight delays by rank, lowest first. The minimum is noisy, and the mean follows stalls."""
    weights: FloatArray = (np.arange(count) + 5.0) ** -1.5
    return weights / float(weights.sum())


def _rank_slope(from_middle_s: FloatArray, delay_s: FloatArray, imbalance_s: float = 0.0) -> float:
    """The slope that centres the fast arrivals `imbalance_s` after the capture's middle."""
    weights = _weights(len(delay_s))
    low, high = _SLOPES
    while high - low > 1e-9:
        slope = (low + high) / 2
        centre_s = from_middle_s[np.argsort(delay_s - slope * from_middle_s)] @ weights
        low, high = (low, slope) if centre_s > imbalance_s else (slope, high)
    return (low + high) / 2


def _chance_imbalance_s(from_middle_s: FloatArray, above_s: FloatArray) -> float:
    """How far from the middle chance alone may centre the fast arrivals, at the true slope.

    Any arrival is then as likely as another to be fast, whatever the distribution of the delays.
    Where the fast ones crowd into some stretches, as under a changing load, chance reaches further.
    """
    weights = _weights(len(above_s))
    excess = weights[np.argsort(np.argsort(above_s))] - weights.mean()
    by_block = np.array([block.sum() for block in np.array_split(excess, _BLOCKS)])
    crowded = (by_block @ by_block) * _BLOCKS / (_BLOCKS - 2)  # two are spent on the line
    sigma_s = np.sqrt(max(excess @ excess, crowded)) * from_middle_s.std()
    attainable_s = min(-(from_middle_s @ weights), from_middle_s[::-1] @ weights)
    return float(min(_COVERAGE_FACTOR * sigma_s, 0.9 * attainable_s))
