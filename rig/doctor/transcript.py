"""The one file that `rig doctor` leaves for a bug report."""

from __future__ import annotations

import platform
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from importlib.metadata import version
from pathlib import Path

from rig.bench.model import Bench
from rig.doctor.finding import Finding

_LIBRARIES = ("vitalrig", "numpy", "pyserial", "pyvisa", "pyvisa-py")


def default_path(results: Path) -> Path:
    """A new file's name in the results folder."""
    return results / f"doctor-{datetime.now():%Y%m%d-%H%M%S}.txt"


def finding_lines(findings: Mapping[str, Sequence[Finding]]) -> Iterator[tuple[str, str]]:
    """The findings as lines of text, each with the status that should colour it, if any."""
    for name, each in findings.items():
        yield name, ""
        for finding in each:
            yield f"  {finding.label:8} {finding.check:14} {finding.found}", finding.label
            if finding.cure:
                advice = "to test it" if finding.outcome == "untested" else "cure"
                yield f"  {'':8} {advice:14} {finding.cure}", ""


def transcript(bench: Bench, findings: Mapping[str, Sequence[Finding]], log: str) -> str:
    """Join the versions, the bench, the findings and every exchange with a device."""
    versions = [f"{name} {version(name)}" for name in _LIBRARIES]
    sections = {
        "This computer": [platform.platform(), f"Python {platform.python_version()}", *versions],
        "Bench (emulated)" if bench.emulated else "Bench": [
            bench.model_dump_json(indent=1, exclude_none=True, by_alias=True)
        ],
        "Findings": [line for line, _ in finding_lines(findings)],
        "Commands, replies, and the first bytes of each stream": [log],
    }
    return "\n\n".join("\n".join([f"## {title}", *lines]) for title, lines in sections.items())
