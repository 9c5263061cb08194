"""One output of a bench supply."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from instruments.base.clock import Clock
from instruments.base.errors import DeviceError
from instruments.base.protocols import Chunk, Identity
from instruments.supplies.models import SupplyModel
from instruments.transports.scpi import Scpi

POLL_S = 0.25

_WAIT_S = 0.005  # real time
_SETTING_ERROR = 0.006  # some replies have two decimals
_SAGGING = 0.9  # of the set voltage


@dataclass(frozen=True)
class Output:
    channel: int
    volts: float
    current_limit_a: float
    off_s: float = 2.0
    boot_s: float = 3.0


class Supply:
    """Closing it leaves the output on, so that the device need not boot for every scenario."""

    def __init__(self, link: Scpi, model: SupplyModel, output: Output, clock: Clock) -> None:
        self._link, self._model, self._output, self._clock = link, model, output, clock

    def identify(self) -> Identity:
        identity = self._link.identity()
        if not identity.model.startswith(self._model.name):
            raise DeviceError(
                f"{self._link.name}: is a {identity.model[:40]!r}, not a {self._model.name}; "
                "check the resource and the driver in the bench file"
            )
        return identity

    def switch_on(self) -> None:
        """Nothing is switched on until the model and the settings have been read back."""
        output = self._output
        self.identify()
        self._link.write("*CLS")
        self._link.write(self._command(self._model.apply))
        self._link.check_errors(f"setting channel {output.channel}")
        found = self._numbers(self._model.settings, slice(-2, None))
        if math.dist(found, (output.volts, output.current_limit_a)) > _SETTING_ERROR:
            raise DeviceError(
                f"{self._link.name}: channel {output.channel} reads back {found[0]:g} V and "
                f"{found[1]:g} A, which is not what was set; is its front panel locked?"
            )
        if not self._is_on():
            self._switch(True)
            self._clock.sleep(output.boot_s)
        self.measure()
        self._link.check_errors(f"switching channel {output.channel} on")

    def power_cycle(self) -> None:
        """Returns when the device has had time to boot."""
        self._switch(False)
        self._clock.sleep(self._output.off_s)
        self.switch_on()

    def measure(self) -> tuple[float, float]:
        """Volts and amps. A starved device draws little, which must not pass for thrift."""
        volts, amps = self._numbers(self._model.measure, slice(2))
        if volts < _SAGGING * self._output.volts:
            raise DeviceError(
                f"{self._link.name}: channel {self._output.channel} gives {volts:.2f} V, not "
                f"{self._output.volts:g} V, at {amps:.3f} A; look for a short circuit, "
                "or raise current_limit_a"
            )
        return volts, amps

    def close(self) -> None:
        self._link.close()

    def _switch(self, on: bool) -> None:
        state = "ON" if on else "OFF"
        self._link.write(self._command(self._model.switch, state))
        if self._is_on() != on:
            raise DeviceError(
                f"{self._link.name}: channel {self._output.channel} did not switch {state}; "
                "clear its protection on the front panel"
            )

    def _is_on(self) -> bool:
        return self._link.query(self._command(self._model.is_on)) in ("1", "ON")

    def _numbers(self, queries: Sequence[str], wanted: slice) -> list[float]:
        reply = ",".join(self._link.query(self._command(query)) for query in queries)
        with contextlib.suppress(ValueError):
            numbers = [float(field) for field in reply.split(",")[wanted]]
            if len(numbers) == 2 and all(abs(number) < 1e3 for number in numbers):
                return numbers
        raise DeviceError(f"{self._link.name}: answered {reply[:60]!r}, not volts and amps")

    def _command(self, template: str, state: str = "") -> str:
        output = self._output
        return template.format(
            n=output.channel, volts=output.volts, amps=output.current_limit_a, state=state
        )


class MeteredSupply(Supply):
    """Also streams its readings, as lines of `seconds,volts,amps`."""

    _started_s = _next_s = math.inf

    def start(self) -> dict[str, Any]:
        self._started_s = self._next_s = self._clock.now_s()
        return {}

    def read(self) -> Chunk | None:
        if (now_s := self._clock.now_s()) < self._next_s:
            time.sleep(_WAIT_S)
            return None
        self._next_s = now_s + POLL_S
        volts, amps = self.measure()
        return Chunk(f"{now_s - self._started_s:.4f},{volts},{amps}\n".encode(), samples=1)

    def stop(self) -> None:
        if self._next_s < math.inf:
            self._next_s = math.inf
            self._link.write("*CLS")
