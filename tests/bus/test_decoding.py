"""Signals and logs, against cantools, asammdf and python-can."""

from pathlib import Path

import can
import cantools
import numpy as np
import pytest
from cantools.database.can import Message, Signal
from cantools.database.conversion import BaseConversion

from instruments.base.errors import InputError
from instruments.base.reading import ReadOptions
from radar_fw.bus.checksums import checksums
from radar_fw.bus.database import Database, read_signal
from radar_fw.reports.counters import check_counter
from rig.capture.files import load_replay, open_recording
from rig.capture.files.summary import summarise
from rig.plan.replay import Replay
from rig.shipped import CONFIGS


def assert_decodes_as_cantools(message, payloads):
    ours = {s.name: read_signal(message, s, payloads) for s in message.signals}
    for row, payload in enumerate(payloads):
        try:
            theirs = message.decode(payload.tobytes(), decode_choices=False)
        except cantools.database.DecodeError:  # a multiplexer value that selects nothing
            continue
        found = {name: v[has[:row].sum()] for name, (has, v) in ours.items() if has[row]}
        assert found == pytest.approx(theirs, rel=1e-12, nan_ok=True)


def test_any_layout_decodes_as_in_cantools():
    rng = np.random.default_rng(0)
    for _ in range(300):
        is_float = rng.random() < 0.2
        length = int(rng.choice([32, 64]) if is_float else rng.integers(1, 65))
        first, order = int(rng.integers(0, 128 - length + 1)), rng.choice(["little", "big"])
        start = first if order == "little" else first // 8 * 8 + 7 - first % 8
        conversion = BaseConversion.factory(scale=0.25, offset=-3, is_float=is_float)
        signed = bool(rng.integers(2))
        signal = Signal("S", start, length, f"{order}_endian", signed, conversion=conversion)
        payloads = rng.integers(0, 256, (4, 16), np.uint8)
        assert_decodes_as_cantools(Message(1, "M", 16, [signal]), payloads)


def test_a_real_cars_database_decodes_as_in_cantools(real_data):
    rng = np.random.default_rng(1)
    messages = Database(real_data / "bus/not-strict.dbc").messages
    assert len(messages) == 113
    for message in messages:
        try:
            message.refresh(strict=True)
        except cantools.database.Error:  # cantools shifts the signals that follow an overlap
            continue
        assert_decodes_as_cantools(message, rng.integers(0, 256, (8, message.length), np.uint8))


@pytest.mark.parametrize(
    ("name", "count"), [("classic.asc", 1457), ("fd.blf", 22), ("pcan.trc", 11)]
)
def test_real_logs_open_whole(real_data, name, count):
    summary = summarise(real_data / "bus" / name, ReadOptions())
    assert summary["frames"] == summary["streams"][0]["samples"] == count


def test_a_loggers_mf4_has_the_values_of_asammdf(real_data):
    asammdf = pytest.importorskip("asammdf")
    log, database = real_data / "bus/logger.mf4", real_data / "bus/logger.dbc"
    ours = {s.name: s.data for s in open_recording(log, ReadOptions(database=database)).streams}
    with asammdf.MDF(log) as file:
        theirs = file.extract_bus_logging({"CAN": [(database, 0)]})
        for name in ("EEC1.EngineSpeed", "CCVS1.WheelBasedVehicleSpeed"):
            signal = theirs.get(name.partition(".")[2])
            assert len(ours[name]) == 3993
            np.testing.assert_array_equal(ours[name].values, signal.samples)
            assert np.ptp(ours[name].times_s - signal.timestamps) < 2e-6


@pytest.mark.parametrize(("kind", "check"), [("crc8_sae_j1850", 0x4B), ("crc8_autosar", 0xDF)])
def test_crcs_have_their_published_check_values(kind, check):
    assert checksums(kind, np.frombuffer(b"123456789\0", np.uint8)[None], 9)[0] == check


@pytest.mark.parametrize(
    ("sent", "lost"),
    [
        (range(100), 0),
        ([0, 1, 2, 4, 5, 9], 4),
        ([0, 1, 21, 22], 19),
        ([0, 1, 17, 18], 15),
        ([0, 1, 1, 2, 3], 0),
    ],
)
def test_a_counter_counts_what_is_missing(sent, lost):
    numbers = np.array(sent, dtype=float)
    assert check_counter(numbers / 10, numbers % 16, 16, 0.1).lost == lost


def test_frames_that_change_places_are_not_lost():
    assert check_counter(np.arange(5) / 10, np.array([0.0, 2, 1, 3, 4]), 16, 0.1).lost == 0


@pytest.fixture
def log(cabin_frames, write_log, tmp_path):
    return write_log(tmp_path / "bus.log", cabin_frames(lambda t: 0 if t < 1 else 1 + (t >= 3), 5))


def decisions(keys):
    recording, quality = load_replay(Replay.model_validate({"reports": keys}))
    return recording.of_kind("reported_child_present")[0], quality[0], recording.warnings


@pytest.mark.parametrize("suffix", [".log", ".blf", ".asc", ".trc", ".mf4", ".csv"])
def test_each_format_gives_the_same_reports(log, write_log, bus_reports, suffix):
    path = write_log(log.with_name(f"copy{suffix}"), can.LogReader(log))
    stream = decisions(bus_reports(path.rename(path.with_suffix(".dat"))))[0]
    np.testing.assert_array_equal(stream.data.values, [np.nan] * 10 + [0] * 20 + [1] * 21)
    np.testing.assert_allclose(stream.data.times_s, np.arange(51) / 10, atol=2e-6)
    assert stream.cycle_s == 0.1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_logs_open_however_they_were_saved(log, bus_reports, encoding):
    log.write_text(log.read_text() + "(1700000005.1) can0 3A", encoding=encoding, newline="\r\n")
    stream, _, warnings = decisions(bus_reports(log))
    assert len(stream.data) == 51 and "last line" in warnings[0]


