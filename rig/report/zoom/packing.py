"""Packs data and the plotting library small enough to embed in a page."""

from __future__ import annotations

import gzip
import json
import math
from base64 import b64encode
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dsp.signals import FloatArray, Waveform

_LEVELS = 250  # steps between a waveform's 0.1st and 99.9th percentiles
_MAX_POINTS = 1_000_000  # of one trace
_MAX_STEPS = 2**40  # keeps an outlier a whole number that JavaScript holds exactly


def pack(value: Any) -> str:
    """Encode a JSON value as base64 of gzip, which holds no character that HTML reads."""
    return _gzip_base64(json.dumps(value, separators=(",", ":"), allow_nan=False).encode())


@cache
def packed_library() -> str:
    """plotly.js from the installed `plotly` package, as base64 of gzip."""
    path = distribution("plotly").locate_file("plotly/package_data/plotly.min.js")
    return _gzip_base64(Path(str(path)).read_bytes())


def numbers(values: ArrayLike) -> list[float | None]:
    """Round to three decimals, with None for a gap."""
    rounded = np.round(np.asarray(values, dtype=np.float64).ravel(), 3)
    return [value if math.isfinite(value) else None for value in rounded.tolist()]


def even_samples(waveform: Waveform, min_rate_hz: float) -> dict[str, Any]:
    """Quantise one channel as differences between samples, which compress well.

    Args:
        waveform: The channel.
        min_rate_hz: A faster one is thinned to about this rate, keeping its peaks.

    Returns:
        `start_s`, `rate_hz`, `step` and `changes`. A sample is `step` times the sum of the changes
        so far, and a change of None is a gap.
    """
    group = max(1, int(waveform.rate_hz // min_rate_hz), math.ceil(len(waveform) / _MAX_POINTS))
    values = _extremes(waveform.values, group)
    known = np.isfinite(values)
    spread = np.ptp(np.percentile(values[known], [0.1, 99.9])) if known.any() else 0.0
    step = float(spread) / _LEVELS or float(np.abs(values[known]).max(initial=0)) / _LEVELS or 1.0
    steps = np.clip(np.round(values[known] / step), -_MAX_STEPS, _MAX_STEPS).astype(np.int64)
    changes = np.full(len(values), None)
    changes[known] = np.diff(steps, prepend=0)
    return {
        "start_s": waveform.start_s + (group - 1) / 2 / waveform.rate_hz,
        "rate_hz": waveform.rate_hz / group,
        "step": step,
        "changes": changes.tolist(),
    }


def _extremes(values: FloatArray, group: int) -> FloatArray:
    """Of each `group` samples, the one furthest from the median."""
    if group == 1 or not np.isfinite(values).any():
        return values[::group]
    groups = np.pad(values, (0, -len(values) % group), mode="edge").reshape(-1, group)
    furthest = np.nan_to_num(np.abs(groups - np.nanmedian(values)), nan=-1).argmax(axis=1)
    return np.asarray(groups[np.arange(len(groups)), furthest])


def _gzip_base64(data: bytes) -> str:
    return b64encode(gzip.compress(data, compresslevel=6, mtime=0)).decode()
