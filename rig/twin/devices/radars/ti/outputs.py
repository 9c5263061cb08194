"""What TI's firmwares make of each frame, and send on the data UART."""

from __future__ import annotations

import struct
from collections.abc import Iterator

import numpy as np

from dsp.signals import ComplexArray, FloatArray
from radar_fw.chirp.boards import Board
from radar_fw.chirp.cfg import CfgCommand
from radar_fw.chirp.config import ChirpConfig
from radar_fw.tlv import payloads
from radar_fw.tlv.framing import Packet, encode_packet
from radar_fw.tlv.sizes import lab_bins
from rig.twin.devices.radars.fmcw import Mixer
from rig.twin.devices.radars.meter import RateMeter
from rig.twin.devices.radars.receiver import FrameSource
from rig.twin.devices.radars.ti.detector import Detector
from rig.twin.emulator import Context
from rig.twin.wires.serial import SerialWire

_PROCESSING_S = 0.004
_SCALES = (0.01, 0.01, 0.00028, 0.00025, 0.04)  # as a real in-cabin demo sends them
_VITALS_EVERY = 15  # frames
_PLATFORMS = {"xWR16xx": 0xA1642, "xWR68xx": 0xA6843}
_Tlvs = dict[int, bytes]


class UartOutput:
    """Has one method for each firmware. `version` is the SDK's, as in `03.05.00.04`."""

    def __init__(
        self,
        context: Context,
        wire: SerialWire,
        board: Board,
        run: tuple[ChirpConfig, tuple[CfgCommand, ...], Mixer],
        version: str,
        numbers: Iterator[int],
    ) -> None:
        self._context, self._wire, self._numbers = context, wire, numbers
        config, commands, self._mixer = run
        self._config, self._output = config, context.entry.output
        self._version = int.from_bytes(bytes(int(part) for part in version.split(".")), "big")
        lab = self._output == "vital_signs_lab"
        self._platform = _PLATFORMS["xWR16xx" if lab else board.platform]
        self._lab_bins = lab_bins(config, commands)
        self._signs = board.channel_signs(config).astype(np.float32)
        self._detector = Detector(config, board.antennas(config))
        self.meter = RateMeter(config.frame_rate_hz)
        self._phase_rad, self._count = 0.0, 0
        self._frames = FrameSource(context, self._profiles)

    def send(self, starts_s: FloatArray) -> None:
        packets = []
        for profile in self._frames(starts_s):
            self._count += 1
            tlvs, points = getattr(self, f"_{self._output}")(profile)
            number, cabin = next(self._numbers) % 2**32, self._output == "in_cabin"
            packet = Packet(0, self._version, self._platform, number, tlvs, in_cabin=cabin)
            packets.append(encode_packet(packet, points, padding=self._count % 251))
        sending_s = 10 * np.array([len(p) for p in packets]) / self._context.entry.data_baud
        self._wire.stream(packets, starts_s + self._config.active_s + _PROCESSING_S + sending_s)

    def _profiles(self, starts_s: FloatArray) -> list[ComplexArray]:
        """(channels, bins) for each frame."""
        config = self._config
        mean = self._mixer.counts(starts_s, 2**15).mean(axis=1, dtype=np.float32)
        chirps = mean[..., 0] if config.layout.real else mean.view(np.complex64)[..., 0]
        window = 2 * np.hanning(config.samples) / config.samples
        spectra = np.fft.fft(chirps * window, config.padded_samples) * self._signs[:, None]
        return list(spectra.astype(np.complex64))

    def _vital_signs_lab(self, profile: ComplexArray) -> tuple[_Tlvs, int]:
        bins, first = profile[-1, self._lab_bins], self._lab_bins.start
        self.meter.add(bins)
        reading, lab = self.meter.reading, np.zeros((), payloads.LAB)
        self._phase_rad += float(np.angle(bins[reading.bin] * np.exp(-1j * self._phase_rad)))
        lab["strongest_bin"] = lab["phase_bin"] = first + reading.bin
        lab["first_bin"], lab["last_bin"] = first, self._lab_bins[-1]
        lab["peak"], lab["phase_rad"] = abs(bins[reading.bin]), self._phase_rad
        for method in ("fft", "autocorrelation", "peak_count", "harmonic"):
            lab[f"heart_{method}"] = reading.heart_bpm
            lab[f"breathing_{method}"] = reading.breathing_bpm
        words = np.rint(bins.view(np.float32)).clip(-(2**15), 2**15 - 1).astype("<i2")
        return {payloads.LAB_STATISTICS: lab.tobytes(), payloads.RANGE_PROFILE: words.tobytes()}, 99

    def _demo(self, profile: ComplexArray) -> tuple[_Tlvs, int]:
        elevation, azimuth, speed_m_s, range_m, snr = self._detector.points(profile).T
        level_m = range_m * np.cos(elevation)
        xyz_m = [level_m * np.sin(azimuth), level_m * np.cos(azimuth), range_m * np.sin(elevation)]
        if self._version >> 24 >= 3:
            side_info = np.column_stack([100 * np.log10(snr), 0 * snr]).astype("<i2")
            tlvs = {payloads.POINTS: np.column_stack([*xyz_m, speed_m_s]).astype("<f4").tobytes()}
            tlvs |= {payloads.SIDE_INFO: side_info.tobytes()} if len(snr) else {}
        else:
            rows = np.column_stack([range_m / self._config.padded_bin_m, 0 * snr, 0 * snr])
            rows = np.column_stack([rows, 512 * np.column_stack(xyz_m)]).round().astype("<i2")
            tlvs = {payloads.POINTS: struct.pack("<HH", len(rows), 9) + rows.tobytes()}
        level = 512 * np.log2(1 + np.abs(profile)).mean(axis=0)
        return tlvs | {payloads.RANGE_PROFILE: level.astype("<u2").tobytes()}, len(snr)

    def _in_cabin(self, profile: ComplexArray) -> tuple[_Tlvs, int]:
        points = self._detector.points(profile)
        return {payloads.CABIN_POINTS: _compressed(points)} if len(points) else {}, len(points)

    def _vital_signs_tracking(self, profile: ComplexArray) -> tuple[_Tlvs, int]:
        points = self._detector.points(profile)
        self.meter.add(profile[0])
        tlvs = {payloads.COMPRESSED_POINTS: _compressed(points)} if len(points) else {}
        tlvs[payloads.PRESENCE] = struct.pack("<I", len(points) > 0)
        if self._count % _VITALS_EVERY == 0:
            reading, vitals = self.meter.reading, np.zeros((), payloads.VITALS)
            vitals["range_bin"], vitals["breathing_deviation"] = reading.bin, reading.deviation_rad
            vitals["heart_bpm"], vitals["breathing_bpm"] = reading.heart_bpm, reading.breathing_bpm
            tlvs[payloads.TRACK_VITALS] = vitals.tobytes()
        return tlvs, len(points)


def _compressed(points: FloatArray) -> bytes:
    packed = np.zeros(len(points), payloads.COMPRESSED_POINT)
    for name, values, scale in zip(packed.dtype.names or (), points.T, _SCALES, strict=True):
        limits = np.iinfo(packed[name].dtype)
        packed[name] = np.rint(values / scale).clip(limits.min, limits.max)
    return struct.pack("<5f", *_SCALES) + packed.tobytes()
