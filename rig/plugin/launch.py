"""Runs a run spec through a pytest of its own, which no project's settings can change."""

from __future__ import annotations

import contextlib
import io
import logging
import os
from collections.abc import Iterator
from pathlib import Path

import pytest

from instruments.base.errors import DeviceError, InputError
from rig.interrupts import Interrupts
from rig.log import describe_bug
from rig.plugin.distribution.controller import ISOLATED
from rig.plugin.run_plugin import RunPlugin
from rig.results.record import RunRecord
from rig.run.spec import RunSpec
from rig.station.progress import Progress

_log = logging.getLogger(__name__)


class _Isolation:
    """Keeps pytest from collecting the working folder, and from printing a traceback."""

    def __init__(self) -> None:
        self.failure: str | None = None

    @pytest.hookimpl(tryfirst=True)
    def pytest_configure(self, config: pytest.Config) -> None:
        config.args.clear()

    def pytest_internalerror(self, excinfo: pytest.ExceptionInfo[BaseException]) -> bool:
        _log.error("the run broke off", exc_info=excinfo.value)
        self.failure = describe_bug(excinfo.value)
        return True


def launch(
    spec: RunSpec,
    keyword: str = "",
    stop_at_first: bool = False,
    interrupts: Interrupts | None = None,
    progress: Progress | None = None,
) -> tuple[RunRecord, Path]:
    """Carry out a run, and return its record and folder.

    Args:
        spec: What to run.
        keyword: pytest's `-k` expression.
        stop_at_first: End the run at the first scenario that does not pass.
        interrupts: Through which the caller may ask for a stop.
        progress: Shows the run and reaches the operator; silent by default.

    Raises:
        InputError: The run could not begin.
        DeviceError: It broke off.
    """
    plugin = RunPlugin(spec, None, interrupts, progress or Progress())
    isolation = _Isolation()
    arguments = list(ISOLATED)
    if keyword:
        arguments.append(f"-k={keyword}")
    if stop_at_first:
        arguments.append("-x")
    with (
        _without("PYTEST_ADDOPTS", "PYTEST_PLUGINS"),
        contextlib.redirect_stderr(io.StringIO()) as said,
    ):
        status = pytest.main(arguments, plugins=[plugin, isolation])
    if plugin.error is not None:
        raise plugin.error
    if plugin.record is None and status in (2, pytest.ExitCode.USAGE_ERROR):
        raise InputError(said.getvalue().strip().removeprefix("ERROR: ").removeprefix("Exit: "))
    if plugin.record is None or isolation.failure:
        raise DeviceError(f"the run broke off: {isolation.failure or said.getvalue().strip()}")
    return plugin.record, plugin.run.journal.run_dir


@contextlib.contextmanager
def _without(*names: str) -> Iterator[None]:
    hidden = {name: os.environ.pop(name) for name in names if name in os.environ}
    try:
        yield
    finally:
        os.environ.update(hidden)
