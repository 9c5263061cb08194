"""Recorded files that stand in for a bench."""

from __future__ import annotations

from dataclasses import fields
from datetime import timedelta
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from instruments.base.reading import ReadOptions
from radar_fw.bus.checksums import Checksum
from rig.model import InputPath, Model, error_at
from rig.plan.reports import Signals

Kind = Literal["ecg", "respiration", "acceleration", "beats", "rr", "heart_rate", "breathing_rate"]
Role = Literal[
    "time", "ecg", "respiration", "x", "y", "z", "beats", "rr", "heart_rate", "breathing_rate",
    "marker", "i", "q", "magnitude", "phase", "displacement",
]  # fmt: skip
Align = Literal["start", "timestamps", "tap", "breath_hold", "vital_signs"]


class RecordedFile(Model):
    """A file, and answers to what it leaves open. A bare string is the file."""

    file: InputPath
    """The file's path, counted from the plan's folder."""
    rate_hz: float | None = Field(default=None, gt=0)
    """Samples or frames a second, for a file that does not say."""
    kind: Kind | None = None
    """What a file holds whose channels are not named."""
    columns: dict[Role, str] = Field(default_factory=dict)
    """The channel for a role: its name, its number from 1, or `none`."""
    unit: str | None = None
    """Of acceleration (m/s2, g, mg), beats (s, ms), a rate (Hz) or a radar's track (deg, mm)."""
    time_unit: Literal["min", "s", "ms", "us", "ns"] | None = None
    """The unit of its time column, where the file does not say."""
    decimal: Literal["point", "comma"] | None = None
    """Its decimal mark, where the numbers leave that open."""
    axes: str | None = None
    """The file's axes that point forward, left and up, as in `x,-y,-z`."""
    sheet: str | None = None
    """Of a workbook."""
    block: int | None = Field(default=None, ge=1)
    """Which of a file's separate recordings to read, from 1. Left out, the longest."""

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str | Path) else value

    def options(self, config: Path | None = None) -> ReadOptions:
        shared = {field.name for field in fields(ReadOptions)} & set(type(self).model_fields)
        return ReadOptions(config=config, **{name: getattr(self, name) for name in shared})


class RadarFile(RecordedFile):
    """A radar's recording. A bare string is the file."""

    iq_order: Literal["iq", "qi"] | None = None
    """Of a DCA1000 file. Otherwise from the configuration, checked against the samples."""
    lanes: int | None = Field(default=None, ge=2, le=4, multiple_of=2)
    """LVDS lanes of a DCA1000 file, where the configuration does not show them."""
    paired: bool | None = None
    """The DCA1000's recorder ran with `reorderEnable`."""
    trust_config: bool = False
    """Read a DCA1000 file although its configuration does not seem to fit it."""
    variable: str | None = None
    """The array that holds the frames, in a `.mat`, `.npz` or HDF5 file."""
    frame_axis: int | None = Field(default=None, ge=0, le=2)
    """Which axis of that array, from 0, counts the frames."""
    baseband: bool | None = None
    """True if each real frame holds all I and then all Q; false for UWB samples at RF."""
    carrier_hz: float | None = Field(default=None, gt=0)
    """The radar's centre frequency, which turns phase into displacement."""
    bin_length_m: float | None = Field(default=None, gt=0)
    """The distance from one range bin to the next."""


class ReportsFile(RecordedFile):
    """What a radar reported: a bus log, or a table. A bare string is the file."""

    database: InputPath | None = None
    """The DBC or ARXML file of a bus log."""
    signals: Signals | None = None
    """Which signal carries each report. A table with the usual column names needs none."""
    counters: tuple[str, ...] = ()
    """Rolling counters, as `Message.Signal`. They count lost frames."""
    checksums: dict[str, Checksum] = Field(default_factory=dict)
    """The algorithm of each checksum signal. A frame that fails it is lost."""
    cycle_s: float | None = Field(default=None, gt=0, le=3600)
    """How often the radar is stated to report. Left out, the database's cycle times."""
    channel: str | None = None
    """The radar's bus, in a log of several."""
    start_s: float = Field(default=0, ge=0, le=1e7)
    """How long after the log's first frame the scenario begins."""

    @property
    def start_delay(self) -> timedelta:
        return timedelta(seconds=self.start_s)


class AlignedFile(RecordedFile):
    """A reference or IMU file, and how it lies against the radar. A bare string is the file."""

    align: Align | None = None
    """Left out: by `offset_s`, else by timestamps if both files have them, else by their starts."""
    offset_s: float | None = None
    """The radar's time at this file's time 0."""
    clock_scale: float = Field(default=1, ge=0.5, le=2)
    """Radar seconds in one second of this file."""
    utc_offset_h: float | None = Field(default=None, ge=-12, le=14)
    """The zone of timestamps that state none."""
    uncertainty_s: float | None = Field(default=None, ge=0)
    """What you know of the alignment's error."""
    seat: str | None = None
    """Whose reference this is, where several people were recorded."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.align is not None and self.offset_s is not None:
            raise error_at("offset_s", "give either `align` or `offset_s`")
        return self


class Replay(Model):
    """The files of one scenario. It needs `radar`, `reports` or both."""

    radar: RadarFile | None = None
    """The radar's samples."""
    reports: ReportsFile | None = None
    """The radar's own decisions and rates. Beside `radar`, both start at the same moment."""
    radar_config: InputPath | None = None
    """A `.cfg`, `.mmwave.json` or `LogFile.txt`. Left out, it is looked for beside the file."""
    references: tuple[AlignedFile, ...] = ()
    """The ECG, belt or beat files that the radar is judged against."""
    imu: AlignedFile | None = None
    """A file of the acceleration during the recording."""
    heart_rate_bpm: float | None = Field(default=None, gt=0, le=400)
    """A counted or paced constant rate, as the reference."""
    breathing_rate_bpm: float | None = Field(default=None, gt=0, le=200)
    """A counted or paced constant rate, as the reference."""

    @model_validator(mode="before")
    @classmethod
    def _one_reference_needs_no_list(cls, value: Any) -> Any:
        if isinstance(value, dict) and isinstance(value.get("references"), str | dict):
            return {**value, "references": [value["references"]]}
        return value

    @model_validator(mode="after")
    def _has_a_radar(self) -> Self:
        if self.radar is None and self.reports is None:
            raise ValueError("give `radar` for a file of samples, or `reports` for a log or table")
        return self

    @property
    def radar_file(self) -> Path:
        """The file that sets the time: that of the samples, or else that of the reports."""
        recorded = self.radar or self.reports
        assert recorded is not None
        return recorded.file
