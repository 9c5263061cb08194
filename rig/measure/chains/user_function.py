"""Loads and calls the user's own Python function, and checks what it returns."""

from __future__ import annotations

import importlib
import inspect
import runpy
import sys
import traceback
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout
from copy import deepcopy
from dataclasses import replace
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import numpy as np

from dsp.estimates import RateWindow, VitalSigns, Windowing
from dsp.signals import FloatArray, RadarSignal, Readings, Span, Waveform
from instruments.base.errors import DeviceUnderTestError, InputError
from rig.measure.chains.reported import NO_READINGS, ReportedRates
from rig.model import suggestion
from rig.plan.chain import ENTRY_POINTS, Chain

_RESULT_KEYS = ("heart_rate", "breathing_rate", "beats_s", "breath_holds", "presence")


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
) -> VitalSigns:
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
        if isinstance(result, VitalSigns):
            return _check_vitals(result, windowing, radar.span)
        return _from_mapping(result, windowing, radar.span, chain.delay_s)
    except (ValueError, TypeError, AttributeError) as error:
        message = f"chain {chain.label} returned something unusable: {error}"
        raise DeviceUnderTestError(message) from error


def _check_vitals(vitals: VitalSigns, windowing: Windowing, span: Span) -> VitalSigns:
    def rates(given: tuple[RateWindow, ...], name: str) -> tuple[RateWindow, ...]:
        windows = getattr(windowing, name)(span)
        spans = [(rate.start_s, rate.end_s) for rate in given]
        wanted = [(window.start_s, window.end_s) for window in windows]
        if len(spans) != len(wanted) or not np.allclose(spans, wanted, rtol=0, atol=1e-3):
            raise ValueError(f"{name}_rate must list every window of windowing.{name}(radar.span)")
        return tuple(
            replace(rate, bpm=float(rate.bpm) if rate.bpm and 0 < rate.bpm < np.inf else None)
            for rate in given
        )

    return replace(
        vitals,
        presence=bool(vitals.presence),
        heart_rate=rates(vitals.heart_rate, "heart"),
        breathing_rate=rates(vitals.breathing_rate, "breathing"),
        beats_s=_times(vitals.beats_s),
    )


def _from_mapping(result: Any, windowing: Windowing, span: Span, delay_s: float) -> VitalSigns:
    if not isinstance(result, Mapping):
        raise TypeError(
            f"{type(result).__name__}; return a dict with any of: {', '.join(_RESULT_KEYS)}"
        )
    for key in result:
        if key not in _RESULT_KEYS:
            raise ValueError(f"unknown key `{key}`; {suggestion(str(key), _RESULT_KEYS)}")
    reported = ReportedRates(
        _readings(result, "heart_rate", span),
        _readings(result, "breathing_rate", span),
        _times(result.get("beats_s")),
    )
    vitals = reported.vitals(windowing, span, delay_s)
    holds = _pairs(result.get("breath_holds"), "breath_holds must be (start_s, end_s) pairs")
    if not np.all(holds[:, 0] < holds[:, 1]) or not np.isfinite(holds).all():
        raise ValueError("each of breath_holds must end after it starts")
    return replace(
        vitals,
        presence=bool(result.get("presence", vitals.presence)),
        breath_holds=tuple(Span(*pair) for pair in sorted(holds.tolist())),
    )


def _pairs(value: Any, message: str) -> FloatArray:
    pairs = np.array([] if value is None else list(value), dtype=np.float64)
    if pairs.size and (pairs.ndim != 2 or pairs.shape[1] != 2):
        raise ValueError(message)
    return pairs.reshape(-1, 2)


def _readings(result: Mapping[str, Any], key: str, span: Span) -> Readings:
    value = result.get(key)
    if value is None:
        return NO_READINGS
    if np.isscalar(value):  # one rate for the whole recording
        value = [(time_s, value) for time_s in np.arange(span.start_s, span.end_s + 1)]
    pairs = _pairs(value, f"{key} must be one number, or (time_s, bpm) pairs")
    if not np.isfinite(pairs[:, 0]).all():
        raise ValueError(f"{key} holds a time that is not finite")
    pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
    return Readings(pairs[:, 0], pairs[:, 1], "bpm")


def _times(value: Any) -> FloatArray:
    times_s = np.array([] if value is None else value, dtype=np.float64)
    if times_s.ndim != 1 or not np.isfinite(times_s).all():
        raise ValueError("beats_s must be a flat list of finite times")
    return np.unique(times_s)
