"""The cables to the table and the marker, and the twin's log of the table's motion."""

from __future__ import annotations

from typing import Any

import numpy as np

from dsp.signals import FloatArray
from rig.bench.table import OutputEntry
from rig.twin.emulator import Context

_LOG_EVERY_S = 0.1
_LOG_STEP_S = 0.001
_AT_REST_M = 1e-9


class TableWiring:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._logged_s = context.now_s
        self._was_moving = False
        context.world.drive = self._drive

    def log_motion(self, now_s: float) -> None:
        """Peaks of the table's true motion, for a twin that keeps a log file."""
        if self._context.emulation.log_file is None:
            return
        world = self._context.world
        while self._logged_s + _LOG_EVERY_S <= now_s:
            times_s = self._logged_s + np.arange(0, _LOG_EVERY_S, _LOG_STEP_S)
            self._logged_s += _LOG_EVERY_S
            position_m, velocity_m_s = world.table_position(times_s), world.table_velocity(times_s)
            moving = bool(np.abs(position_m).max() > _AT_REST_M)
            if moving or self._was_moving:
                self._context.log(
                    "table",
                    until_s=self._logged_s,
                    position_m=float(np.abs(position_m).max()),
                    velocity_m_s=float(np.abs(velocity_m_s).max()),
                    acceleration_m_s2=float(
                        np.abs(np.diff(velocity_m_s, axis=0)).max() / _LOG_STEP_S
                    ),
                )
            self._was_moving = moving

    def _volts(self, output: OutputEntry, times_s: FloatArray) -> FloatArray:
        generator: Any = self._context.emulators[output.generator]
        volts: FloatArray = generator.volts(output.channel, times_s, output.load_ohm)
        return volts

    def _drive(self, times_s: FloatArray) -> tuple[FloatArray, FloatArray]:
        table, marker = self._context.bench.table, self._context.bench.marker
        command_m = np.zeros((len(times_s), 3))
        for name, axis in table.axes.items() if table else ():
            command_m[:, "xyz".index(name)] = self._volts(axis, times_s) * axis.gain_mm_per_v / 1000
        if table and table.controller:
            controller: Any = self._context.emulators[table.controller]
            command_m = controller.command_m(times_s)
        level = self._volts(marker, times_s) / marker.high_v if marker else np.zeros(len(times_s))
        return command_m, level
