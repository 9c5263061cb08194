"""Recordings as other tools saved them: opening, aligning, describing and exporting."""

from rig.capture.files.copying import copy_replay, replay_inputs
from rig.capture.files.formats import open_recording
from rig.capture.files.replay import load_replay, radar_duration_s

__all__ = ["copy_replay", "load_replay", "open_recording", "radar_duration_s", "replay_inputs"]
