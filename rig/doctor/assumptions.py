"""Tests the assumptions about each device that no vendor's source has confirmed."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dsp.alignment.clock_fit import fit_clock
from dsp.frontend import as_radar_signal
from dsp.signals import AdcFrames, Readings
from instruments.base.protocols import Decoded, Identity
from radar_fw.adc.source import FileBytes
from radar_fw.files.dca1000.checks import misfit
from radar_fw.tlv.framing import parse_packets
from rig.bench.devices.ti import TiEntry
from rig.bench.devices.xethru import XethruEntry
from rig.bench.entry import DeviceEntry
from rig.doctor.finding import Finding, assumption
from rig.doctor.signals import MIN_PEAK_TO_MEDIAN

_MAX_SNR_IF_ALREADY_DB = 20.0  # a value of 100 dB, read as a ratio
_X4_TIMER_EXCESS = 0.003
_BGT60_REST_COUNTS = (1500, 2600)
_MAX_FRAMES = 1000
_SINES = np.linspace(-0.95, 0.95, 39)
_REPORT = "attach the transcript to a bug report"


@dataclass(frozen=True)
class Streamed:
    """What a device sent between one start and stop."""

    decoded: Decoded
    raw: Path
    settings: dict[str, object]


@dataclass(frozen=True)
class Visit:
    """What the doctor saw of one device. Each part is None if it did not get so far."""

    entry: DeviceEntry
    identity: Identity | None
    first: Streamed | None
    second: Streamed | None  # after a stop

    @property
    def adc(self) -> AdcFrames | None:
        adc = self.first.decoded.recording.first("radar", AdcFrames) if self.first else None
        return adc if adc is not None and len(adc) else None


def check_assumptions(visit: Visit) -> list[Finding]:
    """One finding for each assumption about this device: held, failed or untested."""
    entry = visit.entry
    checks = _BY_DRIVER.get(entry.driver) or _BY_ROLE.get(entry.role)
    findings = list(checks(visit)) if checks else []
    if isinstance(entry, TiEntry):
        findings += _ti_raw(visit, entry) if entry.output == "adc" else _ti_uart(visit, entry)
        findings += _ti_board(entry)
    if isinstance(entry, XethruEntry):
        findings += _xethru(visit, entry)
    return findings


def _ti_raw(visit: Visit, entry: TiEntry) -> Iterator[Finding]:
    again = visit.second.decoded if visit.second and visit.second.decoded.samples else None
    restarted = None
    if again and (frames := again.recording.first("radar", AdcFrames)) is not None:
        restarted = frames.complete is None or bool(frames.complete[: len(frames) // 4 + 1].any())
    yield assumption(
        "the DCA1000 counts from 0 again after its FPGA is reset",
        restarted,
        f"frames would be counted as lost; {_REPORT}",
    )
    fits = None
    if visit.first and (adc := visit.adc) is not None:
        fits = misfit(FileBytes(visit.first.raw), entry.chirp, adc) is None
    yield assumption("samples come by loop, transmitter and receiver", fits, _REPORT)
    if not entry.chirp.layout.real:
        yield _iq_order(visit, entry.chirp.range_resolution_m * entry.chirp.samples / 2)
    yield _direction(visit)


def _iq_order(visit: Visit, half_range_m: float) -> Finding:
    """The wrong order moves an echo from the nearer half of the range to the farther."""
    near = None
    if (adc := visit.adc) is not None:
        chirps = adc.read_summed(0, min(len(adc), _MAX_FRAMES))
        chirps = chirps if adc.complete is None else chirps[adc.complete[: len(chirps)]]
        moving = np.fft.fft(chirps * np.hanning(chirps.shape[-1])).var(axis=0).sum(axis=0)
        if moving.max() > MIN_PEAK_TO_MEDIAN * np.median(moving):
            near = bool(moving.argmax() < len(moving) / 2)
    return assumption(
        f"Q comes before I, so that an occupant within {half_range_m:.1f} m is seen there",
        near,
        f"unless the occupant sits farther away, the range is mirrored; {_REPORT}",
        how="seat somebody in front of the radar",
    )


def _ti_uart(visit: Visit, entry: TiEntry) -> Iterator[Finding]:
    first = visit.first if visit.first and visit.first.decoded.samples else None
    again = bool(visit.second and visit.second.decoded.samples) if first else None
    cure = "give the radar a `relay_port`, so that the rig can reset it"
    yield assumption("the firmware starts again after a stop", again, cure)
    recording = first.decoded.recording if first else None
    if (entry.driver, entry.output) == ("awrl6844", "in_cabin"):
        presence = recording.first("reported_presence", Readings) if recording else None
        decided = None if presence is None else bool(np.isfinite(presence.values).any())
        cure = "check that `guiMonitor` switches its results on, and that the zones are the file's"
        yield assumption("each zone's result has one byte for each class", decided, cure)
        seats = recording.of_kind("reported_occupancy") if recording else ()
        taken = [s.seat for s in seats if isinstance(s.data, Readings) and s.data.values[-1] == 1]
        now = f"it now reports somebody in: {', '.join(map(str, taken)) or 'no seat'}"
        how = f"compare; {now}" if decided else "cure its problems first"
        yield assumption("the zones are the seats of `zone_seats`", None, how=how)
    elif entry.output in ("in_cabin", "vital_signs_tracking"):
        if entry.output == "in_cabin":
            packets = parse_packets(first.raw.read_bytes()) if first else []
            known = any(packet.in_cabin for packet in packets) if packets else None
            cure = f"points of type 1020 are read too, and others are not; {_REPORT}"
            yield assumption("packets have the 48-byte header of the overhead demo", known, cure)
        cloud = recording.first("point_cloud", Readings) if recording else None
        loud = cloud is not None and bool((cloud.values[:, 4] > _MAX_SNR_IF_ALREADY_DB).any())
        how = "move in front of the radar while this runs"
        yield assumption("the SNR of points is a power ratio", loud or None, how=how)


def _ti_board(entry: TiEntry) -> Iterator[Finding]:
    if entry.driver != "awrl6844":
        claim = "the bootloader takes a zero byte for a break, and the file's type at its close"
        yield assumption(claim, None, how="`rig flash` tests it")
    if entry.relay_port is not None and entry.driver != "awrl6844":
        yield assumption("the relay speaks the LCUS protocol", None, how="`rig flash` tests it")


def _xethru(visit: Visit, entry: XethruEntry) -> Iterator[Finding]:
    told = bool(visit.identity.firmware) if visit.identity else None
    cure = "give `serial_number` in the bench file"
    yield assumption("it answers the queries for its identity", told, cure)
    if entry.output == "baseband":
        answered = visit.first.settings["start_m"] != entry.range_m[0] if visit.first else None
        cure = "ranges may be off by a bin"
        yield assumption("it tells where its first range bin lies", answered, cure)
    on_time = None
    if visit.first and (fit := fit_clock(visit.first.decoded.device_s, visit.first.decoded.host_s)):
        if abs(fit.scale - 1) > fit.scale_uncertainty + _X4_TIMER_EXCESS / 3:
            on_time = False
        elif fit.scale_uncertainty < _X4_TIMER_EXCESS:
            on_time = True
    claim = f"its timer gives {entry.frame_rate_hz:g} frames/s for the {entry.rate_hz:g} asked"
    cure = "no harm on a bench, where the rig measures the rate"
    yield assumption(claim, on_time, cure, how="stream for longer, with --seconds")


def _infineon(visit: Visit) -> Iterator[Finding]:
    centred = None
    if (adc := visit.adc) is not None:
        low, high = _BGT60_REST_COUNTS
        centred = bool(low < adc.read_chirps(0, 1).real.mean() < high)
    yield assumption("the SDK's samples scale to counts around 2048", centred, _REPORT)
    yield _direction(visit)


def _direction(visit: Visit) -> Finding:
    """Only the person at the bench knows where the occupant is, so this tells what to compare."""
    how = "seat somebody to one side, and run this again"
    if (adc := visit.adc) is not None and adc.antennas is not None:
        iq = as_radar_signal(adc).iq
        moving = iq - iq.mean(axis=0)
        echo = moving[:, moving.std(axis=0).sum(axis=1).argmax()]
        across, up = (_SINES if np.ptp(axis) else np.zeros(1) for axis in adc.antennas.T)
        sines = np.stack(np.meshgrid(across, up), axis=-1).reshape(-1, 2)
        power = (np.abs(np.exp(-1j * np.pi * sines @ adc.antennas.T) @ echo.T) ** 2).sum(axis=1)
        right_deg, up_deg = np.degrees(np.arcsin(sines[power.argmax()]))
        seen = f"{right_deg:+.0f}° right" + (f" and {up_deg:+.0f}° up" if len(up) > 1 else "")
        how = f"compare; the rig sees the strongest movement at {seen}, looking from the radar"
    return assumption("right and up are as the rig takes them", None, how=how)


def _witmotion(visit: Visit) -> Iterator[Finding]:
    decoded = visit.first.decoded if visit.first and visit.first.decoded.samples else None
    even = not (decoded.lost or decoded.device_faults) if decoded else None
    cure = f"unless the cable loses data, samples would be counted as lost; {_REPORT}"
    yield assumption("its time of day steps evenly", even, cure)


def _supply(visit: Visit) -> Iterator[Finding]:
    how = "check the port in `resource`: 5025 for Keysight, 5555 for Rigol"
    yield assumption("it answers on this port", visit.identity is not None or None, how=how)
    yield assumption("its readings follow short peaks", None, how="compare with a current probe")


def _generator(visit: Visit) -> Iterator[Finding]:
    claim = "one trigger starts both channels, and a stop lowers them smoothly and in time"
    yield assumption(
        claim, None, how="the table must move for that: see the first stops in safety.md"
    )


_Checks = Callable[[Visit], Iterator[Finding]]
_BY_DRIVER: dict[str, _Checks] = {"bgt60tr13c": _infineon, "witmotion_wt901": _witmotion}
_BY_ROLE: dict[str, _Checks] = {"supply": _supply, "generator": _generator}
