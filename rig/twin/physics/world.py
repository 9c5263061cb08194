"""The scene on its table, stepped through true time and sampled by the emulators."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from dsp.signals import BoolArray, FloatArray
from rig.life.curves import Wander, random_stream
from rig.plan.cabin import Cabin
from rig.plan.layout import Pose
from rig.twin.physics.actuators import Phantom, TableModel
from rig.twin.physics.echoes import Echoes
from rig.twin.physics.grid import GRID_HZ, SampleBuffer, Tabulated
from rig.twin.physics.linear import Stepper
from rig.twin.physics.scene import Scene
from rig.twin.physics.truth import Truth
from rig.twin.physics.view import Reflector

__all__ = ["GRAVITY_M_S2", "Drive", "Reflector", "World"]

GRAVITY_M_S2 = np.array([0.0, 0.0, 9.80665])
Drive = Callable[[FloatArray], tuple[FloatArray, FloatArray]]
"""Times to the table's commanded displacement (times, 3) in m and the marker's level (times,)."""

_POSITION, _VELOCITY, _ACCELERATION = slice(0, 3), slice(3, 6), slice(6, 9)
_IDLE_CABIN = Cabin(duration_s=3600)
_USUAL_REFLECTOR = Reflector()


class World:
    """Everything can be sampled at any time from four seconds ago up to `now_s`.

    With `phantom`, which gives the commanded travel of its plate, a phantom replaces the occupants.
    """

    def __init__(
        self,
        seed: int,
        start_s: float,
        drive: Drive | None = None,
        reflector: Reflector | None = _USUAL_REFLECTOR,
        phantom: Callable[[FloatArray], FloatArray] | None = None,
        table_seed: int = 0,
    ) -> None:
        self.now_s, self.drive, self._reflector, self._phantom = start_s, drive, reflector, phantom
        self._row = math.floor(start_s * GRID_HZ)
        self._table, self._plate = TableModel(table_seed), Phantom()
        self._table_history = SampleBuffer(self._row, 9)
        self._marker_history, self._plate_history = (
            SampleBuffer(self._row, 1),
            SampleBuffer(self._row, 1),
        )
        self.phantom_sync: Callable[[FloatArray], FloatArray] | None = None  # times to volts
        self._sync_history = SampleBuffer(self._row, 1)
        self._open_lead = Wander(random_stream(seed, "open lead"), 60.0)
        self.set_scene(_IDLE_CABIN, seed, start_s)

    @property
    def phantom(self) -> Callable[[FloatArray], FloatArray] | None:
        return self._phantom

    @phantom.setter
    def phantom(self, command: Callable[[FloatArray], FloatArray] | None) -> None:
        self._phantom = command
        self.set_scene(self._scene.cabin, self._seed, self.zero_s)

    @property
    def truth(self) -> Truth:
        return self._scene.truth

    def pose(self, radar: str) -> Pose:
        """Where the radar of this name in the bench is mounted."""
        return self._scene.view(radar).pose

    def set_scene(self, cabin: Cabin, seed: int, zero_s: float) -> None:
        """Swap the cabin at once. Its scenario time 0 falls at the true time `zero_s`."""
        self.zero_s, self._seed = zero_s, seed
        self._scene: Scene = Scene(cabin, seed, self._reflector, phantom=self._phantom is not None)
        self._springs = Stepper(self._scene.springs)
        self._shaken = SampleBuffer(self._row, self._scene.springs.out.shape[1])
        self._tables: dict[object, Tabulated] = {}

    def advance(self, to_s: float) -> None:
        self.now_s = max(self.now_s, to_s)
        last_row = math.floor(to_s * GRID_HZ)
        if last_row <= self._row:
            return
        times_s = np.arange(self._row + 1, last_row + 1) / GRID_HZ
        self._row = last_row
        if self.drive:
            command_m, marker = self.drive(times_s)
        else:
            command_m, marker = np.zeros((len(times_s), 3)), np.zeros(len(times_s))
        table = self._table.step(command_m)
        self._table_history.append(table)
        self._marker_history.append(marker[:, None])
        self._shaken.append(self._springs(table[:, _ACCELERATION]))
        plate_m = self._plate.step(self._phantom(times_s)) if self._phantom else 0 * marker[:, None]
        self._plate_history.append(plate_m)
        if self.phantom_sync:
            self._sync_history.append(self.phantom_sync(times_s)[:, None])

    def table_position(self, times_s: FloatArray) -> FloatArray:
        return self._table_history(times_s)[:, _POSITION]

    def table_velocity(self, times_s: FloatArray) -> FloatArray:
        return self._table_history(times_s)[:, _VELOCITY]

    def acceleration(self, times_s: FloatArray, average_s: float = 0.0) -> FloatArray:
        """What a perfect IMU on the table reads, averaged over the preceding `average_s`."""
        if average_s <= 0:
            return np.asarray(self._table_history(times_s)[:, _ACCELERATION] + GRAVITY_M_S2)
        gained = self.table_velocity(times_s) - self.table_velocity(times_s - average_s)
        return np.asarray(gained / average_s + GRAVITY_M_S2)

    def marker_level(self, times_s: FloatArray) -> FloatArray:
        return self._marker_history(times_s)[:, 0]

    def sync_line(self, times_s: FloatArray) -> BoolArray:
        return self.marker_level(times_s) > 0.5

    def phantom_position(self, times_s: FloatArray) -> FloatArray:
        return self._plate_history(times_s)[:, 0]

    def phantom_sync_volts(self, times_s: FloatArray) -> FloatArray:
        return self._sync_history(times_s)[:, 0]

    def ecg_mv(self, times_s: FloatArray, seat: str | None = None) -> FloatArray:
        if (life := self._scene.life(seat)) is None:
            return 0.02 * self._open_lead(times_s)[:, 0]
        return self._sample(("ecg", seat), lambda t: life.ecg_mv(t)[:, None], times_s)[:, 0]

    def belt(self, times_s: FloatArray, seat: str | None = None) -> FloatArray:
        if (life := self._scene.life(seat)) is None:
            return 0.001 * self._open_lead(times_s + 7.0)[:, 0]
        return self._sample(("belt", seat), lambda t: life.belt(t)[:, None], times_s)[:, 0]

    def echoes(
        self, times_s: FloatArray, radar: str = "radar", vitals_speed: float = 1.0
    ) -> Echoes:
        """What the radar of this name in the bench receives.

        With `vitals_speed` the occupants live faster for this radar alone, so that it reads high.
        """
        scene, view = self._scene, self._scene.view(radar)
        lived_s = self.zero_s + vitals_speed * (times_s - self.zero_s)
        motion = self._sample(("motion", vitals_speed), scene.motion, lived_s)
        plate_m = self._plate_history(times_s) if self._phantom else None
        signals = scene.signals(motion, self._shaken(times_s), plate_m)
        marker = self.marker_level(times_s - (self._reflector.delay_s if self._reflector else 0.0))
        imperfections = self._sample(view, view.imperfections, times_s)
        first_s = float(times_s.min(initial=np.inf)) - self.zero_s
        return view.echoes(signals, imperfections, marker, first_s)

    def _sample(
        self, key: object, function: Callable[[FloatArray], FloatArray], times_s: FloatArray
    ) -> FloatArray:
        if key not in self._tables:
            self._tables[key] = Tabulated(function)
        return self._tables[key](times_s - self.zero_s)
