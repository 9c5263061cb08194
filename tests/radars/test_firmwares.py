"""The emulated firmwares and the driver's rules, which were written apart, against each other."""

import random
import re

import pytest
from typer.testing import CliRunner

from instruments.base.errors import InputError
from radar_fw.ti.replies import parse_reply
from rig.bench import ti_config
from rig.bench.model import load_bench
from rig.cli.main import build_app
from rig.shipped import CONFIGS
from rig.twin.devices.radars.ti.chips import CHIPS
from rig.twin.devices.radars.ti.firmware.builds import build_for
from rig.twin.devices.radars.ti.firmware.low_power import LowPowerConsole
from rig.twin.devices.radars.ti.firmware.sdk3 import Sdk3Console

AWR1642, ISK, AOP, L6844 = "awr1642", "iwr6843isk", "awr6843aop", "awrl6844"
SHIPPED = {
    "awr1642-activity": ("adc", AWR1642),
    "awr1642-vital-signs-lab": ("vital_signs_lab", AWR1642),
    "awr1642-vitals": ("adc", AWR1642),
    "awr6843aop-in-cabin": ("in_cabin", AOP),
    "awr6843aop-vital-signs-tracking": ("vital_signs_tracking", AOP),
    "awr6843aop-vitals": ("adc", AOP),
    "awrl6844-in-cabin": ("in_cabin", L6844),
    "awrl6844-vitals": ("adc", L6844),
    "chalmers": ("adc", AWR1642),
    "iee": ("adc", AWR1642),
    "chalmers-heart-sounds": ("adc", AWR1642),
    "iwr6843isk-cabin": ("adc", ISK),
    "iwr6843isk-demo": ("demo", ISK),
    "iwr6843isk-vitals": ("adc", ISK),
    "twente-activity": ("adc", AWR1642),
    "twente-vitals": ("adc", AWR1642),
    "waterloo-breathing": ("adc", ISK),
    "waterloo-occupancy": ("adc", AOP, ISK),
}
TI_FOLDERS = {
    "demo-xwr16xx": ("demo", AWR1642),
    "demo-xwr64xx": ("demo", AOP),
    "demo-xwr68xx": ("demo", ISK),
    "front-occupancy": ("in_cabin", AWR1642),
    "overhead-occupancy": ("in_cabin", AOP),
    "vital-signs-1642": ("vital_signs_lab", AWR1642),
    "vital-signs-68xx": ("vital_signs_lab", ISK),
    "xwrl6844": ("demo", L6844),
}
# The firmware starts in spite of these; it is the rig or a link that could not go on.
NOT_ABOUT_STARTING = ("ethernet-rate", "lvds-rate", "layout")


class Firmware:
    """One boot of an emulated firmware, with no twin around it."""

    def __init__(self, board, output):
        self.setup, chip = None, CHIPS[board]
        if board == L6844:
            self.console = LowPowerConsole(chip, output == "in_cabin", self)
        else:
            build = build_for(board, output, "03.05.00.04")
            self.console = Sdk3Console(chip, build, "03.05.00.04", self)

    def start(self, setup):
        self.setup = setup

    def stop(self, after_next_frame=False):
        self.setup = None

    def send(self, text):
        """Type each line whatever the last one's answer, as TI's viewer does."""
        return [self.console.receive(line.encode() + b"\n") for line in text.splitlines()]


def starts(text, board, output="adc"):
    firmware = Firmware(board, output)
    firmware.send(text)
    return firmware.setup is not None


def shipped(name):
    return (CONFIGS / f"{name}.cfg").read_text()


def broken_rules(folder, text, board, output="adc"):
    (path := folder / "radar.cfg").write_text(text)
    try:
        broken = ti_config.violations(path, board, output, 5, 921_600)
    except InputError:
        return ["unreadable"]
    return [rule for line in broken if (rule := line.partition(":")[0]) not in NOT_ABOUT_STARTING]


def with_values(text, name, **values):
    """Set the values of the first line that begins with `name`; `v1` is the first after it."""
    line = re.search(rf"(?m)^{name} (.*)$", text)
    words = line[1].split()
    for key, value in values.items():
        words[int(key[1:]) - 1] = str(value)
    return text[: line.start(1)] + " ".join(words) + text[line.end(1) :]


def without(text, name):
    return re.sub(rf"(?m)^{name} .*\n", "", text, count=1)


@pytest.mark.parametrize("name", sorted(ti_config.shipped_configs()))
def test_every_shipped_file_starts_on_each_board_that_it_is_for(tmp_path, name):
    output, *boards = SHIPPED[name]
    for board in boards:
        assert starts(shipped(name), board, output)
        assert ti_config.violations(CONFIGS / f"{name}.cfg", board, output, 25, 921_600) == []


