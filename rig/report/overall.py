"""Figures for the limits that apply across scenarios."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from rig.report import wording
from rig.report.figure import Figure
from rig.report.figures.rates import bland_altman_figure
from rig.results.record import RunRecord
from rig.results.series import RATE_TITLES


def overall_figures(run_dir: Path, record: RunRecord) -> list[Figure]:
    """Return a Bland-Altman figure for each rate that has a limit across scenarios."""
    if not record.poolings:
        return []
    from rig.measure.overall import limited_rates, pool
    from rig.plan.overall import Overall

    figures = []
    for pooling in record.poolings:
        overall = Overall.model_validate(pooling.overall)
        chosen = [s for s in record.scenarios if s.id in pooling.scenarios and overall.covers(s.id)]
        for rate, pairs in pool(chosen, limited_rates(overall), run_dir).pairs.items():
            figure = bland_altman_figure(RATE_TITLES[rate], pairs)
            people = wording.counted(pairs.subject_count, "subject")
            caption = f"{figure.caption} Repeated measures of {people}."
            figures.append(replace(figure, caption=caption, width="half"))
    return figures
