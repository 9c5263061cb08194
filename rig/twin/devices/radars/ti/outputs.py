"""What TI's firmwares make of each frame, and send on the data UART."""

from __future__ import annotations

import struct
from collections.abc import Iterator

import numpy as np

from dsp.signals import ComplexArray, FloatArray
from radar_fw.tlv import payloads
from radar_fw.tlv.framing import Packet, encode_packet
from rig.twin.devices.radars.fmcw import Mixer
from rig.twin.devices.radars.meter import RateMeter
from rig.twin.devices.radars.receiver import FrameSource
from rig.twin.devices.radars.ti.array import virtual_array
from rig.twin.devices.radars.ti.chips import Chip
from rig.twin.devices.radars.ti.detector import Detector
from rig.twin.devices.radars.ti.firmware.console import Setup
from rig.twin.devices.radars.ti.seats import SeatClassifier
from rig.twin.emulator import Context
from rig.twin.wires.serial import SerialWire

_PROCESSING_S = 0.004
_SCALES = (0.01, 0.01, 0.00028, 0.00025, 0.04)  # as a real in-cabin demo sends them
_VITALS_EVERY = 15  # frames
_SDK3_DATA_BAUD = 921_600
_PLATFORM_WORDS = {"vital_signs_lab": 0xA1642, "low_power_in_cabin": 0xA6432}  # on any chip
_INTRUSION, _SEAT_BELT_REMINDER = 0, 1  # of `runningMode`
_CERTAIN = 128  # a probability of 1
_Tlvs = dict[int, bytes]


