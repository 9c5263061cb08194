"""Runs an agenda through a pytest of its own, which no project's settings can change."""

from __future__ import annotations

import contextlib
import io
import os
from collections.abc import Iterator
from pathlib import Path

import pytest

from instruments.base.errors import DeviceError, InputError
from rig.interrupts import Interrupts
from rig.plugin.distribution.controller import ISOLATED
from rig.plugin.run_plugin import RunPlugin
from rig.results.record import RunRecord
from rig.run.spec import RunSpec
from rig.station.progress import Progress


class _Isolation:
    """Keeps pytest from collecting the working folder, and from printing a traceback."""

    def __init__(self) -> None:
        self.failure: str | None = None

    @pytest.hookimpl(tryfirst=True)
    def pytest_configure(self, config: pytest.Config) -> None:
        config.args.clear()

    def pytest_internalerror(self, excinfo: pytest.ExceptionInfo[BaseException]) -> bool:
        self.failure = excinfo.exconly()
        return True


def launch(
    agenda: RunSpec,
    keyword: str = "",
    stop_at_first: bool = False,
    interrupts: Interrupts | None = None,
    progress: Progress | None = None,
) -> tuple[RunRecord, Path]:
    """The run's record and folder. Raises `InputError` if it could not begin."""
    conductor = RunPlugin(agenda, None, interrupts, progress or Progress())
    isolation = _Isolation()
    arguments = [*ISOLATED, *([f"-k={keyword}"] if keyword else []), *["-x"] * stop_at_first]
    with (
        _without("PYTEST_ADDOPTS", "PYTEST_PLUGINS"),
        contextlib.redirect_stderr(io.StringIO()) as said,
    ):
        status = pytest.main(arguments, plugins=[conductor, isolation])
    if conductor.error is not None:
        raise conductor.error
    if conductor.record is None and status in (2, pytest.ExitCode.USAGE_ERROR):
        raise InputError(said.getvalue().strip().removeprefix("ERROR: ").removeprefix("Exit: "))
    if conductor.record is None or isolation.failure:
        raise DeviceError(f"the run broke off: {isolation.failure or said.getvalue().strip()}")
    return conductor.record, conductor.run.journal.run_dir


@contextlib.contextmanager
def _without(*names: str) -> Iterator[None]:
    hidden = {name: os.environ.pop(name) for name in names if name in os.environ}
    try:
        yield
    finally:
        os.environ.update(hidden)
