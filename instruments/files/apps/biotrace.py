"""Raw data exports of Mind Media's BioTrace+."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

from dsp.signals import Recording
from instruments.base.reading import Format, ReadOptions, settle_rate
from instruments.files.table import read_table
from instruments.files.table.streams import table_recording

_TITLE = re.compile(r"RAW Data export file|Unbearbeiteter Daten-Export", re.I)
_RATE = re.compile(r"(?:Output rate|Ausgabegeschwindigkeit|Abtastrate)\W+(\d{1,6})\W+Samples", re.I)


def read_biotrace(path: Path, options: ReadOptions) -> Recording:
    """Read a BioTrace+ text export.

    The header's rate sets the time, since the time column may hold whole seconds only.

    Args:
        path: The file.
        options: What the user says about it, where the file leaves something open.

    Raises:
        InputError: The file is damaged, or needs an option that was not given.
    """
    table = read_table(path, options)
    if match := _RATE.search("\n".join(table.preamble)):
        notes = list(table.notes)
        rate_hz = settle_rate(path, float(match[1]), options, notes)
        table = replace(table, notes=tuple(notes))
        options = replace(options, rate_hz=rate_hz, columns={"time": "none", **options.columns})
    return table_recording(table, options)


FORMAT = Format("biotrace", lambda head: head.begins_with(_TITLE), read_biotrace)
