"""The one stop, which the rig and its watchdog share.

Each generator, or the table's controller, goes through these states:

    MOVING -> STOPPING -> AT_REST
                       -> LOST      (no proof of rest in time: the emergency stop is needed)

Only one ramp is ever sent without knowing the generator's level: the first, by whichever process
claims it. Any later ramp starts from a level that the generator has just reported. So no command
raises an amplitude, whatever was lost on the way.
"""

from __future__ import annotations

import contextlib
import enum
import json
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from instruments.base.clock import Clock
from instruments.base.controls import Generator, Level, Table
from instruments.base.errors import SafetyStopError
from rig.table.safety.ramp import MAX_RAMP_S, AxisDrive, RampPlanner

REPLY_TIMEOUT_S = 0.25
KEEP_TRYING_S = 10.0  # after the table should have been at rest
_RETRY_S = 0.25
_LATE_SHARE = 0.03  # how much longer than planned a ramp may take before it is asked after
_ORDER_FILE = "order.npz"

Alarm = Callable[[str], None]
"""Tells the operator something urgent. It must not block."""


class State(enum.Enum):
    MOVING = enum.auto()
    STOPPING = enum.auto()
    AT_REST = enum.auto()
    LOST = enum.auto()


@dataclass(frozen=True)
class StopOrder:
    """What a stop must know of one ride, by device name."""

    planners: Mapping[str, RampPlanner] = field(default_factory=dict)
    controller: str | None = None

    def save(self, folder: Path) -> None:
        """Write it for another process, with one unclaimed first ramp for each generator."""
        arrays: dict[str, Any] = {}
        planners = {}
        for name, planner in self.planners.items():
            planners[name] = {f.name: getattr(planner, f.name) for f in fields(planner)}
            planners[name]["axes"] = []
            for channel, axis in planner.axes.items():
                planners[name]["axes"].append((channel, axis.amplitude_vpp, axis.gain_m_per_v))
                arrays[f"{name}.{channel}"] = np.stack([axis.position_m, axis.acceleration_m_s2])
            _claim_file(folder, name).touch()
        order = json.dumps({"planners": planners, "controller": self.controller})
        np.savez(folder / _ORDER_FILE, order=order, **arrays)

    @classmethod
    def read(cls, folder: Path) -> StopOrder:
        with np.load(folder / _ORDER_FILE, allow_pickle=False) as stored:
            order = json.loads(str(stored["order"]))
            for name, planner in order["planners"].items():
                planner["axes"] = {
                    channel: AxisDrive(amplitude_vpp, gain_m_per_v, *stored[f"{name}.{channel}"])
                    for channel, amplitude_vpp, gain_m_per_v in planner["axes"]
                }
        planners = {name: RampPlanner(**keys) for name, keys in order["planners"].items()}
        return cls(planners, order["controller"])


def _claim_file(folder: Path, name: str) -> Path:
    return folder / f"{name}.unclaimed"


def claim_first_ramp(folder: Path, name: str) -> bool:
    """Return True to one caller only, of whatever process. Deleting a file is atomic."""
    try:
        _claim_file(folder, name).unlink()
    except OSError:
        return False
    return True


class _DeviceStop:
    """One device's part in a stop."""

    def __init__(self, name: str, connect: Callable[[], Any], clock: Clock, alarm: Alarm) -> None:
        self.name, self.state, self.problem = name, State.MOVING, ""
        self.next_try_s = self._rest_due_s = clock.now_s()
        self._connect, self._clock, self._alarm = connect, clock, alarm
        self._give_up_s = self.next_try_s + KEEP_TRYING_S
        self._alarmed = False
        self.instruction: str | None = None  # for the operator

    def advance(self) -> None:
        try:
            self._act(self._connect())
        except Exception as error:  # a driver's bug must not end the stop
            self.next_try_s = self._clock.now_s() + _RETRY_S
            self.problem = str(error) or repr(error)
            if self._clock.now_s() >= self._rest_due_s:
                self._warn("does not confirm the stop")
        if self.state is not State.AT_REST and self._clock.now_s() >= self._give_up_s:
            self.state = State.LOST
            self._warn("does not confirm the stop")

    def _act(self, device: Any) -> None:
        raise NotImplementedError

    def _warn(self, what: str) -> None:
        if not self._alarmed:
            self._alarmed = True
            self._alarm(f"PRESS THE EMERGENCY STOP: `{self.name}` {what}, so the table may move")


