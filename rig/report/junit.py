"""`junit.xml`, from the run's record. Only a pass is a pass, and nothing is ever skipped."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from rig.atomic import write_atomically
from rig.report import wording
from rig.results.record import Measurement, RunRecord, Verdict, worst

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_junit(run_dir: Path, record: RunRecord) -> Path:
    """Write `junit.xml`: a test case per scenario, and one for any limits across scenarios.

    Args:
        run_dir: The run's folder.
        record: The run's results.

    Returns:
        The path of the file.

    Raises:
        OSError: The file cannot be written.
    """
    name = wording.run_name(record)
    root = Element("testsuites", name="vitalrig")
    suite = SubElement(root, "testsuite", name=name, timestamp=record.started_at.isoformat())
    facts = {"run_id": record.run_id, "emulated": str(wording.is_emulated(record)).lower()}
    _add_properties(suite, [*facts.items(), *_remarks(record), *record.properties.items()])
    for scenario in record.scenarios:
        case = _add_case(suite, scenario.id, scenario.verdict, scenario.reasons)
        case.set("time", f"{scenario.duration_s or 0:.3f}")
        requirements = _requirements(scenario.requirements)
        free = (scenario.definition.get("properties") or {}).items()
        marginal = _marginal(scenario.measurements)
        _add_properties(case, [("verdict", scenario.verdict), *requirements, *marginal, *free])
        _add_output(case, scenario.measurements)
    verdict = wording.run_verdict(record)
    if record.measurements:
        across = worst(m.verdict for m in record.measurements if m.verdict)
        case = _add_case(suite, "(overall)", across, record.reasons)
        named = filter(None, (pooling.overall.get("requirement") for pooling in record.poolings))
        _add_properties(
            case,
            [
                ("verdict", across),
                *_requirements([*dict.fromkeys(named)]),
                *_marginal(record.measurements),
            ],
        )
        _add_output(case, record.measurements)
    if verdict != "pass" and not suite.findall("*/failure") + suite.findall("*/error"):
        _add_case(suite, "(run)", verdict, record.reasons)
    for element in (root, suite):
        element.attrib.update(
            tests=str(len(suite.findall("testcase"))),
            failures=str(len(suite.findall("*/failure"))),
            errors=str(len(suite.findall("*/error"))),
            skipped="0",
            time=f"{sum(scenario.duration_s or 0 for scenario in record.scenarios):.3f}",
        )
    ElementTree.indent(root)
    text = _NOT_IN_XML.sub("\ufffd", ElementTree.tostring(root, encoding="unicode"))
    return write_atomically(
        run_dir / "junit.xml", f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n'
    )


def _remarks(record: RunRecord) -> list[tuple[str, str]]:
    caveats = [(h.lower(), text) for h, text in wording.caveats(record) if h != "Emulated"]
    changes = record.baseline.changes if record.baseline else ()
    return caveats + [("changed", wording.change_text(change)) for change in changes]


def _requirements(ids: Sequence[str]) -> list[tuple[str, str]]:
    """Name each requirement on its own, and all in one property, as Xray reads them."""
    together = [("requirements", ",".join(ids))] if ids else []
    return [("requirement", name) for name in ids] + together


def _marginal(measurements: Sequence[Measurement]) -> list[tuple[str, str]]:
    return [("marginal", wording.metric_text(m)) for m in measurements if wording.is_marginal(m)]


def _add_case(suite: Element, name: str, verdict: Verdict, reasons: Sequence[str]) -> Element:
    case = SubElement(suite, "testcase", classname=suite.attrib["name"], name=name)
    if verdict != "pass":
        message = f"{verdict}: {reasons[0]}" if reasons else verdict
        tag = "failure" if verdict == "fail" else "error"
        SubElement(case, tag, type=verdict, message=message).text = "\n".join(reasons)
    return case


def _add_properties(parent: Element, properties: Iterable[tuple[str, str]]) -> None:
    element = Element("properties")
    element.extend([Element("property", name=name, value=value) for name, value in properties])
    parent.insert(0, element)


def _add_output(case: Element, measurements: Sequence[Measurement]) -> None:
    if measurements:
        SubElement(case, "system-out").text = "\n".join(
            f"{wording.metric_text(m)}: {wording.value_text(m)}, "
            f"limit {wording.limit_text(m)}: {m.verdict}" + ", marginal" * wording.is_marginal(m)
            for m in measurements
        )
