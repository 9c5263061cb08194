"""Checks of this computer: room for captures, and socket buffers."""

import contextlib
import math
import shutil
import tempfile
from pathlib import Path

from instruments.transports.udp import UdpLink
from rig.bench.devices.ti import TiEntry, split_address
from rig.bench.entry import DeviceEntry
from rig.bench.model import Bench
from rig.bench.radar import RadarEntry
from rig.doctor.finding import Finding

_OTHER_BYTES_S = 20_000  # an IMU and the references
_MIN_MINUTES, _WARN_BELOW_MINUTES = 5, 60
_STALL_S = 0.25  # a pause of the host that a buffer should absorb


def check_disk(bench: Bench, results: Path) -> Finding:
    """Check that `results` can be written, and how many minutes of capture fit on its disk."""
    folder = next(path for path in (results.resolve(), *results.resolve().parents) if path.exists())
    try:
        tempfile.TemporaryFile(dir=folder).close()
        free = shutil.disk_usage(folder).free
    except OSError as error:
        found = f"{folder} cannot be written: {error.strerror}"
        return Finding("disk", found, "problem", "choose another folder with --results")
    radars = [entry for entry in bench.devices.values() if isinstance(entry, RadarEntry)]
    minutes = free / (_OTHER_BYTES_S + sum(radar.data_rate_bytes_s for radar in radars)) / 60
    cure = "`rig prune` removes old raw data; or choose another disk with --results"
    finding = Finding(
        "disk", f"{free / 1e9:.1f} GB free in {folder}: {minutes:,.0f} min of capture"
    )
    return finding.warning_if(minutes < _WARN_BELOW_MINUTES, cure).problem_if(
        minutes < _MIN_MINUTES, cure
    )


def check_socket_buffer(entry: DeviceEntry) -> list[Finding]:
    """Check that a TI radar's UDP receive buffer can absorb a pause of the host."""
    if not isinstance(entry, TiEntry) or entry.host_address is None:
        return []
    asked = int(entry.receive_buffer_mb * 1e6)
    host = split_address(entry.host_address)[0]
    with contextlib.closing(UdpLink((host, 0), buffer_bytes=asked)) as link:
        granted = link.buffer_bytes
    needed = math.ceil(entry.data_rate_bytes_s * max(_STALL_S, 2 / entry.frame_rate_hz))
    cure = (
        f"raise receive_buffer_mb to {math.ceil(needed / 1e6)}"
        if asked < needed
        else f"raise the system's limit; on Linux: sudo sysctl -w net.core.rmem_max={asked}"
    )
    found = f"{granted / 1e6:.2f} MB, which holds {granted / entry.data_rate_bytes_s:.2f} s of data"
    return [Finding("socket buffer", found).warning_if(granted < needed, cure)]
