"""Faults that users of this hardware reported, one test each. Each names where it was reported."""

import struct
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from dsp.frontend import range_profiles
from dsp.signals import AdcFrames
from instruments.base.errors import DeviceError
from instruments.base.reading import ReadOptions
from instruments.transports.serial import SerialLink
from radar_fw.adc.frames import adc_frames, complete_frames
from radar_fw.adc.source import MemoryBytes
from radar_fw.chirp.cfg import read_cfg
from radar_fw.dca1000 import protocol
from radar_fw.dca1000.assembly import Assembler
from radar_fw.dca1000.card import Dca1000
from radar_fw.firmware.boot_pins import RelayPins
from radar_fw.firmware.bootloader import Bootloader
from radar_fw.firmware.image import read_image
from radar_fw.infineon.bgt60 import to_counts
from radar_fw.ti.console import Console
from radar_fw.tlv import payloads
from radar_fw.tlv.framing import MAGIC, Packet, encode_packet, parse_packets
from rig.capture.files import open_recording
from rig.shipped import CONFIGS

CFG = CONFIGS / "awr1642-vitals.cfg"
CONFIG = read_cfg(CFG)
BOARD = {"driver": "awr1642"}
STREAM = np.random.default_rng(0).bytes(5 * CONFIG.frame_bytes)
PACKETS = [
    protocol.encode_data(at // 1456 + 1, at, STREAM[at : at + 1456])
    for at in range(0, len(STREAM), 1456)
]


def demo_packet(tlvs, version=0x03050004, frame=1):
    return Packet(0, version, 0xA6843, frame, tlvs)


def edited_cfg(folder, old, new):
    (path := folder / "edited.cfg").write_text(CFG.read_text().replace(old, new))
    return path


def test_01_frames_do_not_begin_on_packet_boundaries():
    """OpenRadar issue 56."""
    (chunk,) = Assembler(CONFIG.frame_bytes).add(PACKETS)
    assert CONFIG.frame_bytes % 1456 and (chunk.data, chunk.samples) == (STREAM, 5)


def test_02_a_packet_that_two_frames_share_serves_both():
    """pyRadar issue 10."""
    assembler = Assembler(CONFIG.frame_bytes)
    chunks = [chunk for packet in PACKETS for chunk in assembler.add([packet])]
    assert (b"".join(c.data for c in chunks), sum(c.samples for c in chunks)) == (STREAM, 5)


def test_03_samples_are_signed():
    """OpenRadar issue 23."""
    adc = adc_frames(MemoryBytes(b"\x18\xfc" * (CONFIG.frame_bytes // 2)), CONFIG)
    assert (adc.read_chirps(0, 1) == -1000 - 1000j).all()


def test_04_the_demo_s_sample_swap_does_not_mirror_the_range(stand, tmp_path):
    """TI E2E thread 1287901."""
    adc = stand(BOARD).record(1)[0].recording.streams[0].data
    assert range_profiles(adc).iq.std(axis=0).sum(axis=1).argmax() < 16
    other = replace(CONFIG, layout=replace(CONFIG.layout, q_first=False))
    mirrored = adc_frames(MemoryBytes((tmp_path / "radar.bin").read_bytes()), other)
    assert range_profiles(mirrored).iq.std(axis=0).sum(axis=1).argmax() > 48


def test_05_a_rate_above_the_link_s_is_refused_and_an_overflow_reported(stand):
    """pyRadar issue 38."""
    with pytest.raises(ValueError, match=r"ethernet-rate: 17\.5 MB/s is more than"):
        stand({**BOARD, "config": "twente-activity", "packet_delay_us": 100})

    class Overflowing:
        def receive_many(self, timeout_s):
            return [bytes.fromhex("5aa50a008000aaee")]

    with pytest.raises(DeviceError, match="memory overflowed"):
        Dca1000(Overflowing(), None).check_status()


def test_06_the_card_listens_first_and_a_late_start_shifts_no_frame(stand):
    """mmwave-capture-std pull request 19."""
    with stand(BOARD).open() as radar:
        radar.start()
        first = next(filter(None, (radar.read() for _ in range(2000))))
    assert first.offset == 0
    (late,) = Assembler(CONFIG.frame_bytes).add(PACKETS[3:])
    runs = np.array([[late.offset], [len(late.data)]])
    assert complete_frames(*runs, CONFIG.frame_bytes, 5).tolist() == [False] * 2 + [True] * 3


def test_07_a_file_may_still_hold_packet_headers(tmp_path):
    """TI E2E thread 811382."""
    with_headers = b"".join(p[:4] + struct.pack("<I", len(p) - 10) + p[4:] for p in PACKETS)
    samples = []
    for name, data in (("a.bin", with_headers), ("b.bin", STREAM)):
        (tmp_path / name).write_bytes(data)
        recording = open_recording(tmp_path / name, ReadOptions(config=CFG))
        samples.append(recording.first("radar", AdcFrames).read_chirps(0, 5))
    assert len(samples[0]) == 5 and (samples[0] == samples[1]).all()


def test_08_a_console_without_a_prompt_is_cured_by_a_reset(stand, tmp_path):
    """TI_IWR6843AOP issue 2. Here a change of antennas hangs the second run."""
    bench = stand(BOARD)
    bench.record(0.2)
    config = edited_cfg(tmp_path, "channelCfg 15", "channelCfg 3")
    with bench.open(config=config) as radar:
        decoded, _ = bench.record(1, radar)
    assert "had to be reset" in decoded.recording.warnings[0]
    assert decoded.recording.streams[0].data.read_summed(0, 90).shape == (90, 2, 64)


def test_09_junk_in_the_line_buffer_spoils_no_command(stand):
    """ti_mmwave_rospkg issues 33 and 42."""
    bench = stand(BOARD)
    console = Console(link := SerialLink(bench.entry.port, 115_200), 30)
    link.write(b"\xf0AT")
    assert console.ask("sensorStop").outcome == "unknown"
    link.write(b"\xf0AT")
    assert link.read_until(b"AT", 30)
    console.close()
    assert bench.record(1)[0].samples > 90


def test_10_an_older_firmware_does_not_know_calibdata(stand, image, tmp_path):
    """ethz-asl/ti_mmwave_rospkg issue 5. Such a refusal ends in neither Done nor Error."""
    bench = stand(BOARD)
    bench.entry.flash(image("03.04.00.03"), bench.clock)
    assert bench.record(1)[0].samples > 90
    saving = edited_cfg(tmp_path, "calibData 0 0 0", "calibData 1 0 0x1f0000")
    refusal = r"edited.cfg, line 32: the radar refused .* is not recognized"
    with bench.open(config=saving) as radar, pytest.raises(DeviceError, match=refusal):
        radar.start()


def test_11_a_newer_firmware_insists_on_calibdata(stand, tmp_path):
    """AWR1843-Read-Data-Python-MMWAVE-SDK-3 issue 53."""
    bench = stand({**BOARD, "config": edited_cfg(tmp_path, "calibData 0 0 0", "")})
    console = Console(SerialLink(bench.entry.port, 115_200), 30)
    *_, last = (
        console.ask(line) for line in bench.entry.config_path.read_text().splitlines()[2:] if line
    )
    console.close()
    assert "Full configuration must be provided" in last.text
    assert bench.record(1)[0].samples > 90


def test_12_the_version_chooses_the_layout_of_points():
    """AWR1642-Read-Data-Python-MMWAVE-SDK-2 issue 41."""
    new = {1: struct.pack("<4f", 0.3, 1.5, 0, 0)}
    old = {1: struct.pack("<4H4h", 1, 9, 0, 0, 0, 154, 768, 0)}
    for packet in (demo_packet(new), demo_packet(old, version=0x02010004)):
        assert payloads.points(packet, "demo")[0, :2] == pytest.approx([0.3, 1.5], abs=0.01)
    assert payloads.points(demo_packet(new, version=0x02010004), "demo") is None


def test_13_the_header_of_the_14xx_is_shorter():
    """mmwave-decoder issue 3."""
    head = MAGIC + struct.pack("<7I", 0x02010004, 64, 0xA1443, 5, 0, 0, 1)
    (packet,) = parse_packets(head + struct.pack("<II", 2, 4) + b"abcd" + b"\x0f" * 16)
    assert packet.tlvs == {2: b"abcd"}


def test_14_a_lost_byte_costs_one_packet():
    """TI E2E thread 944185."""
    sent = [encode_packet(demo_packet({1: bytes(16), 2: bytes(64)}, frame=n)) for n in range(3)]
    for lost in range(8, 72):
        found = parse_packets(sent[0] + sent[1][:lost] + sent[1][lost + 1 :] + sent[2])
        assert [packet.frame for packet in found if packet.whole] == [0, 2]


def test_15_points_that_are_not_numbers_are_left_out():
    """TI E2E thread 1243599."""
    points = struct.pack("<12f", np.nan, 1, 0, 0, 0, 1, 0, 0, 0, np.inf, 0, 0)
    assert payloads.points(demo_packet({1: points}), "demo")[:, :3].tolist() == [[0, 1, 0]]


def test_16_a_refused_close_fails_the_flash(stand, image):
    """TI E2E thread 853175."""
    bench, sound = stand(BOARD), read_image(image())
    relay, link = SerialLink(bench.entry.relay_port, 9600), SerialLink(bench.entry.port, 115_200)
    RelayPins(relay, bench.clock).restart(flashing=True)
    bootloader = Bootloader(link, 30)
    bootloader.connect()
    with pytest.raises(DeviceError, match=r"refused close.*flash again"):
        bootloader.write(replace(sound, data=sound.data[:-1] + b"?"))
    relay.close()
    link.close()


def test_17_an_image_that_does_not_run_is_not_called_flashed(stand, image):
    """TI E2E thread 1128173."""
    bench = stand({**BOARD, "timeout_s": 3})
    with pytest.raises(DeviceError, match="was written, but it does not run"):
        bench.entry.flash(image(core=0xD5510000), bench.clock)


def test_18_the_xethru_driver_needs_no_binary_of_the_vendor_s():
    """Novelda Legacy-SW issue 4."""
    code = (
        "import sys, numpy, serial; before = set(sys.modules); import radar_fw.xethru.x4;"
        "print(*{name.split('.')[0] for name in set(sys.modules) - before}"
        " - sys.stdlib_module_names)"
    )
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert set(loaded.decode().split()) - {"numpy"} == {"dsp", "instruments", "radar_fw"}


def test_19_every_scale_of_infineon_s_sdk_gives_the_same_counts():
    """Infineon community thread 662329."""
    counts = np.array([0, 1883, 1900, 2047, 4095])
    for scaled in (counts, counts / 4095, 2 * counts / 4095 - 1):
        assert to_counts(scaled.astype(np.float32)).tolist() == counts.tolist()