def chirp(*arguments):
    outcome = CliRunner().invoke(build_app(), ["chirp", *map(str, arguments)])
    return outcome.output + str(outcome.exception or "")


@pytest.mark.parametrize("name", SHIPPED)
def test_rig_chirp_tells_the_board_and_output_of_every_shipped_file(name):
    output, board, *_ = SHIPPED[name]
    assert f"breaks no rule of the {board.upper()} with `output: {output}`" in chirp(name)


@pytest.mark.parametrize("platform", ["xWR14xx", "xWR18xx"])
def test_a_file_that_names_another_chip_is_not_taken_for_an_awr1642_s(tmp_path, platform):
    (path := tmp_path / "a.cfg").write_text(f"% Platform:{platform}\n" + shipped("awr1642-vitals"))
    assert f"is for the {platform}, which has no driver" in chirp(path)
    assert "name the --board" in chirp(path, "--write", tmp_path / "b.cfg")
    assert "breaks no rule" in chirp(path, "--board", AWR1642)


@pytest.mark.parametrize(
    ("name", "board", "output"),
    [
        ("awr1642-vitals", AWR1642, "vital_signs_lab"),
        ("awr1642-vital-signs-lab", AWR1642, "adc"),
        ("iwr6843isk-demo", ISK, "in_cabin"),
        ("awr6843aop-in-cabin", AOP, "vital_signs_lab"),
        ("awr6843aop-in-cabin", AOP, "demo"),
        ("awrl6844-vitals", L6844, "in_cabin"),
    ],
)
def test_a_file_for_another_firmware_is_refused_as_such(tmp_path, name, board, output):
    assert broken_rules(tmp_path, shipped(name), board, output) == ["firmware"]


def test_the_demo_takes_a_rate_for_its_data_port():
    firmware = Firmware(ISK, "demo")
    firmware.send("configDataPort 3125000 0\n" + shipped("iwr6843isk-demo"))
    assert firmware.setup.data_baud == 3_125_000


def test_a_bench_with_the_first_release_s_chirps_is_told_how_to_mend_them(tmp_path, write_yaml):
    (tmp_path / "old.cfg").write_text(with_values(shipped("awr1642-vitals"), "frameCfg", v3=2))
    radar = {"driver": AWR1642, "config": str(tmp_path / "old.cfg")}
    with pytest.raises(InputError, match=r"rig chirp old\.cfg --board awr1642 --write"):
        load_bench(write_yaml("b.yaml", {"name": "b", "devices": {"radar": radar}, "emulate": {}}))


@pytest.mark.parametrize("folder", TI_FOLDERS)
def test_ti_s_own_files_pass_and_start(real_data, folder):
    output, board = TI_FOLDERS[folder]
    plain = [p for p in (real_data / "ti-configs" / folder).iterdir() if "advanced" not in p.name]
    assert plain
    for path in plain:
        assert starts(path.read_text(), board, output), path.name
        for options in ([], ["--board", board]):
            assert re.search(f"breaks no rule .* `output: {output}`", chirp(path, *options))


@pytest.mark.parametrize(
    ("board", "rule", "name", "values"),
    [
        (AWR1642, "demo-loops", "frameCfg", {"v3": 2}),
        (ISK, "demo-loops", "frameCfg", {"v3": 6}),
        (AOP, "demo-cfar", "frameCfg", {"v3": 8}),
        (AOP, "demo-cfar", "cfarCfg -1 0", {"v2": 2}),
        (ISK, "demo-cfar", "cfarCfg -1 1", {"v2": 6}),
        (AWR1642, "demo-samples", "adcCfg", {"v1": 1}),
        (AWR1642, "demo-samples", "adcbufCfg", {"v3": 0}),
        (ISK, "demo-samples", "adcbufCfg", {"v4": 0}),
        (ISK, "demo-receivers", "channelCfg", {"v1": 7}),
        (AOP, "demo-receivers", "channelCfg", {"v1": 3}),
    ],
)
def test_the_demo_hangs_in_silence_where_a_rule_says_so(tmp_path, board, rule, name, values):
    text = with_values(shipped(f"{board}-vitals"), name, **values)
    assert broken_rules(tmp_path, text, board) == [rule]
    *_, start, next_line = Firmware(board, "adc").send(text + "version")
    assert (start, next_line) == (b"sensorStart\nDebug: Init Calibration Status = 0x7fe\n\r", b"")


