"""Fits the networks of `dsp.activity.networks`. Importing this module needs PyTorch.

The epochs, the batch, the optimiser, the loss and the checkpoint are those of Skurule (2024),
section 10.2.2. The layers' sizes are this project's, and small enough to fit on one core.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from dsp.activity.networks import SLICES, SPEEDS, TIMES, standardised
from dsp.signals import BoolArray, FloatArray, IntArray

_EPOCHS, _BATCH, _LEARNING_RATE = 30, 20, 1e-3
_VALIDATE_ONE_IN = 8  # examples of each class, kept out of the fit to choose the best epoch
_CHANNELS = (1, 8, 8, 16, 16, 16, 16)  # of the input, then after each convolution
_POOLING = 8  # how much the three blocks shrink each side of a picture
_CNN_LSTM_UNITS, _BI_LSTM_UNITS = 32, 64  # in each direction
_DENSE_UNITS = (128, 64)


@dataclass(frozen=True)
class Network:
    """A network in PyTorch.

    Attributes:
        layers: Builds its untrained layers for a number of classes.
        scores: Applies such layers to (rows, `TIMES`, `SPEEDS`).
    """

    layers: Callable[[int], nn.ModuleDict]
    scores: Callable[[nn.ModuleDict, torch.Tensor], torch.Tensor]

    def fit(self, rows: FloatArray, labels: IntArray, seed: int) -> dict[str, FloatArray]:
        """Fit the network, and return it as plain arrays.

        Args:
            rows: One `network_input` for each example.
            labels: The class number of each.
            seed: For the first weights and the order of the examples.
        """
        classes, targets = np.unique(labels, return_inverse=True)
        model = {"mean": np.array([rows.mean()]), "scale": np.array([rows.std() or 1.0])}
        inputs = torch.from_numpy(standardised(model, rows).astype(np.float32))
        validating = _validation_examples(labels, seed)
        with _repeatable(seed):
            layers = self.layers(len(classes))
            weights = self._train(layers, inputs, torch.from_numpy(targets), validating)
        return model | weights | {"classes": classes.astype(np.float64)}

    def _train(
        self,
        layers: nn.ModuleDict,
        inputs: torch.Tensor,
        targets: torch.Tensor,
        validating: BoolArray,
    ) -> dict[str, FloatArray]:
        """Return the weights of the epoch with the least loss on the `validating` examples."""

        def total_loss(batch: torch.Tensor) -> torch.Tensor:
            scores = self.scores(layers, inputs[batch])
            return functional.cross_entropy(scores, targets[batch], reduction="sum")

        fitted = torch.from_numpy(np.flatnonzero(~validating))
        checked = torch.from_numpy(np.flatnonzero(validating)) if validating.any() else fitted
        optimiser = torch.optim.Adam(layers.parameters(), lr=_LEARNING_RATE)
        min_loss, best = np.inf, as_arrays(layers)
        for _ in range(_EPOCHS):
            for batch in fitted[torch.randperm(len(fitted))].split(_BATCH):
                optimiser.zero_grad()
                (total_loss(batch) / len(batch)).backward()
                optimiser.step()
            with torch.no_grad():
                loss = sum(float(total_loss(batch)) for batch in checked.split(_BATCH))
            if loss < min_loss:
                min_loss, best = loss, as_arrays(layers)
        return best


def as_arrays(layers: nn.ModuleDict) -> dict[str, FloatArray]:
    """Copy the layers' weights, by their names."""
    return {name: each.numpy().astype(np.float64) for name, each in layers.state_dict().items()}


def _validation_examples(labels: IntArray, seed: int) -> BoolArray:
    rng, chosen = np.random.default_rng(seed), np.zeros(len(labels), dtype=bool)
    for label in np.unique(labels):
        members = rng.permutation(np.flatnonzero(labels == label))
        chosen[members[: len(members) // _VALIDATE_ONE_IN]] = True
    return chosen


@contextmanager
def _repeatable(seed: int) -> Iterator[None]:
    """Seed PyTorch and keep it to one thread, since the number of threads changes the sums."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)


def _lstm(inputs: int, units: int) -> nn.LSTM:
    lstm = nn.LSTM(inputs, units, batch_first=True, bidirectional=True)
    for bias in lstm.bias_ih_l0, lstm.bias_ih_l0_reverse:
        nn.init.ones_(bias[units : 2 * units])  # the forget gates start open
    return lstm


def _last_states(lstm: nn.LSTM, sequences: torch.Tensor) -> torch.Tensor:
    _, (states, _) = lstm(sequences)
    return torch.cat(tuple(states), dim=1)


def _cnn_lstm_layers(classes: int) -> nn.ModuleDict:
    convolutions = [nn.Conv2d(*channels, 3, padding=1) for channels in pairwise(_CHANNELS)]
    for convolution in convolutions:  # PyTorch's own first weights fade over six layers
        nn.init.kaiming_normal_(convolution.weight, nonlinearity="relu")
    pooled = _CHANNELS[-1] * (TIMES // SLICES // _POOLING) * (SPEEDS // _POOLING)
    return nn.ModuleDict(
        {
            "conv": nn.ModuleList(convolutions),
            "lstm": _lstm(pooled, _CNN_LSTM_UNITS),
            "dense": nn.ModuleList([nn.Linear(2 * _CNN_LSTM_UNITS, classes)]),
        }
    )


def _cnn_lstm_scores(layers: nn.ModuleDict, inputs: torch.Tensor) -> torch.Tensor:
    pictures = inputs.reshape(-1, 1, TIMES // SLICES, SPEEDS)
    pictures = pictures.to(memory_format=torch.channels_last)  # faster on a CPU
    for index, convolution in enumerate(layers["conv"]):
        pictures = functional.relu(convolution(pictures))
        if index % 2:
            pictures = functional.max_pool2d(pictures, 2)
    sequences = pictures.reshape(len(inputs), SLICES, -1)
    return layers["dense"][0](_last_states(layers["lstm"], sequences))


def _bi_lstm_layers(classes: int) -> nn.ModuleDict:
    sizes = (2 * _BI_LSTM_UNITS, *_DENSE_UNITS, classes)
    dense = nn.ModuleList([nn.Linear(*pair) for pair in pairwise(sizes)])
    return nn.ModuleDict({"lstm": _lstm(SPEEDS, _BI_LSTM_UNITS), "dense": dense})


def _bi_lstm_scores(layers: nn.ModuleDict, inputs: torch.Tensor) -> torch.Tensor:
    first, *others = layers["dense"]
    values = first(_last_states(layers["lstm"], inputs))
    for dense in others:
        values = dense(functional.relu(values))
    return values


CNN_LSTM = Network(_cnn_lstm_layers, _cnn_lstm_scores)
BI_LSTM = Network(_bi_lstm_layers, _bi_lstm_scores)
