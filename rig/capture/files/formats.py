"""Tells a file's format by its content."""

from __future__ import annotations

from pathlib import Path

from instruments.base.errors import InputError
from instruments.base.reading import Format, Head
from instruments.base.text import decode_text, read_head
from instruments.files import edf, xbus, xdf
from instruments.files.apps import (
    acqknowledge,
    bioradio,
    biotrace,
    empatica,
    labchart,
    opensignals,
    phyphox,
    physics_toolbox,
    polar,
    xsens,
)
from instruments.files.daq import biopac, mdf, rpc3, tdms, uff
from instruments.files.table import workbook
from instruments.files.wfdb import annotations as wfdb_annotations
from instruments.files.wfdb import signals as wfdb
from radar_fw.bus import formats as bus
from radar_fw.files import acconeer, infineon, ti_uart, xethru
from radar_fw.files.arrays import hdf5, matlab, numpy_files
from radar_fw.files.dca1000 import beside, pcap
from radar_fw.files.dca1000 import reader as dca1000
from rig.capture.files.arrays.matrix import TABLE
from rig.capture.files.arrays.recording import array_format
from rig.capture.files.exported import EXPORTED
from rig.capture.files.frames import frame_format

# The first that matches wins, so those with a signature come before those without.
FORMATS = (
    infineon.FORMAT,
    mdf.FORMAT,
    *bus.FORMATS,
    array_format("npz", numpy_files.is_npz, numpy_files.npz_variables),
    array_format("npy", numpy_files.is_npy, numpy_files.npy_variables),
    array_format("matlab", matlab.is_matlab, matlab.matlab_variables),
    frame_format("acconeer-a121", acconeer.is_a121, acconeer.read_a121),
    EXPORTED,
    array_format("hdf5", hdf5.is_hdf5, hdf5.hdf5_variables),
    workbook.FORMAT,
    edf.FORMAT,
    edf.BDF,
    rpc3.FORMAT,
    tdms.FORMAT,
    uff.FORMAT,
    biopac.FORMAT,
    xdf.FORMAT,
    pcap.FORMAT,
    beside.SETTINGS,
    opensignals.FORMAT,
    biotrace.FORMAT,
    bioradio.FORMAT,
    polar.FLOW,
    polar.SENSOR_LOGGER,
    polar.HRM,
    phyphox.FORMAT,
    physics_toolbox.FORMAT,
    labchart.FORMAT,
    acqknowledge.FORMAT,
    xsens.FORMAT,
    empatica.FORMAT,
    wfdb.FORMAT,
    wfdb_annotations.FORMAT,
    array_format("matlab", matlab.is_version_4, matlab.version_4_variables),
    ti_uart.FORMAT,
    frame_format("xethru", xethru.is_xethru, xethru.read_xethru),
    xbus.FORMAT,
    TABLE,
    dca1000.FORMAT,
)
_FOLDER_FORMATS = (infineon.FORMAT, phyphox.FORMAT, dca1000.FORMAT)
_OTHER_KINDS = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff\xe0": "an image",
    b"\xff\xd8\xff\xe1": "an image",
    b"GIF8": "an image",
    b"\x7fELF": "a program",
    b"RIFF": "a sound or video file",
    b"\x1f\x8b\x08": "a compressed file; unpack it first",
    b"7z\xbc\xaf": "an archive; unpack it first",
    b"Rar!": "an archive; unpack it first",
    b"PK\x03\x04": "an archive, or a cut-off copy of one; unpack it first",
    b"\xd0\xcf\x11\xe0": "an old Office file; save it as .xlsx or CSV",
    b"TDSh": "the index of a TDMS file; name the .tdms file",
    b"version https://git-lfs": "a Git LFS pointer; fetch the file with `git lfs pull`",
}


def find_file_format(path: Path) -> Format:
    """Tell the format of another tool's file or folder. Raises InputError if there is none."""
    if path.is_dir():
        found = next((f for f in _FOLDER_FORMATS if f.matches(Head(path, b"", None))), None)
        if found is None:
            raise InputError(f"{path}: this folder is not one recording; name a file in it")
        return found
    if not path.exists() and not path.suffix and path.with_suffix(".hea").is_file():
        return wfdb.FORMAT  # PhysioNet names a record without an ending
    data = read_head(path)
    if not data:
        raise InputError(f"{path}: the file is empty; record or copy it again")
    head = Head(path, data, decode_text(data))
    found = next(each for each in FORMATS if each.matches(head))
    if found == TABLE and (head.text or "").lstrip().startswith(("{", "<?xml", "<!")):
        raise InputError(f"{path}: not a recording but JSON, XML or HTML; export a CSV file")
    if found in (TABLE, dca1000.FORMAT):
        for signature, kind in _OTHER_KINDS.items():
            if data.startswith(signature):
                raise InputError(f"{path}: not a recording but {kind}")
    return found
