"""Gathers the figures of one scenario from every module of `rig.report.figures`."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Generic, TypeVar

from instruments.base.errors import InputError
from rig.discovery import collect
from rig.report.figure import Figure, Section
from rig.results.record import PreviousResult, ScenarioRecord
from rig.results.series import Series, load_series

logger = logging.getLogger(__name__)

Drawn = TypeVar("Drawn")


@dataclass(frozen=True)
class ScenarioFigures(Generic[Drawn]):
    """Drawn figures by section title, and why any are missing."""

    sections: dict[str, list[tuple[Figure, Drawn]]] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    series: Series = field(default_factory=dict)  # what they were drawn from


@cache
def _sections() -> list[Section]:
    return sorted(collect("rig.report.figures", "SECTION"), key=lambda section: section.order)


def draw_scenario(
    run_dir: Path,
    scenario: ScenarioRecord,
    render: Callable[[Figure], Drawn],
    previous: PreviousResult | None = None,
) -> ScenarioFigures[Drawn]:
    """Draw a scenario's figures. One that fails is logged and listed among the problems.

    Args:
        run_dir: The run's folder, which holds the series.
        scenario: The scenario's results.
        render: Turns a figure into the output format, such as SVG.
        previous: Its previous result, whose series are offered under `previous.`.

    Returns:
        The figures by section, and why any are missing.
    """
    try:
        series = load_series(run_dir, scenario)
    except InputError as error:
        logger.info("%s: its series cannot be read", scenario.id, exc_info=True)
        return ScenarioFigures(problems=[f"No figures: {error}"])
    found: ScenarioFigures[Drawn] = ScenarioFigures(series=series)
    try:
        if series and previous is not None:
            earlier = load_series(run_dir, ScenarioRecord(id=scenario.id, series=previous.series))
            series = {**series, **{f"previous.{name}": each for name, each in earlier.items()}}
    except InputError as error:
        found.problems.append(f"No trace of the previous run: {error}")
    for section in _sections() if series else ():
        try:
            for figure in section.draw(scenario, series):
                drawn = render(figure)
                found.sections.setdefault(section.title, []).append((figure, drawn))
        except Exception as error:  # one figure must not cost the run its report
            logger.exception("%s: a figure under %s failed", scenario.id, section.title)
            found.problems.append(f"A figure under {section.title} could not be drawn: {error!r}")
    return found
