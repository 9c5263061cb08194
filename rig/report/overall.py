"""Figures for the limits that apply across scenarios."""

from __future__ import annotations

from pathlib import Path

from rig.report.figure import Figure
from rig.results.record import RunRecord


def overall_figures(run_dir: Path, record: RunRecord) -> list[Figure]:
    return []
