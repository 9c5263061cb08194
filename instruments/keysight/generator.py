"""Keysight 33500B and 33600A waveform generators, playing one finite waveform per trigger.

Never sent: `APPLy`, which starts the output; `*RST`, which cuts it; and `*OPC?` or `*WAI`,
behind which a stop command would wait for the end of the burst.
"""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from dsp.signals import FloatArray
from instruments.base.controls import Level, LevelStep, OutputSetup
from instruments.base.errors import DeviceError
from instruments.base.protocols import Identity
from instruments.transports.scpi import Scpi

FULL_SCALE = 32767
MIN_POINTS = 32  # 8 on a 33500B, but 32 on a 33600A

_WAVEFORM = "VITALRIG"
_SOURCE_OHM = 50.0
_HIGH_IMPEDANCE = 9.9e37  # how an infinite load reads back
_OPEN_CIRCUIT_VPP = (0.002, 20.0)
_LIMIT_MARGIN = 1.002  # the instrument keeps four digits of a level
_READ_TIMEOUT_S = 5.0
_TWO_CHANNEL_MODELS = ("10", "12", "20", "22")  # the last digits, as in 33522B


def amplitude_range_vpp(load_ohm: float | None) -> tuple[float, float]:
    """The smallest and largest amplitude into a load. Zero is not a legal setting."""
    share = 1.0 if load_ohm is None else load_ohm / (load_ohm + _SOURCE_OHM)
    return _OPEN_CIRCUIT_VPP[0] * share, _OPEN_CIRCUIT_VPP[1] * share


def encode_points(points: FloatArray) -> bytes:
    """Points within ±1 as DAC codes, low byte first."""
    return np.round(points * FULL_SCALE).astype("<i2").tobytes()


def _with_min_amplitude(volts: FloatArray, min_vpp: float) -> FloatArray:
    """Add one slow swell of a few mV to a waveform that the generator would otherwise enlarge."""
    amplitude_vpp = float(np.ptp(volts))
    if amplitude_vpp == 0 or amplitude_vpp >= min_vpp:
        return volts
    swell = np.sin(np.linspace(0, np.pi, len(volts))) ** 2
    return np.asarray(volts + (min_vpp + amplitude_vpp) * swell / swell.max())


class Keysight33500B:
    """A `Generator`."""

    def __init__(self, link: Scpi) -> None:
        self._link = link

    def identify(self) -> Identity:
        identity = self._link.identity()
        if not re.fullmatch(r"33[56]\d\d[AB]", identity.model):
            raise DeviceError(
                f"{self._link.name}: is a {identity.model[:40]!r}, not a 33500B or 33600A; "
                "check the resource in the bench file"
            )
        return identity

    def load(self, channel: int, volts: FloatArray, setup: OutputSetup) -> None:
        """Upload a waveform and arm one burst of it. The output closes only on checked settings."""
        min_vpp, max_vpp = amplitude_range_vpp(setup.load_ohm)
        volts = _with_min_amplitude(volts, min_vpp)
        peak_v = float(np.abs(volts).max())
        limit_v = min(max_vpp / 2, _LIMIT_MARGIN * (setup.limit_v or math.inf))
        if not peak_v <= limit_v:  # true for NaN too
            raise DeviceError(
                f"{self._link.name}: channel {channel} cannot give {peak_v:.3g} V; "
                f"its most is {limit_v:.3g} V"
            )
        points = np.pad(volts / (peak_v or 1.0), (0, max(0, MIN_POINTS - len(volts))))
        codes = encode_points(points)
        if codes[:2] != b"\0\0" or codes[-2:] != b"\0\0":  # it idles at the first point
            raise DeviceError(f"{self._link.name}: a waveform must begin and end at 0 V")
        if self.read_level(channel, _READ_TIMEOUT_S) is not None:
            raise DeviceError(f"{self._link.name}: channel {channel} is on, so it is not loaded")

        source = f"SOUR{channel}"
        settings = _settings(channel, max(float(np.ptp(volts)), min_vpp), limit_v, setup)
        self._link.write("*CLS")
        self._separate_channels()
        self._link.write(
            f"{source}:VOLT:LIM:STAT 0;"  # limits lock the load
            f":{source}:BURS:STAT 0;:{source}:VOLT:RANG:AUTO 1"
        )
        for header, value in settings.items():
            if value == _WAVEFORM:
                self._link.write(f"{source}:DATA:VOL:CLE")
                self._link.write_block(f"{source}:DATA:ARB:DAC {_WAVEFORM},", codes)
            self._link.write(f"{header} {_as_argument(value)}")
        self._link.check_errors(f"loading channel {channel}")
        self._read_back({**settings, f"{source}:DATA:ATTR:POIN": float(len(points))})
        self._link.write(f"OUTP{channel} 1")
        self._read_back({f"OUTP{channel}": "1"})

    def trigger(self) -> None:
        self._link.write("*TRG")

    def step_levels(self, steps: Sequence[LevelStep], then_off: Collection[int] = ()) -> None:
        """Send the steps as one message, which the instrument works through at its own pace."""
        commands = [_step_command(step) for step in steps]
        commands += [f"OUTP{channel} 0" for channel in then_off]
        self._link.write(";:".join(commands))

    def read_level(self, channel: int, timeout_s: float) -> Level | None:
        question = f"OUTP{channel}?;:SOUR{channel}:VOLT?;:SOUR{channel}:VOLT:OFFS?"
        reply = self._link.query(question, timeout_s)
        try:
            on, amplitude_vpp, offset_v = map(float, reply.split(";"))
        except ValueError:
            raise DeviceError(f"{self._link.name}: {reply[:60]!r} is not an output level") from None
        return Level(amplitude_vpp, offset_v) if on else None

    def close(self) -> None:
        """Release the link. Cutting an output would be a shock, so that is left to a stop."""
        self._link.close()

    def _separate_channels(self) -> None:
        """Undo the settings by which one channel follows the other, which outlive their user."""
        if self.identify().model[3:5] not in _TWO_CHANNEL_MODELS:
            return
        settings = {
            f"SOUR{channel}:{header}": value
            for header, value in (("TRAC", "OFF"), ("VOLT:COUP", "0"), ("COMB:FEED", "NONE"))
            for channel in (1, 2)
        }
        self._link.write(";:".join(f"{header} {value}" for header, value in settings.items()))
        self._read_back(settings)

    def _read_back(self, settings: Mapping[str, str | float]) -> None:
        """The instrument clamps a bad value and goes on, so nothing is taken on trust."""
        for header, wanted in settings.items():
            if isinstance(wanted, str):
                found: str | float = self._link.query(f"{header}?").strip('"').upper()
                matches = found == wanted
            else:
                found = self._link.query_float(f"{header}?")
                matches = math.isclose(found, wanted, rel_tol=_precision(header), abs_tol=1e-6)
            if not matches:
                raise DeviceError(
                    f"{self._link.name}: {header} reads back as {found}, not {wanted}; "
                    "check that nobody else is using the generator"
                )


