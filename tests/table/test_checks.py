"""A miswired table is found at low level, and a ride that went wrong is booked in full."""

import numpy as np
import pytest

from benchmarks.table_rides import table_bench, table_twin, twin_log
from instruments.base.errors import InputError, SafetyStopError
from rig.bench.twin_link import TwinControl
from rig.table.safety.exposure import Ledger

SWAY = {"sine": {"frequency_hz": 1, "amplitude_m_s2": 2, "axis": "y"}}  # 51 mm
SHAKE = {"sine": {"frequency_hz": 5, "amplitude_m_s2": 1}}
MISWIRED = {
    "gives 0.1": {"kind": "wrong_gain", "device": "a", "factor": 0.11},
    "gives 2.[234]": {"kind": "wrong_gain", "device": "a", "factor": 2.4},
    "overlimit": {"kind": "wrong_gain", "device": "b", "factor": 10},
    "wrong way": {"kind": "wrong_gain", "device": "b", "factor": -1},
    "x was felt on y": {"kind": "swapped_axes", "device": "a"},
    "gravity is not on z": {"kind": "swapped_axes", "device": "imu"},
    "not g": {"kind": "reads_in_g", "device": "imu"},
    "with the IMU on it": {"kind": "detached", "device": "imu"},
}


def test_a_miswired_table_never_reaches_full_level(tmp_path):
    log = tmp_path / "twin.jsonl"
    faults = [fault | {"scenarios": [words]} for words, fault in MISWIRED.items()]
    with table_twin(table_bench({"state_folder": tmp_path}, log_file=log, faults=faults)) as rides:
        stimulus = rides.stimulus(SWAY, 20, occupant={"subject": "S01"})
        for words in MISWIRED:
            TwinControl(rides.bench.twin).begin(0, words)
            with pytest.raises(SafetyStopError, match=f"low-level check.*{words}"):
                rides.table.load(stimulus)
    rows = twin_log(log, "table")
    assert max(row["position_m"] for row in rows) < 0.015
    assert max(row["acceleration_m_s2"] for row in rows) < 7.8
    assert 0 < Ledger(tmp_path).total("S01").worst_vdv_m_s1_75 < 3


@pytest.mark.parametrize(("factor", "halts"), [(0.8, False), (0.5, True)])
def test_a_ride_out_of_tolerance_books_its_prediction_and_may_halt(tmp_path, factor, halts):
    weak = {"kind": "wrong_gain", "device": "b", "factor": factor, "at_s": -1}
    with table_twin(table_bench({"state_folder": tmp_path}, faults=[weak])) as rides:
        stimulus = rides.stimulus(SHAKE, 6, occupant={"subject": "S01"})
        rides.ride(stimulus)
    assert ("missed its target" in (rides.halt or "")) == halts
    assert Ledger(tmp_path).total("S01").fourth_powers[2] == stimulus.dose.fourth_powers[2]


def test_a_ride_that_slow_generators_could_not_stop_is_refused_for_a_person():
    with table_twin(table_bench(amplitude_change_ms=45)) as rides:
        both = SWAY | {"sweep": {"from_hz": 0.7, "to_hz": 0.8, "amplitude_m_s2": 1, "axis": "x"}}
        with pytest.raises(InputError, match="a stop without a jolt could take"):
            rides.table.load(rides.stimulus(both, 10))
        assert "could take" in rides.table.load(rides.stimulus(both, 10, occupant=None))[0]


def test_a_person_who_is_shaken_with_no_vibration_planned_is_booked_and_stopped(tmp_path):
    shaking = np.outer(6 * np.sin(2 * np.pi * 5 * np.arange(40) / 200), [0, 0, 1]) + 9.81
    alarms = []
    with table_twin(table_bench({"state_folder": tmp_path}), alarm=alarms.append) as rides:
        still = rides.stimulus(None, 60, occupant={"subject": "S01"})
        with pytest.raises(SafetyStopError, match="not planned was about to take 'S01' to VDV"):
            rides.ride(still, lambda _: rides.table.watch(shaking))
    assert 7 < Ledger(tmp_path).total("S01").worst_vdv_m_s1_75 < 9.1
    assert "STOP THE VIBRATION" in alarms[0]
