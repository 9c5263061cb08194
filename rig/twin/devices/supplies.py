"""A Keysight E36312A and a Rigol DP832, each feeding the device that its bench entry names."""

import re
from dataclasses import dataclass
from functools import partial

from rig.twin.emulator import Context, Emulator
from rig.twin.wires.scpi_parser import CommandSet, ScpiCommand, ScpiError

_POLLED_WITHIN_S = 0.5
_BROWNOUT = 0.85  # of the voltage in the bench entry
_NOISE_V, _NOISE_A = 3e-4, 2e-4


@dataclass
class _Output:
    max_volts: float
    max_amps: float
    volts: float = 0.0
    amps: float = 1.0
    on: bool = False


class _Supply(Emulator):
    """Three outputs that start switched off, and limit their current."""

    ratings: tuple[tuple[float, float], ...]

    def __init__(self, context: Context, commands: CommandSet) -> None:
        super().__init__(context)
        commands.add("*RST", lambda _: self.reboot())
        self._server = context.scpi(commands)
        self.addresses = {"resource": self._server.resource}
        self.reboot()

    def reboot(self) -> None:
        self._outputs = [_Output(volts, amps, amps=amps) for volts, amps in self.ratings]
        self._feed()

    def advance(self, now_s: float) -> None:
        self._feed()

    def _output(self, channel: int) -> _Output:
        if not 1 <= channel <= len(self._outputs):
            raise ScpiError(-222, "Data out of range")
        return self._outputs[channel - 1]

    def _set(self, channel: int, **values: float) -> None:
        output = self._output(channel)
        if not all(0 <= value <= getattr(output, f"max_{key}") for key, value in values.items()):
            raise ScpiError(-222, "Data out of range")
        vars(output).update(values)
        self._feed()

    def _switch(self, channel: int, on: bool) -> None:
        self._output(channel).on = on
        self._feed()

    def _delivered(self, channel: int) -> tuple[float, float]:
        output, entry = self._output(channel), self.context.entry
        if not output.on or not output.volts:
            return 0.0, 0.0
        load = self.context.emulators[entry.powers]
        amps = load.power_w() / output.volts if channel == entry.channel else 0.0
        if amps > output.amps:
            return output.volts * output.amps / amps / 2, output.amps  # a regulator collapses
        return output.volts, amps

    def _measure(self, channel: int) -> tuple[float, float]:
        self._server.expect_poll(_POLLED_WITHIN_S)
        volts, amps = self._delivered(channel)
        normal = self.context.rng.normal
        return abs(normal(volts, _NOISE_V)), abs(normal(amps, _NOISE_A))

    def _feed(self) -> None:
        entry = self.context.entry
        volts, _ = self._delivered(entry.channel)
        self.context.set_power(entry.powers, volts >= _BROWNOUT * entry.volts)


class E36312A(_Supply):
    ratings = ((6.18, 5.15), (25.75, 1.03), (25.75, 1.03))

    def __init__(self, context: Context) -> None:
        commands = CommandSet(f"Keysight Technologies,E36312A,{context.serial_number},2.1.0-1.0.4")
        for index, (node, key) in enumerate([("VOLTage", "volts"), ("CURRent", "amps")]):
            setting = f"[SOURce:]{node}[:LEVel][:IMMediate][:AMPLitude]"
            commands.add(setting, partial(self._write, key))
            commands.add(f"{setting}?", partial(self._read, key))
            commands.add(f"MEASure[:SCALar]:{node}[:DC]?", partial(self._meter, index))
        commands.add("OUTPut[:STATe]", lambda c: self._switch(c.channel(), c.boolean()))
        commands.add("OUTPut[:STATe]?", lambda c: f"{self._output(c.channel()).on:d}")
        super().__init__(context, commands)

    def _write(self, key: str, command: ScpiCommand) -> None:
        self._set(command.channel(), **{key: command.number()})

    def _read(self, key: str, command: ScpiCommand) -> str:
        return f"{getattr(self._output(command.channel()), key):+.8E}"

    def _meter(self, index: int, command: ScpiCommand) -> str:
        return f"{self._measure(command.channel())[index]:+.6E}"


class DP832(_Supply):
    ratings = ((32, 3.2), (32, 3.2), (5.3, 3.2))

    def __init__(self, context: Context) -> None:
        identity = f"RIGOL TECHNOLOGIES,DP832,{context.serial_number},00.01.19"
        commands = CommandSet(identity, no_error='0,"No error"')
        commands.add("APPLy", lambda c: self._set(_named(c), volts=c.number(1), amps=c.number(2)))
        commands.add("APPLy?", self._settings)
        commands.add("OUTPut[:STATe]", lambda c: self._switch(_named(c), c.boolean(1)))
        commands.add("OUTPut[:STATe]?", lambda c: "ON" if self._output(_named(c)).on else "OFF")
        commands.add("MEASure:ALL[:DC]?", self._meters)
        super().__init__(context, commands)

    def _settings(self, command: ScpiCommand) -> str:
        output = self._output(channel := _named(command))
        return f"CH{channel}:{5 if channel == 3 else 30}V/3A,{output.volts:.3f},{output.amps:.3f}"

    def _meters(self, command: ScpiCommand) -> str:
        volts, amps = self._measure(_named(command))
        return f"{volts:.4f},{amps:.4f},{volts * amps:.3f}"


def _named(command: ScpiCommand) -> int:
    if found := re.fullmatch(r"CH(\d)", command.word()):
        return int(found[1])
    raise ScpiError(-224, "Illegal parameter value")


EMULATORS = {"keysight_e36312a": E36312A, "rigol_dp832": DP832}
