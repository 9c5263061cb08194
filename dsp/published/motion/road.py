"""Cuts out road defects, found by the accelerometer, and forecasts across them (Waterloo 5.5)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from dsp.filters import interpolate_gaps
from dsp.published.base import Motion, Step, setting
from dsp.signals import FloatArray, Span, Waveform
from dsp.spans import merged, runs, spans_where, within


def burg(values: FloatArray, order: int) -> FloatArray:
    """The autoregressive polynomial 1, a1, ... by Burg's method, which is always stable."""
    polynomial = np.ones(1)
    forward, backward = values[1:], values[:-1]
    for _ in range(min(order, len(values) // 3)):
        energy = forward @ forward + backward @ backward
        if energy <= 1e-20 * (values @ values):
            break
        reflection = -2 * (forward @ backward) / energy
        polynomial = np.r_[polynomial, 0] + reflection * np.r_[0, polynomial[::-1]]
        forward, backward = (
            (forward + reflection * backward)[1:],
            (backward + reflection * forward)[:-1],
        )
    return polynomial


def forecast(history: FloatArray, count: int, order: int) -> FloatArray:
    """The next `count` values of an ARIMA(order, 1, 0) model fitted to `history`."""
    changes = np.diff(history)
    polynomial = burg(changes, order)
    if len(polynomial) == 1:
        return np.full(count, history[-1])
    state = signal.lfiltic([1.0], polynomial, changes[::-1])
    ahead = signal.lfilter([1.0], polynomial, np.zeros(count), zi=state)[0]
    return np.asarray(history[-1] + np.cumsum(ahead))


@dataclass(frozen=True)
class RoadGating(Step):
    """Replaces the motion during a jolt by a forecast from the time before it."""

    threshold_m_s2: float = setting(2.2, 0.01, 100)  # the published 12 m/s², less gravity
    before_s: float = setting(0.2, 0, 10)
    after_s: float = setting(1.0, 0, 30)  # for the seat to settle
    history_s: float = setting(20.0, 1, 600)
    order: int = setting(40, 1, 1000)

    def defects(self, imu: Waveform) -> tuple[Span, ...]:
        vertical = interpolate_gaps(imu.values[:, 2])
        jolts = spans_where(np.abs(vertical - np.median(vertical)) > self.threshold_m_s2, imu)
        return merged(Span(j.start_s - self.before_s, j.end_s + self.after_s) for j in jolts)

    def __call__(self, motion: Motion) -> Motion:
        if motion.imu is None or not len(motion.imu):
            return motion
        defects = self.defects(motion.imu)
        changes = np.diff(motion.values, axis=0, prepend=motion.values[:1])
        remembered = round(self.history_s * motion.rate_hz)
        # Splicing changes rather than levels also drops any turn that unwrapping lost in the jolt.
        for first, stop in runs(within(motion.times_s, defects)):
            for track in changes.T:
                history = np.cumsum(np.r_[0, track[max(1, first - remembered) : first]])
                ahead = forecast(history, stop - first, self.order)
                track[first:stop] = np.diff(ahead, prepend=history[-1])
        values = motion.values[:1] + np.cumsum(changes, axis=0)
        return replace(motion, values=values, invalid=merged([*motion.invalid, *defects]))
