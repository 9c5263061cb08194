"""The CNN + LSTM and the Bi-LSTM of Skurule (2024), section 10.2.2, applied with numpy alone.

A model is the arrays that `dsp.activity.network_fitting` returns, under PyTorch's names and in its
layouts. The thesis gives the order of the layers, but not their sizes.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import expit

from dsp.activity.doppler import RATE_HZ, SPEEDS_M_S, MicroDoppler
from dsp.activity.features import WINDOW_S
from dsp.signals import FloatArray, IntArray

Model: TypeAlias = Mapping[str, FloatArray]

TIMES, SPEEDS = round(WINDOW_S * RATE_HZ), len(SPEEDS_M_S)
SLICES = 10  # of a window, each of which the CNN sees as one picture
CONVOLUTIONS = 6  # in three blocks of two, each followed by pooling
DENSE_LAYERS = 3  # after the Bi-LSTM: two hidden ones and the output
_ROWS_AT_ONCE = 16  # bounds the memory that the convolutions take


def network_input(spectrogram: MicroDoppler) -> FloatArray:
    """Flatten the spectrogram to `TIMES` x `SPEEDS` numbers. A short one repeats its last row."""
    rows = np.minimum(np.arange(TIMES), len(spectrogram.by_speed) - 1)
    return spectrogram.by_speed[rows].ravel()


def standardised(model: Model, rows: FloatArray) -> FloatArray:
    """Turn rows of `network_input` into (rows, `TIMES`, `SPEEDS`) on the model's own scale."""
    return ((rows - model["mean"]) / model["scale"]).reshape(len(rows), TIMES, SPEEDS)


def cnn_lstm_scores(model: Model, rows: FloatArray) -> FloatArray:
    """Return (rows, classes) before the softmax: a CNN on each slice of time, then a Bi-LSTM."""
    pictures = standardised(model, rows).reshape(-1, TIMES // SLICES, SPEEDS, 1)
    for layer in range(CONVOLUTIONS):
        pictures = np.maximum(_convolution(model, f"conv.{layer}", pictures), 0)
        if layer % 2:
            pictures = _max_pool(pictures)
    sequences = pictures.transpose(0, 3, 1, 2).reshape(len(rows), SLICES, -1)
    return _dense(model, "dense.0", _bidirectional_lstm(model, sequences))


def bi_lstm_scores(model: Model, rows: FloatArray) -> FloatArray:
    """Return (rows, classes) before the softmax: a Bi-LSTM over the spectra, then dense layers."""
    values = _dense(model, "dense.0", _bidirectional_lstm(model, standardised(model, rows)))
    for layer in range(1, DENSE_LAYERS):
        values = _dense(model, f"dense.{layer}", np.maximum(values, 0))
    return values


def predict_cnn_lstm(model: Model, rows: FloatArray) -> IntArray:
    """Return the label of each row of `network_input`, by a fitted CNN + LSTM."""
    return _labels(cnn_lstm_scores, model, rows)


def predict_bi_lstm(model: Model, rows: FloatArray) -> IntArray:
    """Return the label of each row of `network_input`, by a fitted Bi-LSTM."""
    return _labels(bi_lstm_scores, model, rows)


def _labels(
    scores: Callable[[Model, FloatArray], FloatArray], model: Model, rows: FloatArray
) -> IntArray:
    batches = (rows[first : first + _ROWS_AT_ONCE] for first in range(0, len(rows), _ROWS_AT_ONCE))
    best = np.concatenate([scores(model, batch).argmax(axis=1) for batch in batches])
    return np.asarray(model["classes"][best], dtype=np.int64)


def _dense(model: Model, name: str, values: FloatArray) -> FloatArray:
    return values @ model[f"{name}.weight"].T + model[f"{name}.bias"]


def _convolution(model: Model, name: str, pictures: FloatArray) -> FloatArray:
    """Apply 3 x 3 kernels to (pictures, height, width, channels), padded with zeros."""
    padded = np.pad(pictures, ((0, 0), (1, 1), (1, 1), (0, 0)))
    patches = sliding_window_view(padded, (3, 3), axis=(1, 2))
    summed = np.tensordot(patches, model[f"{name}.weight"], axes=((3, 4, 5), (1, 2, 3)))
    return np.asarray(summed + model[f"{name}.bias"])


def _max_pool(pictures: FloatArray) -> FloatArray:
    """Keep the largest of each 2 x 2 square. An odd last row or column is dropped."""
    count, height, width, channels = pictures.shape
    even = pictures[:, : height // 2 * 2, : width // 2 * 2]
    return np.asarray(even.reshape(count, height // 2, 2, width // 2, 2, channels).max(axis=(2, 4)))


def _bidirectional_lstm(model: Model, sequences: FloatArray) -> FloatArray:
    """Return the last state of each direction, side by side, for (rows, steps, inputs)."""
    forwards = _lstm(model, "l0", sequences)
    backwards = _lstm(model, "l0_reverse", sequences[:, ::-1])
    return np.hstack([forwards, backwards])


def _lstm(model: Model, direction: str, sequences: FloatArray) -> FloatArray:
    feedback = model[f"lstm.weight_hh_{direction}"].T
    bias = model[f"lstm.bias_ih_{direction}"] + model[f"lstm.bias_hh_{direction}"]
    driven = sequences @ model[f"lstm.weight_ih_{direction}"].T + bias
    state = cell = np.zeros((len(sequences), len(feedback)))
    for step in driven.transpose(1, 0, 2):
        input_gate, forget_gate, candidate, output_gate = np.split(step + state @ feedback, 4, 1)
        cell = expit(forget_gate) * cell + expit(input_gate) * np.tanh(candidate)
        state = expit(output_gate) * np.tanh(cell)
    return state
