"""Recorded files that stand in for a bench."""

from rig.model import InputPath, Model


class Replay(Model):
    radar: InputPath
    radar_config: InputPath | None = None
    references: tuple[InputPath, ...] = ()
    imu: InputPath | None = None
