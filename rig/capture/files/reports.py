"""Opens a file of what a radar reported: a bus log with its database, or a table."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np

from dsp.signals import SEAT_CLASSES, FloatArray, Recording
from instruments.base.errors import InputError
from instruments.base.reading import option
from instruments.base.text import read_text
from instruments.files.labels import radar_part, read_label, words
from instruments.files.table.model import TextTable
from instruments.files.table.reader import parse_table
from instruments.files.table.timing import row_times
from radar_fw.bus.database import Database
from radar_fw.bus.decoding import BusMap, Reports, read_reports
from radar_fw.bus.logs import head_of, log_format
from radar_fw.reports.mapping import (
    ReportRule,
    Signal,
    report_streams,
    signals_used,
    unknown_name,
)
from rig.plan.cabin import Seat
from rig.plan.replay import ReportsFile
from rig.results.storage import sha256_of

MAX_TABLE_BYTES = 2**28
_MAX_KEPT_LOGS = 8
_FIRST_NAME_CODE = -9_000_000  # a name in a table is read as a number that no report takes
_WORD_CELL = re.compile(r'(?<![^,;\t]) *"?[^\W\d][\w -]*"?(?![^,;\t])')
_NUMBER_CELL = re.compile(r'(?<![^,;\t]) *"?-?\d')
_NO, _YES = (0.0, "false", "no"), (1.0, "true", "yes")
_NO_ANSWER_WORDS = ("not available", "not_available", "notavailable", "sna", "unknown")
_PLAIN_COLUMNS = {
    "presence": ReportRule("reported_presence", "", classes=(_NO, _YES)),
    "child present": ReportRule("reported_child_present", "", classes=(_NO, _YES)),
    **{
        words(f"occupancy {seat}"): ReportRule("reported_occupancy", "", seat, (_NO, _YES))
        for seat in get_args(Seat)
    },
    **{
        words(f"seat class {seat}"): ReportRule(
            "reported_seat_class", "", seat, [(float(n), c) for n, c in enumerate(SEAT_CLASSES)]
        )
        for seat in get_args(Seat)
    },
}
_RATE_COLUMNS = {
    "heart_rate": ReportRule("reported_heart_rate", ""),
    "breathing_rate": ReportRule("reported_breathing_rate", ""),
}

# By content: a run reads each log to check the plan, and its copy to judge it.
_read_logs: dict[tuple[str, str, str], Reports] = {}


def open_reports(file: ReportsFile) -> Reports:
    """Read a radar's reports. Time 0 is the file's `start_s`.

    Raises:
        InputError: The file is damaged, or does not fit its database or map.
    """
    reports = _from_log(file) if is_bus_log(file.file) else _from_table(file)
    started_at = reports.recording.started_at
    recording = reports.recording.retime(-file.start_s)
    if started_at is not None:
        recording = replace(recording, started_at=started_at + file.start_delay)
    return replace(reports, recording=recording)


def is_bus_log(path: Path) -> bool:
    """Tell whether a file is a log of CAN frames."""
    return path.is_file() and log_format(head_of(path)) is not None


def holds_reports(path: Path) -> bool:
    """Tell whether a file that was given as a radar's is a bus log, or a table of reports."""
    if not path.is_file():
        return False
    head = head_of(path)
    if log_format(head):
        return True
    lines = (head.text or "").splitlines()[:20]
    cells = [cell for line in lines for cell in re.split(r"[,;\t]", line)[:64]]
    has_samples = any(words(cell).partition(" ")[0] in ("i", "q", "phase") for cell in cells)
    parts = {radar_part(cell)[0] for cell in cells}
    has_samples |= {"i", "q"} <= parts or not parts.isdisjoint({"phase", "displacement"})
    return not has_samples and bool(_plain_rules(cells))