def test_a_cut_off_blf_is_refused(log, write_log, bus_reports):
    path = write_log(log.with_suffix(".blf"), can.LogReader(log))
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="cut off"):
        decisions(bus_reports(path))


def test_damaged_logs_and_databases_give_only_input_errors(log, write_log, bus_reports, tmp_path):
    rng = np.random.default_rng(2)
    copies = [write_log(tmp_path / f"c{s}", can.LogReader(log)) for s in (".blf", ".asc", ".trc")]
    database = tmp_path / "radar.dbc"
    database.write_bytes((CONFIGS / "twin-ecu.dbc").read_bytes())
    refused = 0
    for path in (*copies, log, database):
        whole = path.read_bytes()
        for _ in range(15):
            data = bytearray(whole)
            for place in rng.integers(len(data), size=3):
                data[place] = rng.integers(32, 127)
            path.write_bytes(data)
            try:
                decisions(bus_reports(log if path == database else path, database=database))
            except InputError:
                refused += 1
        path.write_bytes(whole)
    assert refused > 20


@pytest.mark.parametrize(
    ("mapped", "message"),
    [
        ({"signal": "Cabin.Lif"}, "did you mean `Cabin.Life`"),
        ({"signal": "Counter"}, "write Body.Counter or Cabin.Counter"),
        ({"present": "detected"}, "did you mean `Detected`"),
        ({"present": "Yes"}, "choose from: NotAvailable, Empty, Detected"),
        ({"present": 7}, "cannot hold 7"),
        ({"present": 1}, "two meanings"),
        ({"signal": "Body.Lock", "present": 1, "absent": 0}, "name the database of this bus"),
    ],
)
def test_a_wrong_map_names_the_cure(log, bus_reports, mapped, message):
    child = {"signal": "Cabin.Life", "present": "Detected", "absent": "Empty"} | mapped
    with pytest.raises(InputError, match=message):
        decisions(bus_reports(log, signals={"child_present": child}))


def test_an_arxml_gives_the_same_reports_as_a_dbc(log, bus_reports):
    arxml = decisions(bus_reports(log, database=Path(__file__).with_name("cabin.arxml")))[0]
    np.testing.assert_array_equal(arxml.data.values, decisions(bus_reports(log))[0].data.values)


def test_an_asc_with_relative_times_is_refused(log, write_log, bus_reports):
    path = write_log(log.with_suffix(".asc"), can.LogReader(log))
    path.write_text(path.read_text().replace("absolute", "relative"))
    with pytest.raises(InputError, match="export it with absolute times"):
        decisions(bus_reports(path))


@pytest.mark.parametrize(
    ("maximum", "rates"), [(250, [72, 252, np.nan, np.nan]), (255, [72, 252, 254, 255])]
)
def test_the_highest_codes_are_no_rate_beyond_the_stated_range(tmp_path, maximum, rates):
    (database := tmp_path / "a.dbc").write_text(
        f'VERSION ""\nBU_: A\nBO_ 1 V: 1 A\n SG_ HR : 0|8@1+ (1,0) [0|{maximum}] "" A\n'
    )
    lines = (f"({n}.0) can0 001#{raw:02X}\n" for n, raw in enumerate([72, 252, 254, 255]))
    (path := tmp_path / "a.log").write_text("".join(lines))
    keys = {"file": path, "database": database, "signals": {"heart_rate_bpm": "V.HR"}}
    stream = load_replay(Replay.model_validate({"reports": keys}))[0].streams[0]
    np.testing.assert_array_equal(stream.data.values, rates)


def test_two_buses_must_be_told_apart(log, bus_reports):
    lines = log.read_text().splitlines()
    both = (each for line in lines for each in (line, line.replace("can0", "can1")))
    log.write_text("\n".join(both) + "\n")
    with pytest.raises(InputError, match="name the radar's with `channel`"):
        decisions(bus_reports(log))
    assert len(decisions(bus_reports(log, channel="can1"))[0].data) == 51


def test_a_table_takes_numbers_or_words(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text(
        "time_s;heart_rate_bpm;child_present;seat_class_rear_left\n"
        "0;0;False;empty\n1;71,5;TRUE;child\n2;;not available;2\n"
    )
    streams = load_replay(Replay.model_validate({"reports": path}))[0].streams
    expected = [[np.nan, 71.5, np.nan], [0, 1, np.nan], [0, 1, 2]]
    np.testing.assert_array_equal([stream.data.values for stream in streams], expected)
    assert (streams[2].kind, streams[2].seat) == ("reported_seat_class", "rear_left")


def test_a_report_counts_only_while_it_is_valid(tmp_path):
    (path := tmp_path / "out.csv").write_text(
        "time_s,hz,state\n0,1.2,Good\n1,1.3,Poor\n2,255,Good\n"
    )
    rate = {"signal": "hz", "scale": 60, "not_available": "0xFF", "valid_if": {"state": "Good"}}
    keys = {"file": path, "signals": {"heart_rate": rate}}
    (stream,) = load_replay(Replay.model_validate({"reports": keys}))[0].streams
    np.testing.assert_array_equal(stream.data.values, [72, np.nan, np.nan])
