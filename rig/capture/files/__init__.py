"""Recordings as other tools saved them: opening, aligning, describing and exporting."""

from rig.capture.files.copying import copy_replay, replay_inputs, save_replay
from rig.capture.files.opening import load_replay, open_capture, open_recording
from rig.capture.files.replay import radar_duration_s

__all__ = [
    "copy_replay", "load_replay", "open_capture", "open_recording", "radar_duration_s",
    "replay_inputs", "save_replay",
]  # fmt: skip
