"""Keysight 33500B and 33600A waveform generators, playing one finite waveform per trigger.

Never sent: `APPLy`, which starts the output; `*RST`, which cuts it; and `*OPC?` or `*WAI`,
behind which a stop command would wait for the end of the burst.
"""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dsp.signals import FloatArray
from instruments.base.errors import DeviceError
from instruments.base.protocols import Identity
from instruments.keysight.ramp import ramp_down
from instruments.transports.scpi import Scpi

FULL_SCALE = 32767
MIN_POINTS = 32  # 8 on a 33500B, but 32 on a 33600A

_WAVEFORM = "VITALRIG"
_SOURCE_OHM = 50.0
_HIGH_IMPEDANCE = 9.9e37  # how an infinite load reads back
_OPEN_CIRCUIT_VPP = (0.002, 20.0)

Trigger = Literal["BUS", "EXT"]


def amplitude_range_vpp(load_ohm: float | None) -> tuple[float, float]:
    """The smallest and largest amplitude into a load. Zero is not a legal setting."""
    share = 1.0 if load_ohm is None else load_ohm / (load_ohm + _SOURCE_OHM)
    return _OPEN_CIRCUIT_VPP[0] * share, _OPEN_CIRCUIT_VPP[1] * share


def encode_points(points: FloatArray) -> bytes:
    """Points within ±1 as DAC codes, low byte first."""
    return np.round(points * FULL_SCALE).astype("<i2").tobytes()


@dataclass
class _Level:
    amplitude_vpp: float
    offset_v: float
    min_vpp: float
    share: float = 1.0  # the lowest that was ever commanded, whether or not it arrived


