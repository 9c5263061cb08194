import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from dsp.vibration.motion import rms
from instruments.base.errors import InputError
from rig.plan.vibration import Vibration
from rig.table.profile import build_profile

ENDS_PCT = 3  # the cut ends of a recording ring at the band's edge: 3 µm rms on the 0.2 mm tone
TONES_HZ, STROKES_M = np.array([1.1, 7.0, 2.3]), np.array([0.004, 0.0002, 0.005])


def true_displacement(times_s):
    return STROKES_M * np.sin(2 * np.pi * TONES_HZ * times_s[:, None])


def felt(times_s):
    return -((2 * np.pi * TONES_HZ) ** 2) * true_displacement(times_s) + [0, 0, 9.81]


def played(tmp_path, times_s, values, duration_s=30, **keys):
    path = tmp_path / "drive.csv"
    header = "time_s,ax_m_s2,ay_m_s2,az_m_s2"
    np.savetxt(path, np.c_[times_s, values], "%.6f", ",", header=header, comments="")
    return build_profile(Vibration(recording={"file": path} | keys), duration_s)


def error_pct(profile, start_s=0.0):
    inner = slice(1000, -1000)
    wanted = true_displacement(profile.displacement.times_s + start_s)[inner]
    return 100 * (rms(profile.displacement.values[inner] - wanted) / rms(wanted)).max()


@pytest.mark.parametrize("rate_hz", [50, 104.3, 1000])
def test_any_rate_gives_the_true_displacement(tmp_path, rate_hz):
    times_s = np.arange(0, 30, 1 / rate_hz)
    assert error_pct(played(tmp_path, times_s, felt(times_s))) < ENDS_PCT


def test_uneven_stamps_are_honoured(tmp_path):
    steps_s = np.random.default_rng(0).uniform(0.002, 0.008, 6200)
    times_s = np.cumsum(steps_s) - steps_s[0]
    assert error_pct(played(tmp_path, times_s, felt(times_s))) < 3


@pytest.mark.parametrize("roll_pitch_deg", [(0, 20), (-15, 0), (180, 0)])
def test_a_tilted_or_upturned_sensor_is_levelled(tmp_path, roll_pitch_deg):
    times_s = np.arange(0, 30, 0.005)
    values = Rotation.from_euler("xy", roll_pitch_deg, degrees=True).apply(felt(times_s))
    assert error_pct(played(tmp_path, times_s, values)) < ENDS_PCT


def test_braking_and_a_drifting_bias_do_not_carry_the_table_away(tmp_path):
    times_s = np.arange(0, 30, 0.005)
    slow = np.c_[2 * np.cos(2 * np.pi * times_s / 15), 0 * times_s, 0.01 * times_s]
    assert error_pct(played(tmp_path, times_s, felt(times_s) + slow)) < ENDS_PCT


def test_start_s_skips_the_beginning(tmp_path):
    times_s = np.arange(0, 40, 0.005)
    assert error_pct(played(tmp_path, times_s, felt(times_s), start_s=7), 7) < ENDS_PCT
    with pytest.raises(InputError, match=r"it lasts 40\.0 s"):
        played(tmp_path, times_s, felt(times_s), start_s=38)


def test_a_short_drive_is_looped_with_no_jump(tmp_path):
    times_s = np.arange(0, 12, 0.005)
    profile = played(tmp_path, times_s, felt(times_s), duration_s=60)
    assert "played in a loop" in profile.warnings[-1]
    assert len(profile.displacement) == 12_000
    fastest = np.abs(np.diff(profile.displacement.values[:, 2])).max() * 200
    assert fastest < 2 * (2 * np.pi * TONES_HZ * STROKES_M)[2]


def test_flat_tops_draw_a_warning_that_names_the_axis(tmp_path):
    times_s = np.arange(0, 30, 0.005)
    noisy = felt(times_s) + np.random.default_rng(0).normal(0, 0.1, (6000, 3))
    assert not played(tmp_path, times_s, noisy).warnings
    noisy[:, 2] = noisy[:, 2].clip(max=10.5)
    assert any("clipping on z" in each for each in played(tmp_path, times_s, noisy).warnings)


@pytest.mark.parametrize(
    ("name", "rate_hz", "clips"),
    [("car-highway", None, False), ("bus-city", 500, False), ("bus-clipped", 500, True)],
)
def test_of_the_real_drives_only_the_clipped_one_is_called_so(real_data, name, rate_hz, clips):
    drive = {"file": real_data / "road" / f"{name}.csv", "rate_hz": rate_hz}
    warnings = build_profile(Vibration(recording=drive), 10).warnings
    assert any("clipping on z" in each and "(2 g)" in each for each in warnings) == clips
