"""Loads and calls the user's own Python function."""

from __future__ import annotations

import importlib
import inspect
import runpy
import sys
import traceback
from collections.abc import Callable
from contextlib import redirect_stdout
from copy import deepcopy
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from dsp.estimates import Windowing
from dsp.signals import RadarSignal, Waveform
from instruments.base.errors import DeviceUnderTestError, InputError
from rig.measure.chains.user_result import outputs_of
from rig.measure.outputs import Outputs
from rig.model import suggestion
from rig.plan.chain import ENTRY_POINTS, Chain


def load_function(chain: Chain) -> Callable[..., Any]:
    """Import the function, and check that it takes the radar and the chain's options."""
    try:
        with redirect_stdout(sys.stderr):
            function: Callable[..., Any] = _import_function(chain)
        inspect.signature(function).bind(None, **_arguments(function, chain, None, None))
    except (Exception, SystemExit) as error:
        raise InputError(
            f"chain {chain.label} cannot be loaded: {_describe_error(error)}"
        ) from error
    return function


def _import_function(chain: Chain) -> Any:
    name = chain.function
    if chain.python:
        if (folder := str(chain.python.parent)) not in sys.path:
            sys.path.append(folder)  # for the modules beside it
        names = runpy.run_path(str(chain.python), run_name="vitalrig_chain")
    elif chain.module:
        names = vars(importlib.import_module(chain.module))
    else:
        for entry in entry_points(group=ENTRY_POINTS, name=chain.name):
            return entry.load()
        raise LookupError(f"no installed package offers it in the group {ENTRY_POINTS}")
    if name not in names:
        functions = [key for key, value in names.items() if inspect.isfunction(value)]
        raise LookupError(f"it has no `{name}`; {suggestion(name, functions)}")
    return names[name]


def _arguments(
    function: Callable[..., Any], chain: Chain, windowing: Windowing | None, imu: Waveform | None
) -> dict[str, Any]:
    wanted = inspect.signature(function).parameters
    offered = {"windowing": windowing, "imu": imu}
    return {key: value for key, value in offered.items() if key in wanted} | chain.options


def _describe_error(error: BaseException) -> str:
    """Describe the error, with the line of the user's file at which it arose."""
    loader_files = ("<", __file__, inspect.__file__, str(Path(importlib.__file__).parent))
    frames = [
        f
        for f in traceback.extract_tb(error.__traceback__)
        if not f.filename.startswith(loader_files)
    ]
    user_frames = [frame for frame in frames if frame.filename == frames[0].filename]
    place = f" ({user_frames[-1].filename}:{user_frames[-1].lineno})" if user_frames else ""
    return f"{type(error).__name__}: {error}{place}"


def run_function(
    chain: Chain, radar: RadarSignal, windowing: Windowing, imu: Waveform | None
) -> Outputs:
    """Call the user's function on copies of its inputs, and check what it returns.

    Args:
        chain: Names the function and its options.
        radar: Its first argument.
        windowing: Passed if the function has a parameter of this name.
        imu: Likewise.

    Raises:
        InputError: The function cannot be loaded.
        DeviceUnderTestError: It crashed or returned something unusable. A crash is not read as
            "nobody there", which would pass an empty-cabin test.
    """
    function = load_function(chain)
    arguments = deepcopy(_arguments(function, chain, windowing, imu))
    try:
        with redirect_stdout(sys.stderr):  # standard output may be reserved for JSON
            result = function(deepcopy(radar), **arguments)
    except (Exception, SystemExit) as error:
        raise DeviceUnderTestError(
            f"chain {chain.label} crashed: {_describe_error(error)}"
        ) from error
    try:
        return outputs_of(result, windowing, radar.span, chain.delay_s)
    except (ValueError, TypeError, AttributeError) as error:
        message = f"chain {chain.label} returned something unusable: {error}"
        raise DeviceUnderTestError(message) from error
