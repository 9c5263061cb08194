"""Where the body is, and a few complex echoes of it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dsp.default.front.noise import noise_power
from dsp.filters import TINY, Samples
from dsp.signals import ComplexArray, FloatArray, RadarSignal, Span

_BLOCK_S = 4.0
_SLOW_HZ = 5.0
_BODY_DEPTH_M = 0.3  # to either side of the strongest echo
_BODY_DEPTH_BINS = 6  # where the length of a bin is unknown
_MAX_ECHOES, _MAX_CELLS = 6, 48
_MIN_POWER_SHARE = 0.003  # of the strongest echo's moving power
_MIN_SNR = 4.0
_MIN_DISTANCE_FROM_ARC = 0.3  # squared distance against the moving power
_MAX_MEAN_TO_MEDIAN = 3.0  # of the moving power; more comes from corrupt frames
_MIN_MOVING_SHARE = 1e-3  # moving power against static; a receiver's own drift stays below


@dataclass(frozen=True)
class Target:
    echoes: Samples  # (frames, echoes), complex, the strongest first
    cells: ComplexArray  # (frames, cells): the single bins and channels with the most of them
    range_m: float | None
    contrast: float  # slowly moving power against noise
    depth: float  # slowly moving power against all the power in its range bin


def find_target(radar: RadarSignal) -> Target:
    """Find the range bins with sustained motion. Medians over time reject one-off motion."""
    iq, rate_hz = radar.iq, radar.frame_rate_hz
    moving = _blocks(iq, rate_hz)
    power = np.median(_power(moving), axis=0) + TINY
    static = (np.abs(iq.mean(axis=0)) ** 2).sum(axis=1)
    noise = noise_power(iq) / _decimation(rate_hz) + TINY
    best = int(np.argmax(power * np.minimum(1, power / (_MIN_MOVING_SHARE * static + TINY)) ** 2))

    reach = round(_BODY_DEPTH_M / radar.bin_length_m) if radar.bin_length_m else _BODY_DEPTH_BINS
    bins = range(max(0, best - reach), min(len(power), best + reach + 1))
    beams = [(size, b, weights) for b in bins for size, weights in _beams(moving[:, :, b])]
    beams.sort(key=lambda beam: (beam[1] != best or beam[0] < 0.5 * power[best], -beam[0]))
    floor = max(_MIN_POWER_SHARE * beams[0][0], _MIN_SNR * noise[best] / iq.shape[2])
    beams = beams[:1] + [beam for beam in beams[1:] if beam[0] > floor][: _MAX_ECHOES - 1]
    by_cell = np.median((np.abs(moving[:, :, bins]) ** 2).mean(axis=1), axis=0).ravel()
    steady = min(power[best], _MAX_MEAN_TO_MEDIAN * _steady_power(moving[:, :, best]))
    return Target(
        np.column_stack([iq[:, b] @ weights.conj() for _, b, weights in beams]).astype(complex),
        iq[:, bins.start : bins.stop].reshape(len(iq), -1)[:, np.argsort(by_cell)[-_MAX_CELLS:]],
        radar.first_bin_m + best * radar.bin_length_m if radar.bin_length_m else None,
        float(steady / noise[best]),
        float(steady / (steady + static[best] + TINY)),
    )


def occupied_part(radar: RadarSignal) -> RadarSignal:
    """Crop off the time before the body arrived and after it left.

    A held breath may be as quiet, but its echo stays on the arc that it drew while breathing.
    """
    moving = _blocks(radar.iq, radar.frame_rate_hz)
    power, factor = _power(moving), _decimation(radar.frame_rate_hz)
    best = int(np.percentile(power, 80, axis=0).argmax())
    power, echo = power[:, best], radar.iq[:, best]
    active = np.flatnonzero(power > _MIN_SNR * noise_power(radar.iq)[best] / factor)
    if len(active) < 3:
        return radar
    size = moving.shape[1] * factor
    path = echo[(active[0] + 1) * size : active[-1] * size]

    def is_vacant(part: ComplexArray) -> bool:
        if len(part) < size:
            return False
        nearest = (np.abs(path - part.mean(axis=0)) ** 2).sum(axis=1)
        return bool(np.percentile(nearest, 2) > _MIN_DISTANCE_FROM_ARC * np.median(power[active]))

    first, stop = active[0] * size, (active[-1] + 1) * size
    first = first if is_vacant(echo[:first]) else 0
    stop = stop if is_vacant(echo[stop:]) else len(echo)
    return radar.crop(Span(*(radar.start_s + np.array([first, stop]) / radar.frame_rate_hz)))


def moving_power(echo: Samples, rate_hz: float) -> float:
    """Return the usual slowly moving power of one echo, as `Target.contrast` counts it."""
    return float(np.median(_power(_blocks(echo[:, None, None], rate_hz))))


def _decimation(rate_hz: float) -> int:
    return max(1, int(rate_hz / _SLOW_HZ))


def _blocks(iq: ComplexArray, rate_hz: float) -> ComplexArray:
    """(blocks, samples, bins, channels): short means of frames, less the mean of their block."""
    factor = _decimation(rate_hz)
    size = min(len(iq) // factor, round(_BLOCK_S * rate_hz / factor))
    whole = len(iq) // (size * factor) * size * factor
    slow = iq[:whole].reshape(-1, size, factor, *iq.shape[1:]).mean(axis=2)
    return np.asarray(slow - slow.mean(axis=1, keepdims=True))


def _power(blocks: ComplexArray) -> FloatArray:
    return np.asarray((np.abs(blocks) ** 2).mean(axis=1).sum(axis=-1), dtype=float)


def _steady_power(blocks: ComplexArray) -> float:
    """Estimate the power of one bin's blocks from medians, which ignore single corrupt frames."""
    middle = np.median(blocks.real, axis=1) + 1j * np.median(blocks.imag, axis=1)
    power = (np.abs(blocks - middle[:, None]) ** 2).sum(axis=-1)
    return float(np.median(np.median(power, axis=1)))


def _beams(blocks: ComplexArray) -> list[tuple[float, ComplexArray]]:
    """The power and the channel weights of the two strongest directions in one bin."""
    power = _power(blocks) + TINY
    usual = np.median(power)
    gains = np.sqrt(np.minimum(1, usual / power))
    rows = (blocks * gains[:, None, None]).reshape(-1, blocks.shape[2])
    sizes, directions = np.linalg.eigh(rows.T @ rows.conj())
    shares = sizes / (sizes.sum() + TINY)
    return [(float(usual * shares[k]), directions[:, k]) for k in range(len(sizes))[:-3:-1]]
