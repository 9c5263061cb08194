"""Heartbeats, and what each does to the chest wall and to the ECG."""

from __future__ import annotations

import numpy as np

from dsp.signals import FloatArray, Span
from rig.life.breathing import Breathing, recovering
from rig.life.curves import Wander, between_rows
from rig.life.realism import REALISM
from rig.plan.cabin import Occupant

_SHAPE_HZ = 2000.0
_SHAPE_S = np.arange(-0.26, 0.9, 1 / _SHAPE_HZ)  # around the R peak, at 60 bpm
PULSE_SHAPES = 3
_RATE_WANDER_HZ = 0.04
_BEAT_TIME_SHARE = 0.005  # the ideal body's scatter of each R peak, as a share of the interval


def _bump(at_s: float, width_s: float) -> FloatArray:
    return np.asarray(np.exp(-0.5 * ((_SHAPE_S - at_s) / width_s) ** 2))


def _pulse(body: np.random.Generator) -> FloatArray:
    """One patch of skin: atrial kick, ejection, systolic retraction, dicrotic and filling waves."""
    lag_s = body.uniform(0, 0.035)
    waves = (
        (body.uniform(0.03, 0.15), -0.04, 0.03),
        (1.0, 0.13, body.uniform(0.035, 0.055)),
        (body.uniform(0.1, 0.7), 0.24, 0.07),
        (-body.uniform(0.1, 0.45), 0.39, 0.035),
        (body.uniform(0.1, 0.35), 0.5, 0.06),
    )
    shape = np.sum([size * _bump(at_s + lag_s, width_s) for size, at_s, width_s in waves], axis=0)
    return np.asarray(shape / np.ptp(shape))


def _peaked(count: int, body: np.random.Generator) -> FloatArray:
    """(samples, shapes): so many peaks and then a valley, after Gharamohammadi (2024), 5.4.3.4."""
    centres_s = 0.1 + body.uniform(0.24, 0.28) * np.arange(count) * (1.2 if count == 2 else 0.95)
    sizes = body.uniform(0.65, 1.0, count)
    shapes = []
    for _ in range(PULSE_SHAPES):
        lag_s, own = body.uniform(0, 0.025), sizes * body.uniform(0.85, 1.15, count)
        shape = own @ [_bump(at_s + lag_s, body.uniform(0.045, 0.06)) for at_s in centres_s]
        shapes.append(shape / np.ptp(shape))
    return np.column_stack(shapes)


def _heart_sounds(body: np.random.Generator) -> FloatArray:
    first = _bump(0.06, 0.02) * np.sin(2 * np.pi * body.uniform(24, 36) * _SHAPE_S)
    second = _bump(0.38, 0.014) * np.sin(2 * np.pi * body.uniform(36, 52) * _SHAPE_S)
    return first + body.uniform(0.35, 0.7) * second