def test_a_frame_beyond_the_demo_s_memory_is_refused_by_both(tmp_path):
    text = with_values(shipped("twente-activity"), "profileCfg", v10=256, v11=6250)
    assert not starts(text, AWR1642)
    assert broken_rules(tmp_path, text, AWR1642) == ["demo-memory"]


def test_the_isk_s_demo_starts_with_a_wrong_order_of_transmitters(tmp_path):
    text = with_values(shipped("iwr6843isk-demo"), "chirpCfg 1", v7=2)
    text = with_values(text, "chirpCfg 2", v7=4)
    assert starts(text, ISK, "demo")
    assert broken_rules(tmp_path, text, ISK, "demo") == ["demo-angles"]


def test_the_in_cabin_demo_lacks_the_viewer_s_line_and_takes_one_configuration_a_boot():
    firmware, text = Firmware(AOP, "in_cabin"), shipped("awr6843aop-in-cabin")
    firmware.send(text)
    replies = firmware.send("interiorBounds -1 1 -1 1\nsensorStop\nsensorStart 0")
    assert [parse_reply(reply).outcome for reply in replies] == ["unknown", "done", "done"]
    assert firmware.send(text)[-1] == b"sensorStart\n"


def sdk3_changes(rng, board):
    pick = rng.choice
    return [
        ("frameCfg", {"v3": pick([1, 2, 4, 6, 8, 12, 16, 64, 128, 252, 256]), "v5": 200}),
        ("frameCfg", {"v5": pick([0.4, 1, 5, 1400])}),
        ("frameCfg", {"v2": pick([0, 1, 2])}),
        ("profileCfg", {"v10": pick([16, 24, 64, 100, 200]), "v11": pick([1500, 6250, 13000])}),
        ("profileCfg", {"v5": 390, "v8": 9, "v10": pick([256, 1024, 2048]), "v11": 6000}),
        ("profileCfg", {"v8": pick([20, 60, 101, 260]), "v5": pick([38, 40, 60])}),
        ("channelCfg", {"v1": rng.randint(1, 15)}),
        ("chirpCfg", {"v8": rng.randint(0, 7)}),
        ("adcCfg", {"v1": pick([0, 1, 2, 2]), "v2": pick([0, 1, 2])}),
        ("adcbufCfg", {f"v{rng.randint(2, 4)}": pick([0, 1]), "v5": pick([0, 1, 1, 2, 3, 16])}),
        (f"cfarCfg -1 {pick([0, 1])}", {"v2": pick([1, 2, 3, 4, 8, 30]), "v3": pick([0, 2, 4])}),
        ("calibDcRangeSig", {"v3": pick([-30, -5, 1]), "v5": pick([0, 100, 128])}),
        ("bpmCfg", {"v2": 1}) if board != AOP else ("guiMonitor", {}),
    ]


def low_power_changes(rng, board):
    pick = rng.choice
    return [
        ("frameCfg", {"v1": pick([4, 6, 24, 64, 1024]), "v4": pick([1, 2, 8]), "v5": 500}),
        ("frameCfg", {"v2": pick([0, 2, 12]), "v3": pick([100, 4000]), "v5": pick([10, 100])}),
        ("chirpComnCfg", {"v1": pick([4, 8, 50, 101]), "v4": pick([64, 128, 512, 2048])}),
        ("chirpComnCfg", {"v5": pick([0, 1, 2, 4])}),
        ("chirpTimingCfg", {"v2": pick([0, 63, 64]), "v4": pick([50, 180, 410])}),
        ("chirpTimingCfg", {"v5": pick([56, 57, 62])}),
        ("channelCfg", {"v1": pick([1, 9, 153]), "v2": pick([3, 15, 63, 255])}),
    ]


@pytest.mark.parametrize("board", [AWR1642, ISK, AOP, L6844])
def test_rules_and_firmware_agree_on_which_random_configurations_start(tmp_path, board):
    rng, usual, started = random.Random(board), shipped(f"{board}-vitals"), 0
    changes = low_power_changes if board == L6844 else sdk3_changes
    dropped = ["antGeometryBoard"] if board == L6844 else ["bpmCfg", "cfarCfg", "aoaFovCfg"]
    for _ in range(400):
        text = usual
        for name, values in rng.sample(changes(rng, board), rng.randint(1, 3)):
            text = with_values(text, name, **values)
        text = without(text, rng.choice(dropped)) if rng.random() < 0.1 else text
        does_start = starts(text, board)
        assert does_start == (broken_rules(tmp_path, text, board) == []), text
        started += does_start
    assert 40 < started < 360
