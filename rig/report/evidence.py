"""Gathers the figures of one scenario from every module of `rig.report.figures`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Generic, TypeVar

from instruments.base.errors import InputError
from rig.discovery import collect
from rig.report.figure import Figure, Section
from rig.results.record import ScenarioRecord
from rig.results.series import load_series

Drawn = TypeVar("Drawn")


@dataclass(frozen=True)
class Gallery(Generic[Drawn]):
    """Drawn figures by section title, and why any are missing."""

    sections: dict[str, list[tuple[Figure, Drawn]]] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)


@cache
def _sections() -> list[Section]:
    return sorted(collect("rig.report.figures", "SECTION"), key=lambda section: section.order)


def gallery(
    run_dir: Path, scenario: ScenarioRecord, render: Callable[[Figure], Drawn]
) -> Gallery[Drawn]:
    try:
        series = load_series(run_dir, scenario)
    except InputError as error:
        return Gallery(problems=[f"No figures: {error}"])
    found: Gallery[Drawn] = Gallery()
    for section in _sections() if series else ():
        try:
            for figure in section.draw(scenario, series):
                drawn = render(figure)
                found.sections.setdefault(section.title, []).append((figure, drawn))
        except Exception as error:  # one figure must not cost a night's run its report
            found.problems.append(f"A figure under {section.title} could not be drawn: {error!r}")
    return found