class Heart:
    """Beats from a rate that breathing, blood pressure waves and slow drift all modulate."""

    def __init__(
        self,
        occupant: Occupant,
        breathing: Breathing,
        span: Span,
        body: np.random.Generator,
        rng: np.random.Generator,
        beats_s: FloatArray | None = None,
    ) -> None:
        """`beats_s`, such as a recording's, replaces the beats that it would draw."""
        times_s = np.arange(span.start_s - 3, span.end_s + 3, 0.1)
        rate_bpm = np.full(len(times_s), occupant.heart_rate_bpm)
        if recovery := occupant.recovery:
            rate_bpm = recovering(
                occupant.heart_rate_bpm, recovery.heart_rate_bpm, recovery.time_constant_s, times_s
            )
        filling = breathing(times_s - 0.3)
        realism = REALISM.get(occupant.realism)
        variation = (
            body.uniform(0.04, 0.1) * (filling - filling.mean())
            + body.uniform(0.01, 0.022) * Wander(rng, 0.13)(times_s)[:, 0]
            + 0.015 * Wander(rng, 0.02)(times_s)[:, 0]
        )
        calm = np.minimum(1.0, 72 / rate_bpm) ** 1.5  # a fast heart varies less
        if realism:
            calm = 0.8 * np.cbrt(calm)  # in the real recordings, only a little less
            wander = realism.rate_wander * body.uniform(0.2, 1.8)
            variation += wander * Wander(rng, _RATE_WANDER_HZ)(times_s)[:, 0]
        count = np.cumsum(rate_bpm * (1 + calm * variation)) / 600
        whole = np.arange(np.ceil(count[0]) + rng.random(), count[-1])
        scatter = realism.beat_time_share * body.uniform(0.3, 1.5) if realism else _BEAT_TIME_SHARE
        whole += scatter * rng.standard_normal(len(whole))
        self.beats_s: FloatArray = np.interp(whole, count, times_s) if beats_s is None else beats_s

        lungs = breathing(self.beats_s) - 0.4
        self._stretch = np.sqrt(np.interp(self.beats_s, times_s, 60 / rate_bpm)).clip(max=1.15)
        force = (1 - 0.2 * lungs) * np.exp(0.08 * rng.standard_normal(len(lungs)))
        self._force, self._voltage = force[:, None], 1 - 0.08 * lungs[:, None]
        # The delay from the R peak to the contraction varies by a few milliseconds.
        self._onsets_s = self.beats_s + 0.004 * lungs + 0.0015 * rng.standard_normal(len(lungs))
        if realism:
            sizes = rng.standard_normal((len(lungs), PULSE_SHAPES + 1))
            self._force = self._force * np.exp(realism.beat_size_sd * sizes)
            self._onsets_s += realism.beat_onset_s * rng.standard_normal(len(lungs)).clip(-3, 3)
        self._wall = np.column_stack(
            [*(_pulse(body) for _ in range(PULSE_SHAPES)), _heart_sounds(body)]
        )
        qrs = _bump(0, 0.0095) - 0.12 * _bump(-0.026, 0.008)
        qrs -= body.uniform(0.1, 0.35) * _bump(0.028, 0.009)
        slow = 0.12 * _bump(-0.16, 0.022) + body.uniform(0.18, 0.38) * _bump(0.28, 0.048)
        size_mv = body.uniform(0.7, 1.25)
        self._qrs_mv, self._slow_mv = size_mv * qrs[:, None], size_mv * slow[:, None]
        if realism:
            heave = _bump(body.uniform(0.2, 0.35), 0.15)[:, None]
            self._wall[:, :PULSE_SHAPES] += realism.heave * body.uniform(0, 2) * heave
        if occupant.pulse_peaks:
            self._wall[:, :PULSE_SHAPES] = _peaked(occupant.pulse_peaks, body)

    def wall(self, times_s: FloatArray) -> FloatArray:
        """(times, 4): three shapes of pulse and the heart sounds, each about 1 in size."""
        return _train(times_s, self._onsets_s, self._wall, self._force, self._stretch)

    def ecg_mv(self, times_s: FloatArray) -> FloatArray:
        unstretched = np.ones(len(self.beats_s))
        qrs = _train(times_s, self.beats_s, self._qrs_mv, self._voltage, unstretched)
        slow = _train(times_s, self.beats_s, self._slow_mv, self._voltage, self._stretch)
        return (qrs + slow)[:, 0]


def _train(
    times_s: FloatArray,
    beats_s: FloatArray,
    shape: FloatArray,
    sizes: FloatArray,
    stretch: FloatArray,
) -> FloatArray:
    """The sum of the shapes of the next beat and of the last two. `sizes` has a row per beat."""
    following = np.clip(np.searchsorted(beats_s, times_s), 2, len(beats_s) - 1)
    total = np.zeros((len(times_s), shape.shape[1]))
    for beat in (following, following - 1, following - 2):
        position = ((times_s - beats_s[beat]) / stretch[beat] - _SHAPE_S[0]) * _SHAPE_HZ
        total += sizes[beat] * between_rows(shape, position)
    return total
