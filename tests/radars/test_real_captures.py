"""Bytes that real radars and a real capture card sent."""

import random
import struct
from dataclasses import replace

import numpy as np
import pytest

from dsp.frontend import range_profiles
from dsp.signals import RadarSignal, Readings
from radar_fw.adc.frames import adc_frames
from radar_fw.adc.source import FileBytes, MemoryBytes
from radar_fw.chirp.cfg import read_cfg
from radar_fw.chirp.config import SampleLayout
from radar_fw.dca1000 import protocol
from radar_fw.dca1000.assembly import Assembler
from radar_fw.dca1000.card import Dca1000
from radar_fw.infineon.bgt60 import to_counts
from radar_fw.tlv import payloads
from radar_fw.tlv.framing import PacketScanner, encode_packet, parse_packets
from radar_fw.tlv.streams import unpack
from radar_fw.xethru import framing, messages
from radar_fw.xethru.streams import radar_signal
from rig.shipped import CONFIGS

UART_FILES = {
    "vital-signs.bin": (248, "vital_signs_lab"),
    "vital-signs-cut-packets.bin": (3096, "vital_signs_lab"),
    "demo-sdk2-iwr1443.dat": (301, "demo"),
    "demo-sdk3-iwr6843.bin": (23, "demo"),
}


def datagrams(path, port):
    data, at = path.read_bytes(), 24
    while at < len(data):
        (length,) = struct.unpack_from("<I", data, at + 8)
        destination, udp_length = struct.unpack_from(">HH", data, at + 16 + 36)
        if destination == port:
            yield data[at + 16 + 42 : at + 16 + 34 + udp_length]
        at += 16 + length


def strongest_rate(iq, rate_hz):
    phase = np.unwrap(np.angle(iq))
    spectrum = abs(np.fft.rfft((phase - phase.mean()) * np.hanning(len(phase)), 2**15))
    rates = 60 * np.fft.rfftfreq(2**15, 1 / rate_hz)
    return rates[np.argmax(spectrum * (rates > 8))]


def test_every_reply_of_a_real_card_parses_and_encodes_back(real_data):
    sent = list(datagrams(real_data / "dca1000/commands.pcap", 4096))
    replies = [protocol.parse_reply(datagram) for datagram in sent]
    assert [reply.code for reply in replies] == [1, 2, 5, 6, 11, 3, 4, 9, 10, 14]
    assert protocol.version_text(replies[-1].status) == "2.8"
    assert [protocol.encode_reply(*reply) for reply in replies] == sent


@pytest.mark.parametrize("seed", [None, 1, 2, 3])
def test_a_real_frame_has_the_samples_that_its_authors_list(real_data, seed):
    sent = list(datagrams(real_data / "dca1000/one-frame.pcap", 4098))
    assert [protocol.encode_data(*protocol.parse_data(each)) for each in sent] == sent
    batches = [sent]
    if seed:
        mixed = random.Random(seed).sample(sent + sent[:4], len(sent) + 4)
        batches = [mixed[:seed], mixed[seed:9], mixed[9:]]
    assembler, frame = Assembler(16384), bytearray(16384)
    for chunk in (chunk for batch in batches for chunk in assembler.add(batch)):
        frame[chunk.offset : chunk.offset + len(chunk.data)] = chunk.data

    config = replace(read_cfg(CONFIGS / "awr1642-vitals.cfg"), samples=256)
    chirps = adc_frames(MemoryBytes(frame), config).read_chirps(0, 1)
    # From the tests of mmwave-capture-std, where the capture comes from.
    assert chirps.ravel()[[415, 1736, 4065]].tolist() == [-88 + 193j, -127 - 238j, 223 + 120j]
    power = (abs(np.fft.fft(chirps * np.hanning(256))) ** 2).sum(axis=(0, 1, 2))
    assert power[3:64].sum() > 1000 * power[-63:-2].sum()


def test_all_receivers_of_a_real_capture_show_its_breathing(real_data):
    folder = real_data / "dca1000/person"
    adc = adc_frames(FileBytes(folder / "adc_data.bin"), read_cfg(folder / "radar.cfg"))
    iq = range_profiles(adc).iq
    chest = iq[:, iq.std(axis=0).sum(axis=1).argmax()]
    assert [strongest_rate(each, 20) for each in chest.T] == pytest.approx([15.2] * 4, abs=0.5)


@pytest.mark.parametrize("name", UART_FILES)
def test_real_uart_bytes_give_the_same_packets_whole_and_in_pieces(real_data, in_pieces, name):
    data = (real_data / "ti-uart" / name).read_bytes()
    packets = parse_packets(data)
    assert (len(packets), payloads.detect_firmware(packets)) == UART_FILES[name]
    assert all(in_pieces(PacketScanner(), data, seed) == packets for seed in range(3))


