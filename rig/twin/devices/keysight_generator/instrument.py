"""The generator's SCPI, traps included: it clamps and goes on, and `*OPC?` waits for a burst."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from dsp.signals import FloatArray
from rig.twin.devices.keysight_generator.channel import (
    BUILT_IN,
    MAX_OPEN_V,
    MIN_OPEN_VPP,
    GeneratorChannel,
    divider,
)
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
from rig.twin.emulator import Context, Emulator
from rig.twin.wires.scpi_parser import CommandSet, Handler, NotYet, ScpiCommand, ScpiError

_TIMEBASE_SHARE = 0.01  # of a recording device's drift: 2 ppm where that is 200
_CLOCK_TOLERANCE_S = 1e-6


class Generator(Emulator):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._identity = f"Agilent Technologies,33522B,{context.serial_number},5.03-3.15-2.00-58-00"
        self._commands = CommandSet(self._identity)
        self._change_s: float = context.emulation.amplitude_change_ms / 1000
        self._queued_off: list[ScpiCommand] = []
        self.reboot()
        self._add_commands()
        self.addresses = {"resource": context.scpi(self._commands).resource}

    def reboot(self) -> None:
        self.channels = {1: GeneratorChannel(), 2: GeneratorChannel()}
        self._commands.errors.clear()
        self._reset()

    def advance(self, now_s: float) -> None:
        if not self._is_busy():
            queued, self._queued_off = self._queued_off, []
            for command in queued:
                self._change(command, "on", False)

    def volts(self, channel: int, times_s: FloatArray, load_ohm: float | None = None) -> FloatArray:
        """What the device wired to a channel receives."""
        fault = self.context.fault("wrong_gain")
        gain = (fault.gain if fault else 1) * self.context.powered
        if self.context.fault("swapped_axes"):
            channel = 3 - channel
        own, other = self.channels[channel], self.channels[3 - channel]
        volts = own.volts(times_s, load_ohm or math.inf)
        if own.on and own.feed == f"CH{3 - channel}":
            volts = volts + replace(other, on=True).volts(times_s, load_ohm or math.inf)
        return gain * volts

    def _reset(self) -> None:
        self.channels = {n: GeneratorChannel(old.waveforms) for n, old in self.channels.items()}
        self._shared = {"byte_order": "NORM", "trigger_from": "CH1", "trigger_slope": "POS"}
        self._trigger_out = False
        self._tracking, self._coupled = "OFF", False
        self._busy_until_s = -math.inf
        self._queued_off = []

    def _add_commands(self) -> None:
        for header, name, choices in WORDS:
            self._setting(header, name, partial(keyword, choices=choices))
        for header, name in SWITCHES:
            self._setting(header, name, ScpiCommand.boolean)
        for header, name, low, high in NUMBERS:
            self._setting(header, name, partial(self._clamped, low=low, high=high))
        self._setting("OUTPut#:LOAD", "load_ohm", self._load)
        self._setting("[SOURce#]:VOLTage:LIMit:STATe", "limits_on", self._limits_on)
        self._setting("OUTPut#[:STATe]", "on", ScpiCommand.boolean)
        self._commands.add("OUTPut#[:STATe]", self._output)
        self._level("[SOURce#]:VOLTage", "open_vpp", self._amplitude)
        self._commands.add("[SOURce#]:VOLTage", self._amplitude)  # it joins the queue at once
        for header, sign in (("HIGH", 1), ("LOW", -1)):
            self._commands.add(f"[SOURce#]:VOLTage:{header}", partial(self._high_or_low, sign=sign))
        for header, name in (("HIGH", "open_high_limit_v"), ("LOW", "open_low_limit_v")):
            self._level(f"[SOURce#]:VOLTage:LIMit:{header}", name, partial(self._limit, name=name))
        self._level("[SOURce#]:VOLTage:OFFSet", "open_offset_v", self._offset)
        self._shared_word("FORMat:BORDer", "byte_order", "NORMal SWAPped")
        self._shared_word("OUTPut:TRIGger:SOURce", "trigger_from", "CH1 CH2")
        self._shared_word("OUTPut:TRIGger:SLOPe", "trigger_slope", "POSitive NEGative")
        add = self._add
        add("[SOURce#]:TRACk", self._track)
        add("[SOURce#]:TRACk?", lambda _: self._tracking)
        add("[SOURce#]:VOLTage:COUPle[:STATe]", lambda c: setattr(self, "_coupled", c.boolean()))
        add("[SOURce#]:VOLTage:COUPle[:STATe]?", lambda _: reply(self._coupled))
        add("[SOURce#]:DATA:ATTRibute:PTPeak?", lambda c: reply(self._channel(c).span / 2))
        add("*IDN?", lambda _: self._identity)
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

    def _is_busy(self) -> bool:
        return self.context.now_s < self._busy_until_s - _CLOCK_TOLERANCE_S

    def _add(self, header: str, handler: Handler) -> None:
        """Add a command that waits for the amplitude changes before it."""

        def in_turn(command: ScpiCommand) -> str | None:
            if self._is_busy():
                raise NotYet
            return handler(command)

        self._commands.add(header, in_turn)

    def _affected(self, command: ScpiCommand, level: bool = False) -> dict[int, GeneratorChannel]:
        """The channels that a change goes to: both when they track, or their levels are coupled."""
        named = {command.suffix: self._channel(command)}
        return self.channels if self._tracking != "OFF" or (level and self._coupled) else named

    def _change(self, command: ScpiCommand, name: str, value: object) -> None:
        for number, channel in self._affected(command).items():
            changed = value != getattr(channel, name)
            setattr(channel, name, value)
            if changed and name in ("on", "burst", "trigger_source"):
                channel.started_s = -math.inf if channel.waits_for_trigger else self.context.now_s
            if changed and name == "on":
                self.context.log("output", channel=number, on=value)

    def _setting(self, header: str, name: str, parse: Callable[[ScpiCommand], object]) -> None:
        self._add(header, lambda c: self._change(c, name, parse(c)))
        self._add(f"{header}?", lambda c: reply(getattr(self._channel(c), name)))

    def _level(self, header: str, name: str, change: Callable[[ScpiCommand], None]) -> None:
        def read(command: ScpiCommand) -> str:
            channel = self._channel(command)
            return reply(getattr(channel, name) * divider(channel.load_ohm))

        self._add(header, change)
        self._add(f"{header}?", read)

    def _shared_word(self, header: str, name: str, choices: str) -> None:
        self._add(header, lambda c: self._shared.update({name: keyword(c, choices)}))
        self._add(f"{header}?", lambda _: self._shared[name])

    def _output(self, command: ScpiCommand) -> None:
        self._channel(command)
        if not self._is_busy():
            self._change(command, "on", command.boolean())
        elif command.boolean():
            raise NotYet
        else:  # it has been received, so it is carried out even if its sender hangs up
            self._queued_off.append(command)

    def _track(self, command: ScpiCommand) -> None:
        """Switching it on copies the named channel to the other."""
        leader, self._tracking = self._channel(command), keyword(command, "OFF ON INVerted")
        if self._tracking != "OFF":
            inverted = (leader.polarity == "INV") != (self._tracking == "INV")
            self.channels[3 - command.suffix] = replace(
                leader,
                waveforms=dict(leader.waveforms),
                earlier_levels=list(leader.earlier_levels),
                polarity="INV" if inverted else "NORM",
            )

    def _limit(self, command: ScpiCommand, name: str) -> None:
        channel = self._channel(command)
        max_v = MAX_OPEN_V * divider(channel.load_ohm)
        open_v = self._clamped(command, -max_v, max_v) / divider(channel.load_ohm)
        if channel.limits_on:
            self._refuse_beyond_limits(replace(channel, **{name: open_v}))  # type: ignore[arg-type]
        self._change(command, name, open_v)

    def _limits_on(self, command: ScpiCommand) -> bool:
        if command.boolean():
            self._refuse_beyond_limits(self._channel(command))
        return command.boolean()

    @staticmethod
    def _refuse_beyond_limits(channel: GeneratorChannel) -> None:
        if channel.open_vpp > channel.limited_open_vpp * (1 + 1e-4):
            raise ScpiError(*CONFLICT)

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
        self._wait_for_queued_off()
        named = self._channel(command)
        share = divider(named.load_ohm)
        if command.word(index) in ("MIN", "MINIMUM"):
            open_vpp = MIN_OPEN_VPP
        else:
            range_vpp = (MIN_OPEN_VPP * share, named.max_open_vpp * share)
            open_vpp = self._clamped(command, *range_vpp, index) / share
        self._queue_level(command, open_vpp, named.open_offset_v)

    def _high_or_low(self, command: ScpiCommand, sign: int) -> None:
        """Set the high level (`sign` 1) or the low one (-1), which sets amplitude and offset."""
        self._wait_for_queued_off()
        named = self._channel(command)
        share = divider(named.load_ohm)
        moved_v = self._clamped(command, -MAX_OPEN_V * share, MAX_OPEN_V * share) / share
        open_vpp = sign * (moved_v - named.open_offset_v) + named.open_vpp / 2
        if open_vpp < MIN_OPEN_VPP:  # the other level gives way
            open_vpp = MIN_OPEN_VPP
            self._commands.push_error(*CONFLICT)
        self._queue_level(command, open_vpp, moved_v - sign * open_vpp / 2)

    def _wait_for_queued_off(self) -> None:
        if self._queued_off:
            raise NotYet

    def _queue_level(self, command: ScpiCommand, open_vpp: float, open_offset_v: float) -> None:
        """Queue a change of level. It takes effect at the end of its turn."""
        now_s, named = self.context.now_s, self._channel(command)
        max_vpp = replace(named, open_offset_v=open_offset_v).limited_open_vpp
        if named.limits_on and open_vpp > max_vpp * (1 + 1e-4):
            open_vpp = max_vpp
            self._commands.push_error(*CONFLICT)
        self._busy_until_s = max(self._busy_until_s, now_s) + self._change_s
        for number, channel in self._affected(command, level=True).items():
            if channel.on:
                if channel.bursting(now_s) and not channel.earlier_levels:
                    self.context.log("fade", channel=number)
                earlier = (channel.open_vpp, channel.open_offset_v, self._busy_until_s)
                channel.earlier_levels.append(earlier)
            channel.open_vpp, channel.open_offset_v = open_vpp, open_offset_v

    def _offset(self, command: ScpiCommand, index: int = 0) -> None:
        named = self._channel(command)
        share = divider(named.load_ohm)
        max_v = max(0.0, MAX_OPEN_V - named.open_vpp / named.span) * share
        open_v = self._clamped(command, -max_v, max_v, index) / share
        if named.limits_on:
            self._refuse_beyond_limits(replace(named, open_offset_v=open_v))
        for channel in self._affected(command, level=True).values():
            channel.open_offset_v = open_v

    def _upload(self, command: ScpiCommand, kind: str) -> None:
        layout = np.dtype(("<" if self._shared["byte_order"] == "SWAP" else ">") + kind)
        for channel in self._affected(command).values():
            store_waveform(channel, command, layout, self.context.entry.memory_points)

    def _clear(self, command: ScpiCommand) -> None:
        for channel in self._affected(command).values():
            channel.waveforms.clear()
            channel.selected = BUILT_IN

    def _select(self, command: ScpiCommand) -> None:
        channel = self._channel(command)
        if command.word() not in channel.waveforms:
            raise ScpiError(785, "Specified arb waveform does not exist")
        self._change(command, "selected", command.word())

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
                channel.clock_scale, channel.earlier_levels = 1 + drift_ppm * 1e-6, []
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
