"""Reads the series that a run stored for a scenario."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dsp.agreement import Pairs
from dsp.signals import Waveform
from instruments.base.errors import InputError
from rig.results.record import ScenarioRecord

Series: TypeAlias = Mapping[str, NDArray[Any]]

RATE_TITLES = {"heart_rate": "Heart rate", "breathing_rate": "Breathing rate"}


def load_series(run_dir: Path, scenario: ScenarioRecord) -> Series:
    """The scenario's arrays by name; none where it never got as far as storing any."""
    if scenario.series is None:
        return {}
    path = run_dir / scenario.series
    if not path.resolve().is_relative_to(run_dir.resolve()):
        raise InputError(f"{scenario.series}: lies outside the run's folder")
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            return dict(stored)
    except (OSError, EOFError, TypeError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{scenario.series}: is missing or damaged; `rig reanalyze` derives it again"
        ) from error


def rate_pairs(series: Series, subject: str) -> Pairs | None:
    """The windows of `heart_rate` or `breathing_rate`; a poor reference counts as none."""
    if not len(series.get(f"{subject}.start_s", ())):
        return None
    start_s = series[f"{subject}.start_s"].astype(np.float64)
    end_s, estimate, reference = (
        np.asarray(series.get(f"{subject}.{name}", start_s * np.nan), dtype=np.float64)
        for name in ("end_s", "estimate_bpm", "reference_bpm")
    )
    poor = series.get(f"{subject}.poor", False)
    return Pairs(start_s, end_s, estimate, np.where(poor, np.nan, reference))


def waveform(series: Series, name: str) -> Waveform | None:
    if not len(series.get(f"waveform.{name}.values", ())):
        return None
    start_s, rate_hz = map(float, series[f"waveform.{name}.axis"])
    return Waveform(series[f"waveform.{name}.values"].astype(np.float64), rate_hz, start_s)