class Keysight33500B:
    def __init__(self, link: Scpi) -> None:
        self._link = link
        self._live: dict[int, _Level] = {}  # of outputs that are on, so a stop needs no reply

    def identify(self) -> Identity:
        identity = self._link.identity()
        if not re.fullmatch(r"33[56]\d\d[AB]", identity.model):
            raise DeviceError(
                f"{self._link.name}: is a {identity.model[:40]!r}, not a 33500B or 33600A; "
                "check the resource in the bench file"
            )
        return identity

    def load(
        self,
        channel: int,
        volts: FloatArray,
        rate_hz: float,
        load_ohm: float | None = None,
        trigger: Trigger = "BUS",
    ) -> None:
        """Upload a waveform and arm one burst of it. The output closes only on checked settings."""
        min_vpp, largest_vpp = amplitude_range_vpp(load_ohm)
        amplitude_vpp = max(2 * float(np.abs(volts).max()), min_vpp)
        if not amplitude_vpp <= largest_vpp:  # true for NaN too
            raise DeviceError(
                f"{self._link.name}: channel {channel} cannot give {amplitude_vpp / 2:.3g} V; "
                f"its most is {largest_vpp / 2:.3g} V"
            )
        points = np.pad(volts * 2 / amplitude_vpp, (0, max(0, MIN_POINTS - len(volts))))
        codes = encode_points(points)
        if codes[:2] != b"\0\0" or codes[-2:] != b"\0\0":  # it idles at the first point
            raise DeviceError(f"{self._link.name}: a waveform must begin and end at 0 V")

        self._link.write("*CLS")
        if self.take_over(channel):
            ramp_down({self: [channel]})
        source = f"SOUR{channel}"
        settings: dict[str, str | float] = {
            f"{source}:VOLT:LIM:STAT": "0",  # limits would lock the load
            f"OUTP{channel}:LOAD": load_ohm or _HIGH_IMPEDANCE,  # before any voltage
            f"OUTP{channel}:POL": "NORM",
            "FORM:BORD": "SWAP",
            f"{source}:FUNC:ARB": _WAVEFORM,
            f"{source}:FUNC": "ARB",
            f"{source}:FUNC:ARB:SRAT": rate_hz,
            f"{source}:FUNC:ARB:FILT": "NORM",
            f"{source}:VOLT:UNIT": "VPP",
            f"{source}:VOLT:OFFS": 0.0,
            f"{source}:VOLT": amplitude_vpp,
            f"{source}:VOLT:RANG:AUTO": "0",  # an attenuator switching mid-ramp would be a jolt
            f"{source}:BURS:MODE": "TRIG",
            f"{source}:BURS:NCYC": 1.0,
            f"{source}:BURS:PHAS": 0.0,
            f"TRIG{channel}:SOUR": trigger,
            f"TRIG{channel}:DEL": 0.0,
            f"{source}:BURS:STAT": "1",
        }
        self._link.write(f"{source}:BURS:STAT 0;:{source}:VOLT:RANG:AUTO 1;:OUTP:TRIG 0")
        for header, value in settings.items():
            if value == _WAVEFORM:
                self._link.write(f"{source}:DATA:VOL:CLE")
                self._link.write_block(f"{source}:DATA:ARB:DAC {_WAVEFORM},", codes)
            self._link.write(f"{header} {_as_argument(value)}")
        self._link.check_errors(f"loading channel {channel}")
        self._read_back({**settings, f"{source}:DATA:ATTR:POIN": float(len(points))})
        self._live[channel] = _Level(amplitude_vpp, 0.0, min_vpp)
        self._link.write(f"OUTP{channel} 1")
        self._read_back({f"OUTP{channel}": "1"})

    def pass_on_trigger(self, channel: int) -> None:
        """Send a pulse from the Ext Trig connector when this channel starts. Call after `load`."""
        self._link.write(f"OUTP:TRIG:SOUR CH{channel};:OUTP:TRIG:SLOP POS;:OUTP:TRIG 1")
        self._link.check_errors("enabling the trigger output")

    def trigger(self) -> None:
        self._link.write("*TRG")

    def take_over(self, channel: int) -> bool:
        """Whether the output is on. If so its level is noted, so that it can be ramped down."""
        if self._link.query(f"OUTP{channel}?") == "0":
            self._live.pop(channel, None)
            return False
        load_ohm = self._link.query_float(f"OUTP{channel}:LOAD?")
        found = _Level(
            self._link.query_float(f"SOUR{channel}:VOLT?"),
            self._link.query_float(f"SOUR{channel}:VOLT:OFFS?"),
            amplitude_range_vpp(load_ohm)[0],
        )
        if (known := self._live.get(channel)) and known.share < 1:
            # The reply may predate a lower command that is still on its way.
            found.share = min(1.0, known.share * known.amplitude_vpp / found.amplitude_vpp)
        self._live[channel] = found
        return True

    def fade(self, channels: Collection[int], share: float) -> None:
        """Lower outputs to a share of the level that they had. It waits for no reply.

        An output that is already lower is left alone, so a repeated stop cannot add motion.
        """
        commands = []
        for channel in sorted(self._live.keys() & channels):
            level = self._live[channel]
            if share >= level.share:
                continue
            level.share = share
            amplitude_vpp = max(share * level.amplitude_vpp, level.min_vpp)
            commands.append(f"SOUR{channel}:VOLT {amplitude_vpp:.9g}")
            if level.offset_v:
                commands.append(f"SOUR{channel}:VOLT:OFFS {share * level.offset_v:.9g}")
        if commands:
            self._link.write(";:".join(commands))

    def switch_off(self, channel: int) -> None:
        """Open the relay, which is a step unless the output is at 0 V."""
        self._live.pop(channel, None)
        self._link.write(f"OUTP{channel} 0")
        self._read_back({f"OUTP{channel}": "0"})

    def close(self) -> None:
        try:
            if self._live:
                ramp_down({self: list(self._live)})
        finally:
            self._live.clear()
            self._link.close()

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


def _precision(header: str) -> float:
    return 1e-3 if header.endswith("VOLT") else 1e-7  # amplitudes are kept to four digits


def _as_argument(value: str | float) -> str:
    if isinstance(value, str):
        return value
    return "INF" if value == _HIGH_IMPEDANCE else f"{value:.9g}"
