import numpy as np
import pytest
from pydantic import ValidationError
from scipy import signal

from benchmarks.table_standards import CLASS_MEANS, road_against_its_class_db
from dsp.vibration.car import Car, body_response
from dsp.vibration.motion import derivative, rms
from instruments.base.errors import InputError
from rig.plan.vibration import Vibration
from rig.table.profile import build_profile

PSD = [{"frequency_hz": hz, "density_m2_s3": 0.01} for hz in (2, 22)]
KINDS = {
    "motorway": "motorway",
    "city": "city",
    "bump": {"speed_kmh": 20, "defects": [{"kind": "speed_bump", "at_s": 10}]},
    "engine": {"engine": {"speed_rpm": 800}},
    "sine": {"sine": {"frequency_hz": 1.3, "amplitude_m_s2": 1}},
    "sweep": {"sweep": {"from_hz": 1, "to_hz": 30, "amplitude_m_s2": 1}},
    "random": {"random": {"psd": PSD, "axes": ["x", "z"]}},
}


def motion(vibration, duration_s=60, seed=0):
    return build_profile(Vibration.model_validate(vibration), duration_s, seed).displacement


def acceleration(vibration, duration_s=60):
    return derivative(motion(vibration, duration_s), 2).values


def quarter_car(frequency_hz, car):
    """Newton's law for the three masses, solved as a matrix."""

    def chain(tyre, suspension, seat):
        return np.array(
            [
                [tyre + suspension, -suspension, 0],
                [-suspension, suspension + seat, -seat],
                [0, -seat, seat],
            ]
        )

    springs = chain(car.tyre_stiffness_n_m, car.suspension_stiffness_n_m, car.seat_stiffness_n_m)
    dampers = chain(car.tyre_damping_n_s_m, car.suspension_damping_n_s_m, car.seat_damping_n_s_m)
    masses = np.diag([car.wheel_mass_kg, car.body_mass_kg, car.seat_mass_kg])
    s = 2j * np.pi * frequency_hz[:, None, None]
    force = (car.tyre_stiffness_n_m + s * car.tyre_damping_n_s_m) * np.array([[1], [0], [0]])
    return np.linalg.solve(masses * s**2 + dampers * s + springs, force)[:, 1, 0]


@pytest.mark.parametrize("speed_kmh", [30, 130])
@pytest.mark.parametrize("road_class", CLASS_MEANS)
def test_a_road_falls_in_its_class_in_every_octave(road_class, speed_kmh):
    assert np.abs(road_against_its_class_db(road_class, speed_kmh, seed=1)).max() < 1.5


def test_the_car_obeys_its_equations_of_motion():
    frequency_hz = np.geomspace(0.1, 60, 50)
    assert body_response(Car(), frequency_hz) == pytest.approx(quarter_car(frequency_hz, Car()))


def test_the_table_plays_the_road_as_the_chosen_car_feels_it():
    played = motion({"road_class": "C", "speed_kmh": 72, "car": {"body_mass_kg": 400}}, 600)
    frequency_hz, density = signal.welch(played.values[:, 2], 200, nperseg=4000)
    band = (frequency_hz > 1) & (frequency_hz < 35)
    felt = np.abs(quarter_car(frequency_hz[band], Car(body_mass_kg=400))) ** 2
    road = 256e-6 * 0.1**2 * 20 / frequency_hz[band] ** 2
    assert np.mean(density[band] / (felt * road)) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("kind", KINDS)
def test_every_profile_begins_and_ends_at_rest_in_the_centre(kind):
    played = motion(KINDS[kind], 20)
    assert played.values.shape == (4000, 3)
    assert not played.values[[0, -1]].any()
    pushed = np.abs(derivative(played, 2).values)
    assert pushed[[0, 1, -2, -1]].max() < 0.02 * pushed.max()


@pytest.mark.parametrize(
    ("kind", "rms_m_s2"),
    [("sine", 0.5**0.5), ("sweep", 0.5**0.5), ("engine", 0.2 * 0.5**0.5), ("random", 0.2**0.5)],
)
def test_signals_have_the_level_asked_for(kind, rms_m_s2):
    assert rms(acceleration(KINDS[kind])[400:-400])[2] == pytest.approx(rms_m_s2, rel=0.03)


def test_an_engine_shakes_at_its_order():
    spectrum = np.abs(np.fft.rfft(acceleration(KINDS["engine"])[:, 2]))
    assert spectrum.argmax() / 60 == pytest.approx(2 * 800 / 60, abs=0.02)


@pytest.mark.parametrize(("kind", "sign"), [("crack", -1), ("pothole", -1), ("speed_bump", 1)])
def test_a_defect_strikes_when_and_how_it_should(kind, sign):
    pushed = acceleration({"speed_kmh": 30, "defects": [{"kind": kind, "at_s": 10}]}, 20)[:, 2]
    first = np.flatnonzero(np.abs(pushed) > 0.5 * np.abs(pushed).max())[0]
    assert first / 200 == pytest.approx(10, abs=0.2)
    assert np.sign(pushed[first]) == sign


def test_a_road_is_the_same_in_every_run_unless_its_seed_is_null():
    assert np.array_equal(motion("city", seed=1).values, motion("city", seed=2).values)
    free = {"preset": "city", "seed": None}
    assert not np.allclose(motion(free, seed=1).values, motion(free, seed=2).values)


def test_scale_and_axes_shape_the_whole_motion():
    whole, part = motion("motorway"), motion({"preset": "motorway", "scale": 0.5, "axes": ["z"]})
    assert part.values == pytest.approx(whole.values * [0, 0, 0.5])


@pytest.mark.parametrize(
    ("vibration", "duration_s", "cure"),
    [
        ("city", 3, "duration_s of 4 or more"),
        ({"engine": {"speed_rpm": 3000}}, 20, "leaves the control band"),
        (KINDS["bump"], 11, "between 2 and 9"),
        (KINDS["sine"] | {"axes": ["x"]}, 20, "add the axis that moves"),
    ],
)
def test_what_cannot_be_played_is_refused_with_its_cure(vibration, duration_s, cure):
    with pytest.raises(InputError, match=cure):
        motion(vibration, duration_s)


@pytest.mark.parametrize(
    ("vibration", "cure"),
    [
        ("highway", "use motorway, city"),
        ({}, "nothing to play"),
        ({"road_class": "B"}, "needs speed_kmh"),
        ({"speed_kmh": 50}, "need a road"),
        ({"preset": "city", "band_hz": [1, 100]}, "within 0.3 to 70"),
        ({"random": {"psd": PSD[::-1]}}, "rising frequency"),
    ],
)
def test_an_incomplete_vibration_is_refused_with_its_cure(vibration, cure):
    with pytest.raises(ValidationError, match=cure):
        Vibration.model_validate(vibration)
