"""The generator's plain settings, and the forms of its arguments and replies."""

import re
from typing import Any

import numpy as np

from rig.twin.devices.keysight_generator.channel import GeneratorChannel
from rig.twin.wires.scpi_parser import ScpiCommand, ScpiError

_ILLEGAL = (-224, "Illegal parameter value")
CONFLICT = (-221, "Settings conflict")
OUT_OF_RANGE = (-222, "Data out of range")
_MAX_LIST = 65_536

# Header, attribute of Channel, and the values that it takes.
WORDS = (
    ("[SOURce#]:FUNCtion", "function", "SINusoid SQUare RAMP ARBitrary DC"),
    ("[SOURce#]:FUNCtion:ARBitrary:FILTer", "filter", "NORMal STEP OFF"),
    ("[SOURce#]:VOLTage:UNIT", "unit", "VPP"),
    ("[SOURce#]:BURSt:MODE", "burst_mode", "TRIGgered"),
    ("OUTPut#:POLarity", "polarity", "NORMal INVerted"),
    ("OUTPut#:MODE", "mode", "NORMal GATed"),
    ("[SOURce#]:COMBine:FEED", "feed", "CH1 CH2 NONE"),
    ("TRIGger#:SLOPe", "trigger_slope", "POSitive NEGative"),
    ("TRIGger#:SOURce", "trigger_source", "IMMediate EXTernal BUS"),
)
SWITCHES = (
    ("[SOURce#]:VOLTage:RANGe:AUTO", "autorange"),
    ("[SOURce#]:BURSt:STATe", "burst"),
)
NUMBERS = (
    ("[SOURce#]:FREQuency", "frequency_hz", 1e-6, 30e6),
    ("[SOURce#]:FUNCtion:ARBitrary:SRATe", "sample_rate_hz", 1e-6, 250e6),
    ("[SOURce#]:BURSt:NCYCles", "cycles", 1, 1e8),
    ("[SOURce#]:BURSt:PHASe", "burst_phase_deg", 0, 0),
    ("TRIGger#:DELay", "trigger_delay_s", 0, 1000),
)


def keyword(command: ScpiCommand, choices: str) -> str:
    """The short form of the argument."""
    for choice in choices.split():
        short = re.sub("[a-z]", "", choice)
        if command.word() in (short, choice.upper()):
            return short
    raise ScpiError(*_ILLEGAL)


def reply(value: str | float) -> str:
    if isinstance(value, str):
        return value
    return str(int(value)) if isinstance(value, bool) else f"{min(value, 9.9e37):+.15E}"


def store_waveform(
    channel: GeneratorChannel, command: ScpiCommand, layout: np.dtype[Any], memory_points: int
) -> None:
    """Take a name, then a list of numbers or a block in this layout."""
    name, full_scale = command.word(), 32767 if layout.kind == "i" else 1
    if not re.fullmatch(r"[A-Z]\w{0,11}", name):
        raise ScpiError(*_ILLEGAL)
    if name in channel.waveforms:
        raise ScpiError(786, "Specified arb waveform already exists")
    if len(command.args) == 2 and isinstance(block := command.args[1], bytes):
        if len(block) % layout.itemsize:
            raise ScpiError(-161, "Invalid block data")
        values = np.frombuffer(block, layout).astype(np.float64)
    elif len(command.args) - 1 <= _MAX_LIST:
        values = np.array([command.number(i) for i in range(1, len(command.args))])
    else:
        raise ScpiError(-223, "Too much data")
    if len(values) < 8 or not np.abs(values).max() <= full_scale:
        raise ScpiError(*OUT_OF_RANGE)
    if sum(map(len, channel.waveforms.values())) + len(values) > memory_points:
        raise ScpiError(781, "Not enough memory to store new arb waveform")
    channel.waveforms[name] = values / full_scale
