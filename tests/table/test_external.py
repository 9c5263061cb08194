"""A table with its own controller, and the files that are written for one."""

import json
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

from benchmarks.table_rides import table_bench, table_twin, twin_log
from dsp.vibration.dose import Dose
from dsp.vibration.fidelity import pair
from dsp.vibration.motion import derivative
from instruments.base.errors import DeviceError, InputError, SafetyStopError
from rig.api import load_bench
from rig.cli.main import build_app
from rig.table.safety.exposure import Ledger

SHAKE = {"sine": {"frequency_hz": 5, "amplitude_m_s2": 1}}
CONTROLLER = load_bench("twin-external").devices["controller"].model_dump(exclude_none=True)
POST = (
    "import http.client, sys; link = http.client.HTTPConnection(sys.argv[1][7:]); "
    "link.request('POST', sys.argv[2], open(sys.argv[3], 'rb').read() if sys.argv[3:] else None); "
    "sys.exit(link.getresponse().status != 200)"
)


def command(*arguments):
    return {"command": [sys.executable, "-S", "-c", POST, "{url}", *arguments], "timeout_s": 60}


def external_bench(folder, controller=(), faults=()):
    table = {"x": None, "y": None, "z": None, "controller": "a", "state_folder": folder}
    content = table_bench(table, log_file=folder / "twin.jsonl", faults=faults)
    patient = {step: CONTROLLER[step] | {"timeout_s": 60} for step in ("start", "stop")}
    content["devices"]["a"] = CONTROLLER | patient | dict(controller)
    return content


def moved_for_s(folder):
    return 0.1 * sum(row["velocity_m_s"] > 0.02 for row in twin_log(folder / "twin.jsonl", "table"))


@pytest.mark.parametrize(
    "controller",
    [
        {"load": {"request": "PUT /open?path={file}"}},
        {"load": command("/load", "{file}"), "stop": command("/stop"), "file_format": "rsp"},
    ],
)
def test_its_start_is_found_and_its_rider_is_booked(tmp_path, controller):
    with table_twin(external_bench(tmp_path, controller)) as rides:
        stimulus = rides.stimulus("city", 8, occupant={"subject": "S01"})
        result = pair(derivative(stimulus.target, 2), rides.ride(stimulus), (0.7, 40))
    assert result.error_pct < 10 and abs(result.lag_s) < 0.05 and rides.halt is None
    booked = Ledger(tmp_path).total("S01").worst_vdv_m_s1_75
    assert booked == pytest.approx(stimulus.dose.worst_vdv_m_s1_75, rel=0.1)


@pytest.mark.parametrize(
    ("fault", "words", "max_moving_s"),
    [
        ({"kind": "wrong_gain", "device": "a", "factor": 2}, "opening pulses.*gives", 1),
        ({"kind": "wrong_gain", "device": "a", "factor": 3, "at_s": -1}, "left its plan", 12),
        ({"kind": "interlock_open", "device": "gate", "at_s": 3}, "interlock", 12),
    ],
)
def test_a_guard_stops_it(tmp_path, fault, words, max_moving_s):
    with table_twin(external_bench(tmp_path, faults=[fault])) as rides:
        with pytest.raises(SafetyStopError, match=words):
            rides.ride(rides.stimulus(SHAKE, 30))
        rides.clock.sleep(20)
    assert moved_for_s(tmp_path) <= max_moving_s


def test_the_wrong_profile_halts_the_bench(tmp_path):
    wrong = {"kind": "wrong_profile", "device": "a"}
    with table_twin(external_bench(tmp_path, faults=[wrong])) as rides:
        try:
            rides.ride(rides.stimulus("motorway", 8))
        except SafetyStopError as error:
            rides.halt = str(error)
    assert "missed its target" in rides.halt or "left its plan" in rides.halt


def test_the_watchdog_stops_it_when_the_rig_dies(tmp_path):
    def die(time_s):
        if time_s > 3:
            process = rides.table._playback.start_watchdog()._process
            process.stdin.close()
            process.wait()
            assert twin_log(tmp_path / "twin.jsonl", "fade")

    with table_twin(external_bench(tmp_path)) as rides, pytest.raises(SafetyStopError):
        rides.ride(rides.stimulus(SHAKE, 60), die)