class UartOutput:
    """Has one method for each firmware. `version` is the SDK's, as in `03.05.00.04`."""

    def __init__(
        self,
        context: Context,
        wire: SerialWire,
        chip: Chip,
        setup: Setup,
        mixer: Mixer,
        version: str,
        numbers: Iterator[int],
    ) -> None:
        self._context, self._wire, self._numbers = context, wire, numbers
        self._setup, self._config, self._mixer = setup, setup.chirps, mixer
        self._low_power = chip.platform.startswith("XWRL")
        self._output = context.entry.output
        if self._low_power and self._output == "in_cabin":
            self._output = "low_power_in_cabin"
        self._version = int.from_bytes(bytes(int(part) for part in version.split(".")), "big")
        self._platform = _PLATFORM_WORDS.get(self._output, chip.platform_word)
        self._baud = setup.data_baud or context.entry.data_baud or _SDK3_DATA_BAUD
        array = virtual_array(chip, setup)
        self._signs = array.channel_signs.astype(np.float32)
        places = array.channel_places
        if self._output == "demo" and context.entry.driver == "iwr6843isk":
            places = _as_the_demo_assumes(places, len(self._config.receivers))
        self._detector = Detector(self._config, places)
        self._meter = RateMeter(self._config.frame_rate_hz)
        self._seats = SeatClassifier(setup, places)
        self._phase_rad, self._count = 0.0, 0
        self._frames = FrameSource(context, self._profiles)
        self.awaited = True  # whether the twin's time waits for the host to read the packets

    def forget(self) -> None:
        """Drop what the firmware has seen of the last scene."""
        self._meter.forget()
        self._seats.forget()

    def send(self, starts_s: FloatArray) -> None:
        packets = []
        for profile in self._frames(starts_s):
            self._count += 1
            tlvs, points = getattr(self, f"_{self._output}")(profile)
            number, cabin = next(self._numbers) % 2**32, self._output == "in_cabin"
            packet = Packet(0, self._version, self._platform, number, tlvs, in_cabin=cabin)
            packets.append(encode_packet(packet, points, padding=self._count % 251))
        sending_s = 10 * np.array([len(packet) for packet in packets]) / self._baud
        ready_s = starts_s + self._config.active_s + _PROCESSING_S + sending_s
        self._wire.stream(packets, ready_s, self.awaited)

    def _profiles(self, starts_s: FloatArray) -> list[ComplexArray]:
        """(channels, bins) for each frame."""
        config = self._config
        mean = self._mixer.counts(starts_s, 2**15).mean(axis=1, dtype=np.float32)
        chirps = mean[..., 0] if config.layout.real else mean.view(np.complex64)[..., 0]
        window = 2 * np.hanning(config.samples) / config.samples
        spectra = np.fft.fft(chirps * window, config.padded_samples) * self._signs[:, None]
        return list(spectra.astype(np.complex64))

    def _vital_signs_lab(self, profile: ComplexArray) -> tuple[_Tlvs, int]:
        zone_m = np.array(self._setup.latest("vitalSignsCfg")[:2])
        edges = (zone_m / self._config.padded_bin_m).clip(0, profile.shape[1] - 1)
        first, last = np.maximum.accumulate(edges).astype(int)
        bins = profile[-1, first : last + 1]
        self._meter.add(bins)
        reading, lab = self._meter.reading, np.zeros((), payloads.LAB)
        self._phase_rad += float(np.angle(bins[reading.bin] * np.exp(-1j * self._phase_rad)))
        lab["strongest_bin"] = lab["phase_bin"] = first + reading.bin
        lab["first_bin"], lab["last_bin"] = first, last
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
        if self._low_power:  # of real samples, half the spectrum is a mirror image
            magnitude = np.abs(profile[:, : profile.shape[1] // 2]).sum(axis=0)
            return tlvs | {payloads.RANGE_PROFILE: magnitude.astype("<u4").tobytes()}, len(snr)
        level = 512 * np.log2(1 + np.abs(profile)).mean(axis=0)
        return tlvs | {payloads.RANGE_PROFILE: level.astype("<u2").tobytes()}, len(snr)

    def _in_cabin(self, profile: ComplexArray) -> tuple[_Tlvs, int]:
        points = self._detector.points(profile)
        return {payloads.CABIN_POINTS: _compressed(points)} if len(points) else {}, len(points)

    def _low_power_in_cabin(self, profile: ComplexArray) -> tuple[_Tlvs, int]:
        points = self._detector.points(profile)
        points[:, 4] = 10 * np.log10(points[:, 4])
        tlvs = {payloads.LOW_POWER_CABIN_POINTS: _compressed(points)} if len(points) else {}
        classes = np.array(self._seats.classes, np.intp)  # results lag a frame
        pose = self._context.world.pose(self._context.name)
        self._seats.add(profile / self._mixer.counts_per_unit(2**15), pose)
        mode = self._setup.latest("runningMode")[:1]
        if mode in ((), (_INTRUSION,)):
            levels, decisions = classes.astype("<f4"), (classes > 0).astype("u1")
            count = struct.pack("<i", len(classes))
            tlvs[payloads.INTRUSION] = count + levels.tobytes() + decisions.tobytes()
        elif len(classes):
            one_hot = np.eye(2 if mode == (_SEAT_BELT_REMINDER,) else 3, dtype="u1")
            rows = one_hot[classes.clip(max=len(one_hot) - 1)]
            tlvs[payloads.ZONE_CLASSES] = (_CERTAIN * rows).tobytes()
        return tlvs, len(points)

    def _vital_signs_tracking(self, profile: ComplexArray) -> tuple[_Tlvs, int]:
        points = self._detector.points(profile)
        self._meter.add(profile[0])
        tlvs = {payloads.COMPRESSED_POINTS: _compressed(points)} if len(points) else {}
        tlvs[payloads.PRESENCE] = struct.pack("<I", len(points) > 0)
        if self._count % _VITALS_EVERY == 0:
            reading, vitals = self._meter.reading, np.zeros((), payloads.VITALS)
            vitals["range_bin"], vitals["breathing_deviation"] = reading.bin, reading.deviation_rad
            vitals["heart_bpm"], vitals["breathing_bpm"] = reading.heart_bpm, reading.breathing_bpm
            tlvs[payloads.TRACK_VITALS] = vitals.tobytes()
        return tlvs, len(points)


def _as_the_demo_assumes(places: FloatArray, receivers: int) -> FloatArray:
    """aoaprocdsp.c takes the first two chirps for the azimuth row, whichever antennas they used."""
    by_chirp = places.reshape(-1, receivers, 2)
    in_its_order = sorted(by_chirp, key=lambda chirp: (-chirp[0, 1], chirp[0, 0]))
    return np.concatenate(in_its_order)


def _compressed(points: FloatArray) -> bytes:
    packed = np.zeros(len(points), payloads.COMPRESSED_POINT)
    for name, values, scale in zip(packed.dtype.names or (), points.T, _SCALES, strict=True):
        limits = np.iinfo(packed[name].dtype)
        packed[name] = np.rint(values / scale).clip(limits.min, limits.max)
    return struct.pack("<5f", *_SCALES) + packed.tobytes()
