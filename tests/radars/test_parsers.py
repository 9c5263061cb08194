"""Properties of the parsers, on made-up and damaged bytes."""

import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dsp.signals import Readings
from radar_fw.adc.frames import complete_frames
from radar_fw.counters import timeline
from radar_fw.dca1000 import protocol
from radar_fw.dca1000.assembly import Assembler
from radar_fw.tlv import payloads
from radar_fw.tlv.framing import MAGIC, Packet, PacketScanner, encode_packet, parse_packets
from radar_fw.tlv.streams import unpack
from radar_fw.xethru import framing, messages
from radar_fw.xethru.streams import radar_signal

seeded = settings(max_examples=80, derandomize=True, deadline=None, database=None)
edits = st.lists(
    st.tuples(st.integers(0, 2000), st.integers(0, 9), st.binary(max_size=9)), max_size=6
)
flags = st.lists(st.sampled_from([0, 1, 0x7C, 0x7D, 0x7E, 0x7F]), max_size=24).map(bytes)


def damaged(data, changes):
    for place, removed, inserted in changes:
        at = place % len(data)
        data = data[:at] + inserted + data[at + removed :]
    return data


def packet(frame, tlvs, **more):
    return encode_packet(Packet(0, 0x03050004, 0xA6843, frame, tlvs, **more))


def vitals(heart_bpm, breathing_bpm, deviation=0.1):
    return struct.pack("<2H3f", 0, 9, deviation, heart_bpm, breathing_bpm) + bytes(120)


SCALES = struct.pack("<5f", 0.01, 0.01, 0.00028, 0.00025, 0.04)
CLOUD = SCALES + struct.pack("<2bh2H", 20, -40, 357, 4800, 2500)
KINDS = [
    ({1: bytes(32), 7: bytes(8), 2: bytes(16)}, False),
    ({6: bytes(128), 2: bytes(16)}, False),
    ({1020: CLOUD, 1040: vitals(70, 14)}, False),
    ({6: CLOUD}, True),
]


@seeded
@given(st.sampled_from(KINDS), edits, st.integers(0, 99))
def test_damaged_ti_packets_never_raise_and_portions_do_not_matter(in_pieces, kind, changes, seed):
    sent = [packet(frame, kind[0], in_cabin=kind[1]) for frame in range(12)]
    data = damaged(b"".join(sent), changes)
    found = parse_packets(data)
    assert in_pieces(PacketScanner(), data, seed, longest=40) == found
    untouched = {frame for frame, each in enumerate(sent) if each in data}
    assert untouched <= {each.frame for each in found if each.whole}
    assert len(unpack(found, 20).timeline.kept) >= len(untouched) - 4


@seeded
@given(st.lists(st.tuples(st.booleans(), flags), max_size=6), flags, st.integers(0, 99))
def test_xethru_messages_survive_flags_in_their_data_and_junk_before(in_pieces, sent, junk, seed):
    sent = [
        (plain, b"\x50" + (data.replace(b"\x7c", b"") if plain else data)) for plain, data in sent
    ]
    wire = b"".join((framing.encode_unescaped if plain else framing.encode)(d) for plain, d in sent)
    found = in_pieces(framing.MessageScanner(), wire, seed, longest=9)
    assert [message.data for message in found] == [data for _, data in sent]
    whole = framing.MessageScanner().feed(junk + wire, final=True)
    assert in_pieces(framing.MessageScanner(), junk + wire, seed, longest=9) == whole


@seeded
@given(edits)
def test_damaged_xethru_frames_spare_the_others(changes):
    heads = (messages.FLOAT_FRAME + struct.pack("<3I", 0, n, 16) for n in range(12))
    sent = [framing.encode_unescaped(head + np.ones(16, "<f4").tobytes()) for head in heads]
    data = damaged(b"".join(sent), changes)
    parsed = (messages.parse_message(m.data) for m in framing.MessageScanner().feed(data, True))
    frames = [frame for frame in parsed if isinstance(frame, messages.Frame)]
    assert {n for n, each in enumerate(sent) if each in data} <= {f.counter for f in frames}
    assert abs(radar_signal(frames, 17).iq).max() < 200