def test_a_stop_left_to_the_operator_needs_one_and_is_checked_in_the_imu(tmp_path):
    content = external_bench(
        tmp_path, {"stop": None}, [{"kind": "interlock_open", "device": "gate", "at_s": 3}]
    )
    with table_twin(content) as rides, pytest.raises(InputError, match="worked by an operator"):
        rides.table.load(rides.stimulus(SHAKE, 60))
    alarms = []
    with (
        table_twin(content, ask=lambda _: "yes", alarm=alarms.append) as rides,
        pytest.raises(SafetyStopError, match=r"still moves.*emergency stop"),
    ):
        rides.ride(rides.stimulus(SHAKE, 60))
    assert "STOP THE TABLE'S CONTROLLER" in alarms[0] and "EMERGENCY STOP" in alarms[1]


def test_a_stop_that_does_not_work_shows_before_anything_moves(tmp_path):
    content = external_bench(tmp_path, {"stop": {"command": [str(tmp_path / "mistyped")]}})
    with table_twin(content) as rides, pytest.raises(DeviceError, match="`stop` failed"):
        rides.ride(rides.stimulus(SHAKE, 8))
    assert not twin_log(tmp_path / "twin.jsonl", "burst")


def test_the_rest_before_the_profile_is_not_taken_for_a_stop(tmp_path):
    ignored = {"stop": {"command": [sys.executable, "-S", "-c", ""], "timeout_s": 60}}
    too_strong = {"kind": "wrong_gain", "device": "a", "factor": 2}
    with (
        table_twin(external_bench(tmp_path, ignored, [too_strong])) as rides,
        pytest.raises(SafetyStopError, match=r"opening pulses.*emergency stop"),
    ):
        rides.ride(rides.stimulus(SHAKE, 30))


def test_a_ride_that_nobody_planned_is_stopped_within_the_days_dose(tmp_path):
    started = []
    earlier = Dose(60.0, np.zeros(3), np.array([0, 0, 8.5**4]))
    Ledger(tmp_path).book("earlier", "unnamed driver", "s", "measured", earlier)
    with table_twin(external_bench(tmp_path)) as rides:
        strong = {"sine": {"frequency_hz": 5, "amplitude_m_s2": 4}}
        rides.devices["a"].load(rides.stimulus(strong, 60, occupant=None).target)

        def start_by_hand(time_s):
            if time_s > 0 and not started:
                started.append(rides.devices["a"].start())

        with pytest.raises(SafetyStopError, match="not planned"):
            rides.ride(rides.stimulus(None, 60), start_by_hand)
    assert twin_log(tmp_path / "twin.jsonl", "fade")
    assert 8.6 < Ledger(tmp_path).total("unnamed driver").worst_vdv_m_s1_75 < 9.1


def test_a_programs_relative_path_counts_from_the_bench_file(tmp_path):
    steps = {"start": {"command": ["curl"]}, "stop": {"command": ["./halt", "./now"]}}
    (tmp_path / "bench.yaml").write_text(json.dumps(external_bench(tmp_path, steps), default=str))
    controller = load_bench(tmp_path / "bench.yaml").devices["a"]
    assert controller.start.command == ("curl",)
    assert controller.stop.command == (str(tmp_path / "halt"), "./now")


def export(path, *options):
    arguments = ["profile", "city", "--duration-s", "12", "--export", str(path), "--json"]
    return json.loads(CliRunner().invoke(build_app(), [*arguments, *options]).stdout)


def test_an_exported_csv_has_the_peaks_that_were_printed(tmp_path):
    summary = export(tmp_path / "city.csv")
    rows = np.genfromtxt(tmp_path / "city.csv", delimiter=",", names=True)
    peaks = {(each["axis"], each["quantity"]): each["value"] for each in summary["peaks"]}
    assert len(rows) == 2400 and rows["time_s"][200] == 1
    for axis in "xyz":
        assert np.abs(rows[f"{axis}_mm"]).max() == pytest.approx(peaks[axis, "stroke"], 1e-4)
        peak_m_s2 = np.abs(rows[f"a{axis}_m_s2"]).max()
        assert peak_m_s2 == pytest.approx(peaks[axis, "acceleration"], 1e-4)


@pytest.mark.filterwarnings("ignore:Partially filled")
def test_an_independent_reader_finds_the_same_profile_in_the_rpc3_file(tmp_path):
    rpc3 = pytest.importorskip("rpc3")
    for name in ("city.csv", "city.rsp"):
        export(tmp_path / name)
    rows = np.loadtxt(tmp_path / "city.csv", delimiter=",", skiprows=1)
    channels, _ = rpc3.read(str(tmp_path / "city.rsp"))
    assert [(each.name, each.unit, each.dt) for each in channels[2:4]] == [
        ("z", "mm", 0.005),
        ("ax", "m/s^2", 0.005),
    ]
    for channel, column in zip(channels, rows.T[1:], strict=True):
        assert channel.data[: len(rows)] == pytest.approx(column, abs=np.abs(column).max() / 3e4)
