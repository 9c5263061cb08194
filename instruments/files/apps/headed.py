"""For exports that name their channels and state their rate above the table, not in it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from dsp.signals import FloatArray, Recording
from instruments.base.errors import InputError
from instruments.base.reading import ReadOptions
from instruments.files.labels import SECONDS_PER, unit_named
from instruments.files.table.model import TextTable
from instruments.files.table.reader import parse_table
from instruments.files.table.streams import table_recording

_PERIOD = re.compile(r"(\d[\d.,]*(?:e[-+]?\d+)?)\s*([a-zµμ]+)", re.I)


def period_s(text: str) -> float | None:
    """The time in a text such as "0.5 msec/sample" or "0,01 s"."""
    match = _PERIOD.search(text)
    if not match or (unit := unit_named(match[2].lower())) not in SECONDS_PER:
        return None
    try:
        return float(match[1].replace(",", ".")) * SECONDS_PER[unit]
    except ValueError:
        return None


def read_rows(
    path: Path, lines: Iterable[list[str]], skipped: int, options: ReadOptions
) -> TextTable:
    """Parse rows with no header, which begin after `skipped` lines of the file."""
    return parse_table(path, lines, options, named=False, skipped=skipped)


def named_recording(
    table: TextTable,
    names: Sequence[str],
    units: Sequence[str],
    rate_hz: float,
    options: ReadOptions,
    notes: Sequence[str],
) -> Recording:
    """Build the streams of a table whose last columns are the named channels.

    Args:
        table: The rows. Columns before the channels hold times, which the rate replaces.
        names: Each channel's name.
        units: Each channel's unit.
        rate_hz: The rate that the header states.
        options: What the user says about the file.
        notes: What is known to be wrong with the file.

    Raises:
        InputError: The rows do not have these channels.
    """
    leading = len(table.columns) - len(names)
    if leading == 0 and _is_clock(table.columns[0].values, rate_hz):
        leading = -1  # a channel's column is empty, and the others would take the wrong names
    if not 0 <= leading <= 2:
        raise InputError(
            f"{table.path}: the header lists {len(names)} channels but the rows have "
            f"{len(table.columns)} columns with any times; export it again"
        )
    columns = [
        replace(column, header=name, unit=unit)
        for column, name, unit in zip(table.columns[leading:], names, units, strict=True)
    ]
    notes = [*notes, *table.notes]
    if leading and not (clock := table.columns[leading - 1]).problem and len(table.lines) > 1:
        steps = np.nan_to_num(np.diff(clock.values))
        usual = np.percentile(steps[steps > 0], 90) if np.any(steps > 0) else np.inf
        if np.any(jumps := (steps < 0) | (steps > 2.5 * usual)):
            notes.append(
                f"time jumps at line {table.lines[np.argmax(jumps) + 1]}, as if rows were missing "
                "or repeated, but all were read at the header's rate; export it again"
            )
    table = replace(table, columns=tuple(columns), notes=tuple(notes))
    return table_recording(table, replace(options, block=None), rate_hz)


def _is_clock(values: FloatArray, rate_hz: float) -> bool:
    steps = np.diff(values[:100]) * rate_hz
    return len(steps) > 5 and any(
        np.allclose(steps * s, 1, atol=0.01) for s in SECONDS_PER.values()
    )
