"""The table and the page of `rig compare`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dsp.agreement import Pairs
from rig.atomic import write_atomically
from rig.measure.comparison import HIT_BPM, ChainTrial, pooled, score
from rig.report.figure import Figure, Layer, Line, Points
from rig.report.pages import asset, templates
from rig.report.wording import ABSENT
from rig.results.series import RATE_TITLES

Trials = Mapping[str, Mapping[str, ChainTrial]]  # by chain, then by recording
_MAX_POINTS = 1500  # in one plot
_MAX_TRACES = 3  # recordings; with more, only the pooled plots are drawn


@dataclass(frozen=True)
class ChainColumn:
    group: str
    heading: str
    cells: tuple[str, ...]  # one for each chain


def columns(trials: Trials) -> list[ChainColumn]:
    """Build the table's columns: a rate's errors, or its median where it has no reference."""
    scores = [score(list(each.values())) for each in trials.values()]

    def column(group: str, heading: str, metric_group: str, key: str, digits: int) -> ChainColumn:
        return ChainColumn(
            group, heading, tuple(_cell(each[metric_group][key], digits) for each in scores)
        )

    found = []
    for rate, hit_bpm in HIT_BPM.items():
        title = RATE_TITLES[rate]
        if scores[0][rate]["judged_windows"]:
            found += [
                column(title, f"within {hit_bpm:g} (%)", rate, "hit_pct", 1),
                column(title, "MAE", rate, "mae_bpm", 2),
                column(title, "cover (%)", rate, "coverage_pct", 0),
            ]
        else:
            found.append(column(title, "median, no reference", rate, "median_bpm", 1))
    if any(each["beat_interval"]["coverage_pct"] for each in scores):
        found += [
            column("Beat interval", "error (ms)", "beat_interval", "median_error_ms", 1),
            column("Beat interval", "cover (%)", "beat_interval", "coverage_pct", 0),
        ]
    return found


def _cell(value: float | None, digits: int) -> str:
    return ABSENT if value is None else f"{value:.{digits}f}"


def notes(trials: Trials) -> list[str]:
    """List each chain's warnings and errors, once each."""
    lines = []
    for chain, each in trials.items():
        every = [note for trial in each.values() for note in trial.notes]
        for note in dict.fromkeys(every):
            count = f" ({every.count(note)} of {len(each)} recordings)" if len(each) > 1 else ""
            prefix = "" if note.startswith(f"chain {chain} ") else f"{chain}: "
            lines.append(f"{prefix}{note}{count}")
    return lines


def write_comparison(path: Path, trials: Trials, warnings: Sequence[str], emulated: bool) -> Path:
    """Write the page of `rig compare`.

    Args:
        path: The HTML file to write.
        trials: The results, by chain and then by recording.
        warnings: Those about the recordings.
        emulated: Whether any recording came from the twin.

    Returns:
        The path of the page.

    Raises:
        OSError: The page cannot be written.
    """
    recordings = list(next(iter(trials.values())))
    judged = [r for r in HIT_BPM if len(pooled(list(trials[min(trials)].values()), r).referenced())]
    sections: dict[str, list[Figure]] = {}
    for rate in judged:
        sections[f"{RATE_TITLES[rate]} against the reference"] = list(_scatters(trials, rate))
    for recording in recordings if len(recordings) <= _MAX_TRACES else ():
        for rate in HIT_BPM:
            sections[f"{RATE_TITLES[rate]}: {recording}"] = list(_traces(trials, recording, rate))
    by_recording: dict[str, Any] = {
        RATE_TITLES[rate]: {
            recording: [score([each[recording]])[rate] for each in trials.values()]
            for recording in recordings
        }
        for rate in (judged if len(recordings) > 1 else ())
    }
    page = templates().get_template("comparison.html")
    text = page.render(
        styles=asset("base.css"),
        chains=list(trials),
        recordings=recordings,
        columns=columns(trials),
        notes=[*notes(trials), *warnings],
        emulated=emulated,
        sections={title: figures for title, figures in sections.items() if figures},
        by_recording=by_recording,
        cell=_cell,
    )
    return write_atomically(path, text)


def _shared_range(every: Sequence[Pairs]) -> tuple[float, float] | None:
    rates = np.concatenate([np.r_[pairs.estimate, pairs.reference] for pairs in every])
    rates = rates[np.isfinite(rates)]
    return (0.95 * float(rates.min()), 1.05 * float(rates.max())) if len(rates) else None


def _scatters(trials: Trials, rate: str) -> Iterator[Figure]:
    every = {
        chain: pooled(list(each.values()), rate).referenced() for chain, each in trials.items()
    }
    y_range = _shared_range(list(every.values()))
    for chain, pairs in every.items():
        shown = slice(None, None, len(pairs) // _MAX_POINTS + 1)
        ends = [0.95 * pairs.reference.min(), 1.05 * pairs.reference.max()]
        layers: list[Layer] = [
            Line(ends, ends, colour="reference", dashed=True),
            Points(pairs.reference[shown], pairs.estimate[shown]),
        ]
        yield Figure(
            chain, "Reference (bpm)", "Radar (bpm)", layers, width="third", y_range=y_range
        )


def _traces(trials: Trials, recording: str, rate: str) -> Iterator[Figure]:
    every = {chain: each[recording].rates[rate] for chain, each in trials.items()}
    y_range = _shared_range(list(every.values()))
    for chain, pairs in every.items() if y_range else ():
        middle_s = (pairs.start_s + pairs.end_s) / 2
        layers: list[Layer] = [Line(middle_s, pairs.estimate), Points(middle_s, pairs.estimate)]
        if len(pairs.referenced()):
            layers.insert(0, Line(middle_s, pairs.reference, "Reference", "reference"))
        x_range = (float(pairs.start_s[0]), float(pairs.end_s[-1]))
        yield Figure(chain, "Time (s)", "Rate (bpm)", layers, "", "third", x_range, y_range)
