"""`report.html`: pytest-html's page and viewer, filled from the run's record.

pytest-html's own hooks see only the tests that reported back, and only inside a pytest session.
Filling its template from the record gives the same page after a crash, a resume or a reanalysis.
"""

from __future__ import annotations

import json
import logging
from collections import Counter
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader
from markupsafe import escape

from rig.atomic import write_atomically
from rig.report import wording
from rig.report.campaign import Campaign, campaign_of
from rig.report.drawing.svg import to_svg
from rig.report.evidence import draw_scenario
from rig.report.overall import overall_figures
from rig.report.pages import HEAD, asset, templates
from rig.report.previous import is_new_failure, previous_results
from rig.report.requirements import by_requirement
from rig.report.zoom.packing import packed_library
from rig.report.zoom.panels import zoom_data
from rig.results.record import PreviousResult, RunRecord, ScenarioRecord, Verdict

_OUTCOMES: dict[Verdict, str] = {
    "fail": "Failed",
    "invalid": "Error",
    "not_run": "Error",
    "pass": "Passed",
}
# The viewer expects a check box for each of these; the style sheet hides the unused ones.
_FILTERS = ("failed", "error", "passed", "skipped", "xfailed", "xpassed", "rerun", "retried")
_EXCERPT_SECTIONS = ("Waveforms", "Vibration")  # the zoomable plot has their whole signals
_MAX_IN_FULL = 100  # scenarios; in a longer report the zoomable acceleration is only its peaks

logger = logging.getLogger(__name__)


def write_report(run_dir: Path, record: RunRecord) -> Path:
    """Write `report.html` into a run's folder.

    Args:
        run_dir: The run's folder, which holds the series that the figures are drawn from.
        record: The run's results.

    Returns:
        The path of the page.

    Raises:
        OSError: The page cannot be written.
    """
    parts: Any = templates().get_template("report.html").module
    previous, brief = previous_results(record), len(record.scenarios) > _MAX_IN_FULL
    evidence = [
        _evidence(parts, index, run_dir, scenario, previous.get(scenario.id), brief)
        for index, scenario in enumerate(record.scenarios)
    ]
    title = f"{wording.VERDICT_WORDS[wording.run_verdict(record)]}: {wording.run_name(record)}"
    worst_first = sorted(
        enumerate(record.scenarios), key=lambda s: _rank(s[1], previous.get(s[1].id))
    )
    data = {
        "title": title,
        "environment": {name: str(escape(version)) for name, version in record.versions.items()},
        "tests": {f"{i}:{s.id}": [_row(parts, i, s, previous.get(s.id))] for i, s in worst_first},
        "renderCollapsed": ["all"],
        "initialSort": "original",
    }
    counts = Counter(_OUTCOMES[scenario.verdict].lower() for scenario in record.scenarios)
    pytest_html = distribution("pytest-html")
    resources = FileSystemLoader(str(pytest_html.locate_file("pytest_html/resources")))
    template = Environment(loader=resources, autoescape=True).get_template("index.jinja2")
    written_at = record.finished_at or record.started_at
    page = template.render(
        title=title,
        date=f"{written_at:%Y-%m-%d}",
        time=f"{written_at:%H:%M:%S %Z}",
        version=pytest_html.version,
        self_contained=True,
        styles=asset("base.css") + asset("report.css"),
        running_state="finished",
        outcomes={name: {"label": name, "value": counts[name]} for name in _FILTERS},
        table_head=str(parts.header_cells()).strip().splitlines(),
        test_data=json.dumps(data, ensure_ascii=False),
        additional_summary={
            "prefix": [parts.summary(record)],
            "summary": [parts.without_script(record, [s for _, s in worst_first]), *evidence],
            "postfix": [
                *([_campaign_tables(campaign)] if (campaign := campaign_of(record)) else []),
                parts.run(record, overall_figures(run_dir, record), by_requirement(record)),
                f'<script type="text/plain" id="plotly-js">{packed_library()}</script>',
                f"<script>{asset('zoom.js')}{asset('report.js')}</script>",
            ],
        },
    )
    page = page.replace("<html>", '<html lang="en">', 1).replace("<title", f"{HEAD}<title", 1)
    # The viewer unescapes its own address, which stops it in a folder such as `Prüfung` or `#2`.
    page = page.replace("null, unescape(url.href))", "null, url.href)")
    return write_atomically(run_dir / "report.html", page)


def _rank(scenario: ScenarioRecord, previous: PreviousResult | None) -> int:
    return -1 if is_new_failure(scenario, previous) else [*_OUTCOMES].index(scenario.verdict)


def _evidence(
    parts: Any,
    index: int,
    run_dir: Path,
    scenario: ScenarioRecord,
    previous: PreviousResult | None,
    brief: bool,
) -> Any:
    drawn = draw_scenario(run_dir, scenario, to_svg, previous)
    figures = [
        figure
        for title, section in drawn.sections.items()
        for figure, _ in section
        if title not in _EXCERPT_SECTIONS
    ]
    try:
        zoom = zoom_data(scenario, figures, drawn.series, brief)
    except Exception as error:  # one plot must not cost the run its report
        logger.exception("%s: the zoomable plot failed", scenario.id)
        drawn.problems.append(f"The zoomable plot could not be drawn: {error!r}")
        zoom = ""
    return parts.evidence(index, scenario, drawn, zoom)


def _campaign_tables(campaign: Campaign) -> str:
    parts: Any = templates().get_template("campaign.html").module
    return str(parts.tables(campaign))


def _row(
    parts: Any, index: int, scenario: ScenarioRecord, previous: PreviousResult | None
) -> dict[str, Any]:
    return {
        "result": _OUTCOMES[scenario.verdict],
        "testId": f"scenario-{index:05}",
        "name": scenario.id,
        "resultsTableRow": [str(parts.cells(scenario, previous)).strip()],
        "extras": [
            {"format_type": "html", "content": f'<rig-evidence of="{index}"></rig-evidence>'}
        ],
    }