class _GeneratorStop(_DeviceStop):
    def __init__(
        self,
        name: str,
        connect: Callable[[], Any],
        clock: Clock,
        alarm: Alarm,
        planner: RampPlanner,
        trigger_s: float,
        claim: Callable[[str], bool],
    ) -> None:
        super().__init__(name, connect, clock, alarm)
        self._planner, self._trigger_s, self._claim = planner, trigger_s, claim
        self._sent = False

    def _act(self, device: Generator) -> None:
        if self.state is State.MOVING:
            self._begin(device)
        elif levels := self._read_levels(device):
            self.problem = "an output is still on"
            if self._sent:
                self._warn("did not carry out the stop")
            self._send_ramp(device, levels)
        else:
            self.state = State.AT_REST

    def _begin(self, generator: Generator) -> None:
        levels = None
        with contextlib.suppress(Exception):  # a link may carry commands though no reply comes
            levels = self._read_levels(generator)
        self.state = State.STOPPING
        if not self._claim(self.name):  # the other process is sending its ramp, or has sent it
            self.next_try_s = self._clock.now_s() + _RETRY_S
            self._expect_rest(self.next_try_s + MAX_RAMP_S)
        elif levels is None:
            self._warn("does not answer")
            self._send_ramp(generator, self._planner.loaded_levels)
        elif levels:
            self._send_ramp(generator, levels)

    def _read_levels(self, generator: Generator) -> dict[int, Level]:
        levels = {c: generator.read_level(c, REPLY_TIMEOUT_S) for c in self._planner.axes}
        return {channel: level for channel, level in levels.items() if level is not None}

    def _send_ramp(self, generator: Generator, levels: Mapping[int, Level]) -> None:
        margin_s = self._planner.choose_margin_s(self._clock.now_s() - self._trigger_s, levels)
        now_s = self._clock.now_s()  # read again, as choosing takes longer than planning
        ramp = self._planner.plan(now_s - self._trigger_s, levels, margin_s)
        first, self._sent = not self._sent, True
        generator.step_levels(ramp.steps, then_off=list(levels))
        self.next_try_s = self._clock.now_s() + (1 + _LATE_SHARE) * ramp.duration_s + _RETRY_S
        if first:
            self._expect_rest(self.next_try_s)

    def _expect_rest(self, at_s: float) -> None:
        self._rest_due_s, self._give_up_s = at_s, at_s + KEEP_TRYING_S


class _ControllerStop(_DeviceStop):
    def _act(self, device: Table) -> None:
        self.state = State.STOPPING
        self.instruction = device.stop()
        if self.instruction:
            self._alarm(self.instruction)
        self.state = State.AT_REST  # the controller ramps down by itself


class Stop:
    """Stops one ride. Running it again changes nothing, and gives the same outcome.

    Args:
        order: The devices that move the table, and what they play.
        trigger_s: When the generators were triggered, on `clock`.
        connect: Returns a device's open driver, by name.
        claim: Returns True once for each generator: see `claim_first_ramp`.
        clock: The bench's clock.
        alarm: Called as soon as a device fails to answer or to stop.
    """

    def __init__(
        self,
        order: StopOrder,
        trigger_s: float,
        connect: Callable[[str], Any],
        claim: Callable[[str], bool],
        clock: Clock,
        alarm: Alarm,
    ) -> None:
        def connector(name: str) -> Callable[[], Any]:
            return lambda: connect(name)

        self._clock = clock
        self._parts: list[_DeviceStop] = [
            _GeneratorStop(name, connector(name), clock, alarm, planner, trigger_s, claim)
            for name, planner in order.planners.items()
        ]
        if name := order.controller:
            self._parts.append(_ControllerStop(name, connector(name), clock, alarm))

    @property
    def instruction(self) -> str | None:
        """What the operator was told to do, where the stop is left to them."""
        return next((part.instruction for part in self._parts if part.instruction), None)

    def run(self, heartbeat: Callable[[], None] = lambda: None) -> None:
        """Return once every device has confirmed the stop, calling `heartbeat` meanwhile.

        Raises:
            SafetyStopError: A device gave no proof of rest in time.
        """
        while busy := [p for p in self._parts if p.state in (State.MOVING, State.STOPPING)]:
            heartbeat()
            now_s = self._clock.now_s()
            # One thread each, so that a dead link does not hold up the others.
            threads = [
                threading.Thread(target=part.advance, name=f"stop {part.name}", daemon=True)
                for part in busy
                if part.next_try_s <= now_s
            ]
            for thread in threads:
                thread.start()
            for thread in threads:
                while thread.is_alive():
                    thread.join(_RETRY_S)
                    heartbeat()
            if not threads:
                self._clock.sleep(min(_RETRY_S, min(part.next_try_s for part in busy) - now_s))
        if lost := [f"{p.name}: {p.problem}" for p in self._parts if p.state is State.LOST]:
            raise SafetyStopError(
                f"the table may still move: use the emergency stop. {'; '.join(lost)}"
            )
