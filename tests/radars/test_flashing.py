"""Images, the bootloader, and `rig flash`."""

import hashlib
import struct
import zlib

import pytest
from typer.testing import CliRunner

from instruments.base.errors import DeviceError, InputError
from instruments.transports.serial import SerialLink
from radar_fw.firmware import boot_pins, bootloader
from radar_fw.firmware.image import Flashed, read_image
from rig.bench.devices.ti import TiEntry
from rig.cli.main import build_app

BOARD = {"driver": "awr1642"}


def resealed(data):
    return data[:-4] + struct.pack("<I", zlib.crc32(data[:-4]))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: b"\x7fELF" + data[4:], "not a meta image"),
        (lambda data: b"", "not a meta image"),
        (lambda data: data[:500], "has 500 bytes, but its header says 1,028"),
        (lambda data: data[:-4], "lacks its final CRC"),
        (lambda data: data[:99] + b"x" + data[100:], "CRC does not match"),
        (lambda data: resealed(data.replace(b"MEND", b"XEND")), "does not end with MEND"),
        (lambda data: resealed(data[:32] + b"\xff\xff" + data[34:]), "lies outside the file"),
        (lambda data: data + bytes(2**20), "only images under"),
    ],
)
def test_a_bad_image_is_refused_with_its_cure(image, damage, message):
    path = image()
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(InputError, match=f"{path.name}: .*{message}"):
        read_image(path)


def test_bootloader_packets_match_real_traces():
    assert (bootloader.SYNC + bootloader.packet(b"\x20")).hex(" ") == "aa 00 03 20 20"
    assert bootloader.packet(bootloader.ACK).hex(" ") == "00 04 cc 00 cc"
    assert bootloader.packet(bootloader.NACK).hex(" ") == "00 04 33 00 33"


def test_an_interrupted_flash_leaves_a_dead_board_and_can_be_repeated(stand, image):
    bench, path = stand(BOARD), image("03.06.00.00")

    def interrupt(written):
        if written > 400:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        bench.entry.flash(path, bench.clock, progress=interrupt)
    with bench.open(timeout_s=0.3) as radar, pytest.raises(DeviceError):
        radar.identify()
    flashed = bench.entry.flash(path, bench.clock)
    assert flashed == Flashed(hashlib.sha256(path.read_bytes()).hexdigest(), "03.06.00.00")
    assert bench.record(1)[0].samples > 90


def test_without_a_relay_a_person_is_asked_and_a_run_is_refused(stand, image):
    bench, asked = stand(BOARD), []
    relay = SerialLink(bench.entry.relay_port, boot_pins.RELAY_BAUD)

    def person(instruction):
        asked.append(instruction)
        boot_pins.RelayPins(relay, bench.clock).restart(flashing="101" in instruction)

    entry = bench.entry.model_copy(update={"relay_port": None})
    assert entry.flash(image(), bench.clock, boot_pins.HandPins(person)).version == "03.06.00.00"
    relay.close()
    assert asked == [f"Set SOP2..0 to {pins} and reset the board" for pins in ("101", "001")]
    with pytest.raises(InputError, match="relay_port"):
        entry.check_firmware(image())
    TiEntry(**BOARD).check_firmware(image())


def test_wrong_boot_pins_are_named(stand, image):
    bench = stand(BOARD)
    entry = bench.entry.model_copy(update={"relay_port": None, "timeout_s": 0.2})
    with pytest.raises(DeviceError, match="no bootloader answers; set the boot pins"):
        entry.flash(image(), bench.clock, boot_pins.HandPins(lambda _: None))


def test_rig_flash_writes_to_the_twin_and_says_so(image, write_yaml):
    def flash(*arguments):
        return CliRunner().invoke(build_app(), ["flash", str(image()), *map(str, arguments)])

    bench = write_yaml("bench.yaml", {"name": "b", "devices": {"radar": BOARD}, "emulate": {}})
    assert "radar (emulated) now runs SDK 03.06.00.00" in flash("--bench", bench).output
    assert "1,028 bytes for MSS; CRC good" in flash("--check").output
    assert "has no TI radar" in str(flash("--bench", "twin-xethru").exception)
    assert "TI radars: radar" in str(flash("--radar", "rader").exception)
