"""Tuning against the twin's table, whose dynamics the controller does not know."""

import numpy as np
import pytest

from benchmarks.table_rides import table_bench, table_twin
from dsp.vibration.control import Response, first_drive
from dsp.vibration.fidelity import pair, spectra
from dsp.vibration.motion import derivative
from instruments.base.errors import DeviceError, InputError
from rig.bench.model import Bench
from rig.plan.vibration import Vibration
from rig.table.profile import build_profile
from rig.table.store import DriveStore

BAND_HZ = (0.7, 40)
FLAT = Response(np.array([1.0, 40.0]), np.stack([np.eye(3, dtype=complex)] * 2), np.ones(3))


@pytest.fixture(scope="module")
def rides():
    with table_twin(table_bench()) as opened:
        yield opened


def replayed(rides, stimulus):
    return pair(derivative(stimulus.target, 2), rides.ride(stimulus), BAND_HZ)


def test_a_tuned_drive_follows_a_target_that_the_bare_table_misses(rides):
    points = [{"frequency_hz": hz, "density_m2_s3": 0.01} for hz in (1, 38)]
    stimulus = rides.stimulus({"random": {"psd": points, "axes": ["x", "z"]}}, 10)
    with table_twin(table_bench()) as untuned:
        assert replayed(untuned, stimulus).error_pct > 20
    rides.table.prepare(stimulus)
    result = replayed(rides, stimulus)
    assert result.error_pct < 6 and spectra(result).worst_db < 1


def test_iteration_removes_what_the_linear_response_leaves(rides):
    long_stroke = {"frequency_hz": 1, "amplitude_m_s2": 2}
    stimulus = rides.stimulus({"sine": long_stroke, "tolerance": {"error_pct": 2}}, 8)
    errors_pct = [trial.error_pct for trial in rides.table.tune(stimulus)]
    assert 2 <= len(errors_pct) <= 5
    assert min(errors_pct) < 2 < errors_pct[0]


@pytest.mark.parametrize(("name", "rate_hz"), [("car-highway", None), ("bus-city", 500)])
def test_real_drives_replay_within_tolerance(rides, real_data, name, rate_hz):
    drive = {"file": real_data / "road" / f"{name}.csv", "rate_hz": rate_hz}
    stimulus = rides.stimulus({"recording": drive}, 20)
    assert len(rides.table.tune(stimulus)) <= 5
    result = replayed(rides, stimulus)
    assert result.error_pct <= 10 and spectra(result).worst_db <= 3


def test_an_imu_that_is_mounted_askew_is_found_before_any_drive_is_made():
    content = table_bench()
    content["devices"]["imu"]["axes"] = ["y", "-x", "z"]
    with table_twin(content) as askew, pytest.raises(DeviceError, match="x forward and z up"):
        entry = askew.bench.devices["imu"].model_copy(update={"axes": ("x", "y", "z")})
        askew.devices["imu"].close()
        askew.devices["imu"] = entry.open(askew.clock)
        askew.table.tune(askew.stimulus("motorway", 5))


def test_a_dead_band_is_not_answered_with_a_huge_drive():
    target = build_profile(Vibration(preset="motorway"), 10).displacement.values
    gains = [
        np.abs(first_drive(Response(FLAT.frequency_hz, weak * FLAT.matrix, FLAT.coherence), target))
        for weak in np.geomspace(1e-4, 1, 9)
    ]
    assert np.max(gains) < 12 * np.abs(target).max()


def store(folder, serials=("1", "2"), band_hz=BAND_HZ, **table):
    bench = Bench.model_validate(table_bench({"state_folder": folder} | table))
    return DriveStore(bench, serials, band_hz)


def test_a_drive_serves_only_the_table_payload_and_target_that_it_was_tuned_for(tmp_path):
    target = np.random.default_rng(0).normal(0, 0.01, (100, 3))
    store(tmp_path).save_drive(target, 2 * target)
    assert np.array_equal(store(tmp_path).drive(target), 2 * target)
    assert store(tmp_path).drive(-target) is None
    rewired = {"generator": "a", "channel": 1, "gain_mm_per_v": 20}
    for other in (
        {"payload": "dummy"},
        {"serials": ("1", "3")},
        {"band_hz": (1, 20)},
        {"x": rewired},
    ):
        assert store(tmp_path, **other).drive(target) is None
    store(tmp_path).save_response(FLAT)
    assert store(tmp_path).drive(target) is None


@pytest.mark.parametrize("damage", ["cut", "newer", "nan"])
def test_a_damaged_response_is_never_used(tmp_path, damage):
    store(tmp_path).save_response(FLAT)
    (path,) = tmp_path.rglob("response.npz")
    if damage == "cut":
        path.write_bytes(path.read_bytes()[:300])
    else:
        change = {"schema": 2} if damage == "newer" else {"matrix": FLAT.matrix * np.nan}
        np.savez(path, **{"schema": 1} | vars(FLAT) | change)
    with pytest.raises(InputError, match="rig tune --afresh"):
        store(tmp_path).response()