def _step_command(step: LevelStep) -> str:
    header, level = f"SOUR{step.channel}:VOLT", step.level
    if step.setting == "high":
        return f"{header}:HIGH {level.high_v:.6g}"
    if step.setting == "low":
        return f"{header}:LOW {level.low_v:.6g}"
    return f"{header} {level.amplitude_vpp:.6g}" if level.amplitude_vpp else f"{header} MIN"


def _settings(
    channel: int, amplitude_vpp: float, limit_v: float, setup: OutputSetup
) -> dict[str, str | float]:
    """A channel's settings, in the order in which they must be sent."""
    source = f"SOUR{channel}"
    settings: dict[str, str | float] = {
        f"OUTP{channel}:LOAD": setup.load_ohm or _HIGH_IMPEDANCE,  # before any voltage
        f"OUTP{channel}:POL": "NORM",
        f"OUTP{channel}:MODE": "NORM",
        "FORM:BORD": "SWAP",
        f"{source}:FUNC:ARB": _WAVEFORM,
        f"{source}:FUNC": "ARB",
        f"{source}:FUNC:ARB:SRAT": setup.rate_hz,
        f"{source}:FUNC:ARB:FILT": "NORM",
        f"{source}:VOLT:UNIT": "VPP",
        f"{source}:VOLT:OFFS": 0.0,
        f"{source}:VOLT": amplitude_vpp,  # the maximum minus the minimum of the points
        f"{source}:VOLT:RANG:AUTO": "0",  # an attenuator switching mid-ramp would be a jolt
        f"{source}:VOLT:LIM:HIGH": limit_v,
        f"{source}:VOLT:LIM:LOW": -limit_v,
        f"{source}:VOLT:LIM:STAT": "1",
        f"{source}:BURS:MODE": "TRIG",
        f"{source}:BURS:NCYC": 1.0,
        f"{source}:BURS:PHAS": 0.0,
        f"TRIG{channel}:SOUR": setup.trigger,
        f"TRIG{channel}:SLOP": "POS",
        f"TRIG{channel}:DEL": 0.0,
        f"{source}:BURS:STAT": "1",
    }
    if setup.passes_trigger:
        settings |= {"OUTP:TRIG:SOUR": f"CH{channel}", "OUTP:TRIG:SLOP": "POS"}
    return settings | {"OUTP:TRIG": "1" if setup.passes_trigger else "0"}


def _precision(header: str) -> float:
    return 1e-3 if "VOLT" in header else 1e-7  # levels are kept to four digits


def _as_argument(value: str | float) -> str:
    if isinstance(value, str):
        return value
    return "INF" if value == _HIGH_IMPEDANCE else f"{value:.9g}"