@pytest.mark.parametrize("bins", [28, 60])
def test_a_xethru_frame_may_have_a_length_that_looks_like_a_flag(bins):
    data = b"\x50" + bytes(bins // 28 * 256 + 0x7B)
    wire = b"\x7c" + framing.encode_unescaped(data) * 2
    assert [m.data for m in framing.MessageScanner().feed(wire, final=True)] == [data] * 2


def test_xethru_packets_match_novelda_s_examples():
    rate = messages.SET + struct.pack("<If", messages.Parameter.FRAME_RATE, 20)
    assert framing.encode(rate).hex(" ") == "7d 50 10 10 00 00 00 00 00 a0 41 cc 7e"
    assert framing.encode(messages.RESET).hex(" ") == "7d 22 5f 7e"
    assert framing.encode(messages.ACK).hex(" ") == "7d 10 6d 7e"


def test_a_xethru_reports_a_rate_only_in_a_breathing_state():
    def report(output, layout, *values):
        return messages.parse_message(struct.pack(f"<BI{layout}", 0x50, output, *values))

    assert report(0x2375FE26, "3I2fI", 1, 0, 14, 1, 0, 9) == messages.ReportedRates(14)
    assert report(0x2375A16C, "2I2fI2f", 1, 1, 14.5, 1, 9, 0, 0) == messages.ReportedRates(0)
    assert report(0x20020102, "2I10f", 1, 7, 12, 1, 1, 66, *[0] * 6) == messages.ReportedRates(
        12, 66
    )


@seeded
@given(st.lists(st.integers(0, 39), max_size=60), st.integers(1, 9), st.integers(500, 4000))
def test_card_packets_land_once_in_their_place_in_any_order(order, batch, frame_bytes):
    size = protocol.PAYLOAD_BYTES
    sent = [protocol.encode_data(n + 1, n * size, bytes([n + 1]) * size) for n in order]
    assembler = Assembler(frame_bytes)
    chunks = [c for at in range(0, len(sent), batch) for c in assembler.add(sent[at : at + batch])]
    file = np.zeros(40 * size, np.int64)
    for chunk in chunks:
        file[chunk.offset : chunk.offset + len(chunk.data)] += np.frombuffer(chunk.data, np.uint8)
    assert (file == np.repeat([(n + 1) * (n in order) for n in range(40)], size)).all()

    frames = len(file) // frame_bytes
    runs = np.array([(c.offset, len(c.data)) for c in chunks], np.int64).reshape(-1, 2).T
    arrived = file[: frames * frame_bytes].reshape(frames, -1).all(axis=1)
    assert (complete_frames(*runs, frame_bytes, frames) == arrived).all()


def test_a_damaged_byte_count_does_not_throw_the_card_s_stream_ahead():
    offsets = [0, 1456 + 1456 * 2**16, 2912]
    sent = [protocol.encode_data(n + 1, at, bytes(1456)) for n, at in enumerate(offsets)]
    assert [chunk.offset for chunk in Assembler(100).add(sent)] == [0, 2912]


def test_card_requests_have_the_bytes_that_other_clients_send():
    settings = protocol.encode_request(3, protocol.fpga_settings(lanes=2, bits=16))
    assert settings.hex(" ") == "5a a5 03 00 06 00 01 02 01 02 03 1e aa ee"
    assert protocol.packet_settings(25).hex(" ") == "be 05 35 0c 00 00"


@pytest.mark.parametrize(
    ("counters", "frames", "restarts"),
    [
        ([5, 6, 7, 20, 21, 22], [0, 1, 2, 15, 16, 17], []),
        ([5, 6, 6, 8, 7, 9], [0, 1, 2, 3, 4], []),
        ([2**32 - 3, 2**32 - 2, 2**32 - 1, 0, 1, 2], [0, 1, 2, 3, 4, 5], []),
        ([5, 6, 7, 2**24 + 8, 9, 10, 11], [0, 1, 2, 4, 5, 6], []),
        ([90, 91, 92, 1, 2, 3], [0, 1, 2, 3, 4, 5], [3]),
        ([1, 2, 3, 10**9, 10**9 + 1, 10**9 + 2], [0, 1, 2, 3, 4, 5], [3]),
        ([], [], []),
    ],
    ids=["gap", "repeat-and-swap", "wrap", "damaged", "restart", "leap", "none"],
)
def test_frames_are_placed_by_their_counters(counters, frames, restarts):
    line = timeline(np.array(counters, np.int64))
    assert (line.frames.tolist(), line.restarts.tolist()) == (frames, restarts)


def test_the_in_cabin_header_is_read_as_ti_describes_it():
    head = MAGIC + struct.pack("<9IH", 0x03050004, 84, 0xA6843, 7, 0, 11, 22, 33, 44, 1)
    total = sum(struct.unpack("<23H", head))
    checksum = struct.pack("<H", ~(total + (total >> 16)) & 0xFFFF)
    (found,) = parse_packets(head + checksum + struct.pack("<II", 6, 36) + CLOUD)
    assert (found.frame, payloads.detect_firmware([found])) == (7, "in_cabin")
    expected = [-0.45799, 1.08324, 0.23840, 0.09996, 20]
    assert payloads.points(found, "in_cabin")[0] == pytest.approx(expected, abs=1e-4)


def test_tracked_vitals_put_the_heart_first_and_give_no_rate_for_nobody():
    reports = [vitals(70, 14), vitals(0, 15), vitals(70, 14, deviation=0)]
    data = b"".join(packet(frame, {1040: each}) for frame, each in enumerate(reports))
    recording = unpack(parse_packets(data), 10).recording
    heart = recording.first("reported_heart_rate", Readings)
    np.testing.assert_equal(heart.values, [70, np.nan, np.nan])
    np.testing.assert_equal(recording.first("reported_breathing_rate", Readings).values[1], 15)
    assert heart.times_s.tolist() == [0, 0.1, 0.2]


def test_the_lab_of_the_14xx_numbers_its_tlvs_from_zero():
    sent = (Packet(0, 0x01020005, 0xA1443, n, {0: bytes(128), 1: bytes(16)}) for n in range(3))
    radar = unpack(parse_packets(b"".join(map(encode_packet, sent))), 20).recording.streams[0]
    assert radar.data.iq.shape == (3, 4, 1)
