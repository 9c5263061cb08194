"""The generator's SCPI, traps included: it clamps and goes on, and `*OPC?` waits for a burst."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from dsp.signals import FloatArray
from rig.twin.devices.keysight_generator.channel import BUILT_IN, GeneratorChannel, divider
from rig.twin.devices.keysight_generator.language import (
    CONFLICT,
    NUMBERS,
    OUT_OF_RANGE,
    SWITCHES,
    WORDS,
    keyword,
    reply,
    store_waveform,
)
from rig.twin.devices.keysight_generator.wiring import GeneratorWiring
from rig.twin.emulator import Context, Emulator
from rig.twin.wires.scpi_parser import CommandSet, NotYet, ScpiCommand, ScpiError

_TIMEBASE_SHARE = 0.01  # of a recording device's drift: 2 ppm where that is 200
_AMPLITUDE_CHANGE_S = 0.002  # each waits for the one before it; the real time is unconfirmed


class Generator(Emulator):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        first = not any(isinstance(other, Generator) for other in context.emulators.values())
        self._wiring = GeneratorWiring(context) if first else None
        identity = f"Agilent Technologies,33522B,{context.serial_number},5.03-3.15-2.00-58-00"
        self._commands = CommandSet(identity)
        self.reboot()
        self._add_commands()
        self.addresses = {"resource": context.scpi(self._commands).resource}

    def reboot(self) -> None:
        self.channels = {1: GeneratorChannel(), 2: GeneratorChannel()}
        self._commands.errors.clear()
        self._reset()

    def advance(self, now_s: float) -> None:
        if self._wiring is not None:
            self._wiring.log_motion(now_s)

    def volts(self, channel: int, times_s: FloatArray, load_ohm: float | None = None) -> FloatArray:
        """What the device wired to a channel receives."""
        fault = self.context.fault("wrong_gain")
        gain = (1 + fault.share if fault else 1) * self.context.powered
        return gain * self.channels[channel].volts(times_s, load_ohm or math.inf)

    def _reset(self) -> None:
        self.channels = {n: GeneratorChannel(old.waveforms) for n, old in self.channels.items()}
        self._shared = {"byte_order": "NORM", "trigger_from": "CH1", "trigger_slope": "POS"}
        self._trigger_out = False
        self._busy_until_s = -math.inf

    def _add_commands(self) -> None:
        for header, name, choices in WORDS:
            self._setting(header, name, partial(keyword, choices=choices))
        for header, name in SWITCHES:
            self._setting(header, name, ScpiCommand.boolean)
        for header, name, low, high in NUMBERS:
            self._setting(header, name, partial(self._clamped, low=low, high=high))
        self._setting("OUTPut#:LOAD", "load_ohm", self._load)
        self._level("[SOURce#]:VOLTage", "open_vpp", self._amplitude)
        self._level("[SOURce#]:VOLTage:OFFSet", "open_offset_v", self._offset)
        self._shared_word("FORMat:BORDer", "byte_order", "NORMal SWAPped")
        self._shared_word("OUTPut:TRIGger:SOURce", "trigger_from", "CH1 CH2")
        self._shared_word("OUTPut:TRIGger:SLOPe", "trigger_slope", "POSitive NEGative")
        add = self._commands.add
        add("OUTPut:TRIGger", lambda c: setattr(self, "_trigger_out", c.boolean()))
        add("OUTPut:TRIGger?", lambda _: reply(self._trigger_out))
        add("[SOURce#]:DATA:ARBitrary", partial(self._upload, kind="f4"))
        add("[SOURce#]:DATA:ARBitrary:DAC", partial(self._upload, kind="i2"))
        add("[SOURce#]:DATA:VOLatile:CLEar", self._clear)
        add("[SOURce#]:DATA:ATTRibute:POINts?", lambda c: f"{len(self._channel(c).points):+d}")
        add("[SOURce#]:FUNCtion:ARBitrary", self._select)
        add("[SOURce#]:FUNCtion:ARBitrary?", lambda c: f'"{self._channel(c).selected}"')
        add("[SOURce#]:APPLy:SINusoid", partial(self._apply, function="SIN"))
        add("[SOURce#]:APPLy:ARBitrary", partial(self._apply, function="ARB"))
        add("*RST", lambda _: self._reset())
        add("*TRG", self._bus_trigger)
        add("*WAI", self._wait)
        add("*OPC?", self._complete)
        add("SYSTem:BEEPer", lambda _: None)

    def _channel(self, command: ScpiCommand) -> GeneratorChannel:
        if command.suffix not in self.channels:
            raise ScpiError(-114, "Header suffix out of range")
        return self.channels[command.suffix]

    def _setting(self, header: str, name: str, parse: Callable[[ScpiCommand], object]) -> None:
        def change(command: ScpiCommand) -> None:
            channel, value = self._channel(command), parse(command)
            if name in ("on", "burst", "trigger_source") and value != getattr(channel, name):
                setattr(channel, name, value)
                channel.started_s = -math.inf if channel.waits_for_trigger else self.context.now_s
                if name == "on":
                    self.context.log("output", channel=command.suffix, on=value)
            setattr(channel, name, value)

        self._commands.add(header, change)
        self._commands.add(f"{header}?", lambda c: reply(getattr(self._channel(c), name)))

    def _level(self, header: str, name: str, change: Callable[[ScpiCommand], None]) -> None:
        def read(command: ScpiCommand) -> str:
            channel = self._channel(command)
            return reply(getattr(channel, name) * divider(channel.load_ohm))

        self._commands.add(header, change)
        self._commands.add(f"{header}?", read)

    def _shared_word(self, header: str, name: str, choices: str) -> None:
        self._commands.add(header, lambda c: self._shared.update({name: keyword(c, choices)}))
        self._commands.add(f"{header}?", lambda _: self._shared[name])

    def _clamped(self, command: ScpiCommand, low: float, high: float, index: int = 0) -> float:
        value = command.number(index)
        clamped = min(max(value, low), high)
        if not math.isclose(value, clamped, rel_tol=1e-6):
            self._commands.push_error(*OUT_OF_RANGE)
        return clamped

    def _load(self, command: ScpiCommand) -> float:
        if self._channel(command).limits_on:
            raise ScpiError(*CONFLICT)
        infinite = command.word() in ("INF", "INFINITY")
        return math.inf if infinite else self._clamped(command, 1, 10_000)

    def _amplitude(self, command: ScpiCommand, index: int = 0) -> None:
        channel = self._channel(command)
        share, max_vpp = divider(channel.load_ohm), 20 - 2 * abs(channel.open_offset_v)
        open_vpp = self._clamped(command, 0.002 * share, max_vpp * share, index) / share
        if channel.bursting(self.context.now_s):
            self._busy_until_s = max(self._busy_until_s, self.context.now_s) + _AMPLITUDE_CHANGE_S
            channel.earlier_vpp.append((channel.open_vpp, self._busy_until_s))
            if len(channel.earlier_vpp) == 1 and open_vpp < channel.open_vpp:
                self.context.log("fade", channel=command.suffix)
        channel.open_vpp = open_vpp

    def _offset(self, command: ScpiCommand, index: int = 0) -> None:
        channel = self._channel(command)
        share = divider(channel.load_ohm)
        max_v = (10 - channel.open_vpp / 2) * share
        channel.open_offset_v = self._clamped(command, -max_v, max_v, index) / share

    def _upload(self, command: ScpiCommand, kind: str) -> None:
        layout = np.dtype(("<" if self._shared["byte_order"] == "SWAP" else ">") + kind)
        store_waveform(self._channel(command), command, layout, self.context.entry.memory_points)

    def _clear(self, command: ScpiCommand) -> None:
        channel = self._channel(command)
        channel.waveforms.clear()
        channel.selected = BUILT_IN

    def _select(self, command: ScpiCommand) -> None:
        channel = self._channel(command)
        if command.word() not in channel.waveforms:
            raise ScpiError(785, "Specified arb waveform does not exist")
        channel.selected = command.word()

    def _apply(self, command: ScpiCommand, function: str) -> None:
        channel = self._channel(command)
        if command.args:
            rate = "sample_rate_hz" if function == "ARB" else "frequency_hz"
            setattr(channel, rate, self._clamped(command, 1e-6, 30e6))
        for index, change in zip(
            range(1, len(command.args)), (self._amplitude, self._offset), strict=False
        ):
            change(command, index)
        channel.function, channel.trigger_source = function, "IMM"
        channel.burst, channel.on, channel.started_s = False, True, self.context.now_s

    def _bus_trigger(self, _: ScpiCommand) -> None:
        if not (started := self._start("BUS")):
            raise ScpiError(-211, "Trigger ignored")
        table = self.context.bench.table
        if self._trigger_out and int(self._shared["trigger_from"][2]) in started:
            for other in self._generators() if table and table.trigger_cable else ():
                if not other._trigger_out:  # its connector cannot be an input too
                    other._start("EXT")

    def _start(self, source: str) -> list[int]:
        # The twin's drift says how far the host's clock may be from any instrument's. Generators
        # have far better timebases than that, so they differ from the host together.
        drift_ppm = self._generators()[0].context.drift_ppm
        drift_ppm += _TIMEBASE_SHARE * self.context.drift_ppm
        now_s, started = self.context.now_s, []
        for number, channel in self.channels.items():
            if channel.burst and channel.trigger_source == source and not channel.bursting(now_s):
                channel.started_s = now_s + channel.trigger_delay_s
                channel.clock_scale, channel.earlier_vpp = 1 + drift_ppm * 1e-6, []
                started.append(number)
                if channel.on:
                    self.context.log(
                        "burst", channel=number, start_s=channel.started_s, drift_ppm=drift_ppm
                    )
        return started

    def _generators(self) -> list[Generator]:
        return [each for each in self.context.emulators.values() if isinstance(each, Generator)]

    def _wait(self, _: ScpiCommand) -> None:
        if any(channel.bursting(self.context.now_s) for channel in self.channels.values()):
            raise NotYet

    def _complete(self, command: ScpiCommand) -> str:
        self._wait(command)
        return "1"