def _from_log(file: ReportsFile) -> Reports:
    if file.database is None:
        raise InputError(
            f"{file.file}: a bus log needs its DBC or ARXML file; give {option('database', 'FILE')}"
        )
    database = Database(file.database)
    if file.signals is None:
        raise InputError(
            f"{file.file}: say which signal carries each report, as with "
            f"{option('signals.heart_rate_bpm', 'Message.Signal')}; "
            f"`rig inspect {file.database}` lists them"
        )
    rules = file.signals.rules()
    bus_map = BusMap(rules, file.counters, file.checksums, file.cycle_s, file.channel)
    key = (sha256_of(file.file), sha256_of(file.database), repr(bus_map))
    if key not in _read_logs:
        if len(_read_logs) >= _MAX_KEPT_LOGS:
            del _read_logs[next(iter(_read_logs))]
        _read_logs[key] = read_reports(file.file, database, bus_map)
    return _read_logs[key]


def _from_table(file: ReportsFile) -> Reports:
    path = file.file
    if file.database or file.counters or file.checksums or file.channel:
        raise InputError(
            f"{path}: not a BLF, ASC, TRC, candump or MF4 log; for a table, remove `database`, "
            "`counters`, `checksums` and `channel`"
        )
    mapped = file.signals.rules() if file.signals else ()
    table, codes = _read_with_names(file, mapped or [*_PLAIN_COLUMNS.values()])
    rules = mapped or _plain_rules(table.headers)
    time_columns = [
        index
        for index, column in enumerate(table.columns)
        if column.stamp or read_label(column.header).role == "time"
    ]
    if not rules or not time_columns:
        raise InputError(
            f"{path}: needs the column time_s, and any of heart_rate_bpm, breathing_rate_bpm, "
            f"presence and child_present; it has {', '.join(table.headers[:12])}. Rename them, or "
            "map them under `signals`"
        )
    notes = [*table.notes]
    times = row_times(table, time_columns, file.options(), notes)
    signals = {}
    for name in signals_used(rules):
        if name not in table.headers:
            raise unknown_name("column", name, table.headers, path)
        signals[name] = _column(times.times_s, table.numbers(table.headers.index(name)), codes)
    streams = report_streams(rules, signals, file.cycle_s)
    for rule in rules:
        signal = signals[rule.signal]
        known = [value for values in rule.classes for value in values] + [*_NO_ANSWER_WORDS]
        odd = signal.values[~signal.is_any_of(known) & np.isfinite(signal.values)]
        if rule.classes and not mapped and len(odd):
            notes.append(f"`{rule.signal}` has values such as {odd[0]:g}, which are no answer")
    recording = Recording("table of reports", streams, tuple(notes), times.started_at)
    return Reports(recording, int(np.isfinite(times.times_s).sum()), lost=0)


def _column(times_s: FloatArray, values: FloatArray, codes: Mapping[str, float]) -> Signal:
    timed = np.isfinite(times_s)
    return Signal(times_s[timed], values[timed], {name: [code] for name, code in codes.items()})


def _plain_rules(headers: Sequence[str]) -> list[ReportRule]:
    """Make a rule for each column whose header names a report."""
    found = (
        (
            header,
            _PLAIN_COLUMNS.get(words(header)) or _RATE_COLUMNS.get(read_label(header).role or ""),
        )
        for header in headers
    )
    return [replace(rule, signal=header) for header, rule in found if rule]


def _read_with_names(
    file: ReportsFile, rules: Sequence[ReportRule]
) -> tuple[TextTable, dict[str, float]]:
    """Read a table in which cells may be the names of values. Also returns each name's number."""
    used = [value for rule in rules for _, values in rule.values_used for value in values]
    names = [*_NO_ANSWER_WORDS, *(value for value in used if isinstance(value, str))]
    by_lower = {name.lower(): float(_FIRST_NAME_CODE - n) for n, name in enumerate(names)}
    by_lower |= {"false": 0.0, "true": 1.0}
    any_name = "|".join(map(re.escape, by_lower))
    cell = re.compile(rf'(?<![^,;\t\n]) *"?({any_name})"? *(?![^,;\t\n])', re.IGNORECASE)
    text = read_text(file.file, MAX_TABLE_BYTES)
    text = cell.sub(lambda found: f"{by_lower.get(found[1].lower(), np.nan):.0f}", text)
    lines = text.removesuffix("\n").split("\n")
    if file.signals:  # any value that the map does not list is no answer
        lines = [_WORD_CELL.sub("", row) if _NUMBER_CELL.search(row) else row for row in lines]
    table = parse_table(file.file, [lines], file.options())
    return table, {name: by_lower[name.lower()] for name in names}
