"""Short-time spectra, and the path of a slowly changing rate through them."""

from __future__ import annotations

import numpy as np
from scipy import fft

from dsp.signals import FloatArray, IntArray


def spectrogram(
    values: FloatArray, rate_hz: float, window_s: float, step_s: float, padding: float
) -> tuple[FloatArray, FloatArray]:
    """Frequencies, and power (steps, columns, frequencies) in windows centred on each step."""
    half = round(window_s * rate_hz / 2)
    padded = np.pad(values.T.astype(np.float32), ((0, 0), (half, half)))
    frames = np.lib.stride_tricks.sliding_window_view(padded, 2 * half + 1, axis=1)
    taper = np.sin(np.linspace(0, np.pi, 2 * half + 1, dtype=np.float32))
    size = fft.next_fast_len(round(2 * half * padding), real=True)
    spectra = fft.rfft(frames[:, :: round(step_s * rate_hz)].swapaxes(0, 1) * taper, size)
    return fft.rfftfreq(size, 1 / rate_hz), spectra.real**2 + spectra.imag**2


def change_costs(rates: FloatArray, usual_change: float, limit: float = np.inf) -> FloatArray:
    """(rates, rates): minus the log-probability of going from one to another in a step."""
    changes = np.abs(np.log(rates[:, None] / rates)) / usual_change
    return np.asarray(np.minimum(np.where(changes < 2, changes**2 / 2, 2 * changes - 2), limit))


def best_path(scores: FloatArray, costs: FloatArray) -> IntArray:
    """Viterbi: the column at each row of `scores` that gives the most, less the `costs`."""
    totals = scores.copy()
    for step in range(1, len(scores)):
        totals[step] += (totals[step - 1] - costs).max(axis=1)
    path = np.full(len(scores), totals[-1].argmax())
    for step in range(len(scores) - 2, -1, -1):
        path[step] = (totals[step] - costs[path[step + 1]]).argmax()
    return path