def test_cut_packets_still_give_the_breathing_rate(real_data):
    packets = parse_packets((real_data / "ti-uart/vital-signs-cut-packets.bin").read_bytes())
    recording = unpack(packets[1450:2200], 20).recording
    assert strongest_rate(recording.first("radar", RadarSignal).iq[:, 0, 0], 20) == pytest.approx(
        21.1, abs=0.2
    )
    reported = recording.first("reported_breathing_rate", Readings).values
    assert np.nanmedian(reported) == pytest.approx(21.1, abs=0.1)


def test_the_lab_s_range_profile_has_the_phase_that_its_firmware_reports(real_data):
    packets = parse_packets((real_data / "ti-uart/vital-signs.bin").read_bytes())
    lab = np.frombuffer(b"".join(map(payloads.lab_statistics, packets)), payloads.LAB)
    swapped = [
        replace(
            p, tlvs={**p.tlvs, 2: np.frombuffer(p.tlvs[2], "<i2").reshape(-1, 2)[:, ::-1].tobytes()}
        )
        for p in packets
    ]
    for either_order in (packets, swapped):
        iq = unpack(either_order, 20).recording.first("radar", RadarSignal).iq
        echo = iq[np.arange(len(lab)), lab["phase_bin"] - lab["first_bin"], 0]
        assert np.median(abs(np.angle(echo * np.exp(-1j * lab["phase_rad"])))) < 0.01


def test_the_encoder_rebuilds_a_real_packet(real_data):
    data = (real_data / "ti-uart/vital-signs.bin").read_bytes()
    assert encode_packet(parse_packets(data)[0], points=99)[:260] == data[:260]


@pytest.mark.parametrize("name", ["demo-sdk2-iwr1443.dat", "demo-sdk3-iwr6843.bin"])
def test_real_point_clouds_have_the_count_in_their_header(real_data, name):
    data = (real_data / "ti-uart" / name).read_bytes()
    packets = parse_packets(data)
    starts = [0, *(packet.end for packet in packets[:-1])]
    for start, packet in zip(starts, packets, strict=True):
        if packet.whole:
            points = payloads.points(packet, "demo")
            assert len(points) == struct.unpack_from("<I", data, start + 28)[0]
            assert (points[:, 1] >= 0).all() and np.linalg.norm(points[:, :3], axis=1).max() < 30


def test_real_xethru_records_decode_from_the_wire_in_pieces(real_data, in_pieces):
    data = next((real_data / "xethru").glob("*.dat")).read_bytes()
    records = [b"\x50\x0c\0\0\0" + data[at : at + 456] for at in range(0, len(data), 456)]
    wire = b"".join(map(framing.encode_unescaped, records))
    found = in_pieces(framing.MessageScanner(), wire, 0)
    assert [message.data for message in found] == records

    radar = radar_signal([messages.parse_message(record) for record in records], 17)
    assert radar.iq.shape == (514, 54, 1) and radar.complete is None
    assert (radar.bin_length_m, radar.carrier_hz) == pytest.approx((0.05144, 7.29e9), rel=1e-4)
    # Where the echo's envelope moves away, its phase must grow.
    moving = radar.iq[..., 0] - radar.iq[..., 0].mean(axis=0)
    size = abs(moving)
    away = -(np.diff(size, axis=0) * np.gradient(size[1:] + size[:-1], axis=1)).sum(axis=1)
    turn = (moving[1:] * moving[:-1].conj()).imag.sum(axis=1)
    assert np.corrcoef(away, turn)[0, 1] > 0.15


@pytest.mark.parametrize("scaled", [lambda c: c, lambda c: c / 4095, lambda c: 2 * c / 4095 - 1])
def test_real_infineon_counts_come_back_from_every_scale(real_data, scaled):
    counts = np.load(real_data / "infineon/recording/RadarIfxAvian_00/radar.npy")[0]
    assert (to_counts(scaled(counts.astype(np.float32))) == counts).all()


def test_the_card_s_driver_follows_a_real_session_and_repeats_a_lost_request(real_data):
    replies = list(datagrams(real_data / "dca1000/one-frame.pcap", 4096))
    finished = replies.pop()

    class Replay:
        """Deaf to the fourth request, and sends a status before each reply."""

        name = "card"

        def __init__(self):
            self.asked, self.waiting = [], []

        def send(self, request):
            self.asked.append(protocol.parse_request(request).code)
            if len(self.asked) != 4:
                self.waiting += [finished, replies.pop(0)]

        def receive_many(self, timeout_s):
            arrived, self.waiting = self.waiting, []
            return arrived

        def discard_input(self):
            pass

    link = Replay()
    Dca1000(link, link, timeout_s=0.9).start(SampleLayout())
    assert (link.asked, replies) == ([9, 1, 3, 11, 11, 5], [])
