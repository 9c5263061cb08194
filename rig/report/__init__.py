"""The reports of a run, each a function of its record and stored series."""

from rig.report.html import write_report
from rig.report.junit import write_junit

__all__ = ["write_junit", "write_report"]
