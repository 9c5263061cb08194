"""What is refused before anything moves, and the ledger of doses."""

from datetime import date

import numpy as np
import pytest

from benchmarks.table_rides import table_bench, table_twin, twin_log
from dsp.vibration.dose import Dose
from instruments.base.errors import InputError
from rig.bench.model import Bench, load_bench
from rig.bench.table import ExposureLimits
from rig.plan.scenario import Scenario
from rig.table.admission import admit
from rig.table.safety.exposure import Ledger
from rig.table.stimulus import plan_stimulus

BENCH = Bench.model_validate(table_bench())
SOME = Dose(60, np.full(3, 10.0), np.full(3, 5.0))


def sine(frequency_hz, amplitude_m_s2):
    return {"sine": {"frequency_hz": frequency_hz, "amplitude_m_s2": amplitude_m_s2}}


def planned(vibration, duration_s=20, bench=BENCH, **keys):
    scenario = Scenario(id="s", duration_s=duration_s, vibration=vibration, **keys)
    return plan_stimulus(scenario, bench, seed=0)


def operator(*answers):
    def ask(question):
        ask.questions.append(question)
        if len(ask.questions) > len(answers):
            raise EOFError
        return answers[len(ask.questions) - 1]

    ask.questions = []
    return ask


@pytest.mark.parametrize(
    ("vibration", "what"),
    [
        (sine(1, 3.2), "stroke on z reaches 81.1 mm"),
        (sine(2, 9), "velocity on z reaches 0.716 m/s"),
        (sine(10, 16), "acceleration on z reaches 16 m/s²"),
    ],
)
def test_a_profile_beyond_the_table_is_refused_with_a_scale_that_fits(vibration, what):
    with pytest.raises(InputError, match=what) as refusal:
        planned(vibration, occupant=None)
    scale = float(str(refusal.value).split()[-1])
    assert planned(vibration | {"scale": scale}, occupant=None).target is not None


@pytest.mark.parametrize(
    ("table", "cure"),
    [
        ({"x": None, "y": None}, r"set vibration.axes to \[z\]"),
        ({"z": table_bench()["table"]["z"] | {"gain_mm_per_v": 1}}, "voltage on z"),
        ({"limits": table_bench()["table"]["limits"] | {"band_hz": [1, 20]}}, "only 1 to 20 Hz"),
    ],
)
def test_a_profile_that_this_table_cannot_play_is_refused(table, cure):
    with pytest.raises(InputError, match=cure):
        planned("motorway", bench=Bench.model_validate(table_bench(table)))


def test_the_table_does_not_move_without_an_imu():
    content = table_bench()
    del content["devices"]["imu"]
    with pytest.raises(InputError, match="add an IMU"):
        planned("motorway", bench=Bench.model_validate(content))


def test_a_dose_over_the_limit_is_refused_for_a_person_and_not_for_an_empty_seat():
    with pytest.raises(InputError, match=r"VDV 9\.\d+ m/s\^1.75 \(limit 9.1\)"):
        planned(sine(5, 6))
    assert not planned(sine(5, 6), occupant=None).riders


def test_a_person_is_not_given_more_than_their_peak_limit():
    with pytest.raises(InputError, match=r"peak of 10.5 m/s² \(limit 7.8\)"):
        planned(sine(30, 10.5), 5)
    assert planned(sine(30, 10.5), 5, occupant=None).target is not None
    with pytest.raises(ValueError, match=r"7\.8"):
        ExposureLimits(peak_m_s2=8)


def test_a_dose_limit_above_the_caution_zone_draws_a_warning():
    bench = Bench.model_validate(table_bench({"exposure": {"vdv_m_s1_75": 18}}))
    assert "allows a VDV of 18" in planned("city", bench=bench).warnings[0]


def test_a_seat_that_amplifies_lowers_what_is_allowed():
    assert planned(sine(5, 4)).riders
    with pytest.raises(InputError, match="dose"):
        planned(
            sine(5, 4), bench=Bench.model_validate(table_bench({"exposure": {"seat_factor": 2}}))
        )


def test_a_live_child_is_not_shaken_on_hardware():
    with pytest.raises(InputError, match="use a phantom"):
        hardware = BENCH.model_copy(update={"emulate": None})
        planned("motorway", bench=hardware, occupant={"kind": "child"})


def test_motion_that_outruns_the_frame_rate_draws_a_warning():
    twin = load_bench()
    assert not planned(sine(4, 0.1), bench=twin).warnings
    (warning,) = planned(sine(4, 5.5), 8, bench=twin).warnings
    assert "may outrun `radar`" in warning


def test_a_days_rides_add_up_until_one_is_refused(tmp_path):
    ledger = Ledger(tmp_path)
    for name in ("S01", " s01", "S02"):  # each ride is 40 % of the day's VDV, to the fourth power
        stimulus = planned(sine(5, 4.35), occupant={"subject": name})
        admit(stimulus, ExposureLimits(), ledger, None, hardware=False).book_predicted()
    third = planned(sine(5, 4.35), occupant={"subject": "S01"})
    with pytest.raises(InputError, match="today's dose of 'S01'"):
        admit(third, ExposureLimits(), ledger, None, hardware=False)
    assert admit(third, ExposureLimits(), Ledger(tmp_path, date(2001, 1, 1)), None, hardware=False)


def test_the_measured_dose_replaces_the_predicted_one(tmp_path):
    ledger = Ledger(tmp_path)
    ledger.book("ride", "S01", "s", "predicted", SOME)
    ledger.book("ride", "S01", "s", "measured", SOME.amplified(2))
    assert ledger.total("S01").squares == pytest.approx(4 * SOME.squares)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-8"])
def test_a_ledger_that_an_editor_saved_still_counts(tmp_path, encoding):
    ledger = Ledger(tmp_path)
    for ride in "12":
        ledger.book(ride, "Åsa", "s", "measured", SOME)
    text = ledger.path.read_text("utf-8").strip().replace("\n", "\r\n")
    ledger.path.write_bytes(text.encode(encoding))
    ledger.book("3", "Åsa", "s", "measured", SOME)
    assert ledger.total("åsa").duration_s == 180


def test_a_ledger_that_cannot_be_read_lets_nobody_ride(tmp_path):
    ledger = Ledger(tmp_path)
    ledger.book("1", "S02", "s", "measured", SOME)
    whole = ledger.path.read_bytes()
    cut = [whole[:end] for end in range(1, len(whole) - 1)]
    changed = [whole.replace(b"10.0", number) for number in (b"-10.0", b"NaN", b"null", b"10,0")]
    for damaged in (*cut, *changed, whole.replace(b'"schema":1', b'"schema":2')):
        ledger.path.write_bytes(damaged)
        with pytest.raises(InputError, match=r"jsonl:1: not a booking"):
            ledger.total("S01")


@pytest.mark.parametrize(
    ("ask", "why"),
    [
        (None, "unattended"),
        (operator(" "), "needs a pseudonym"),
        (operator("S01", "y"), "did not confirm"),
        (operator("S01"), "did not confirm"),
    ],
)
def test_on_hardware_a_person_needs_a_pseudonym_and_the_operators_yes(tmp_path, ask, why):
    with pytest.raises(InputError, match=why):
        admit(planned("city"), ExposureLimits(), Ledger(tmp_path), ask, hardware=True)


def test_on_hardware_nothing_moves_unasked_and_a_confirmed_ride_is_booked(tmp_path):
    log = tmp_path / "twin.jsonl"
    content = table_bench({"state_folder": tmp_path}, log_file=log)
    ask = operator("no", "yes", "S07", "yes")
    with table_twin(content, as_hardware=True, ask=ask) as rides:
        stimulus = rides.stimulus(sine(5, 1), 6)
        assert "run `rig tune`" in rides.table.prepare(stimulus)[0]
        with pytest.raises(InputError, match="nobody rides a table that has not been identified"):
            rides.table.load(stimulus)
        with pytest.raises(InputError, match="did not confirm"):
            rides.table.tune(stimulus)
        assert not twin_log(log, "burst")
        rides.table.tune(stimulus)
        rides.ride(stimulus)
    assert "nobody on it" in ask.questions[0] and "takes 'S07' to A(8)" in ask.questions[3]
    assert "peak is 1 m/s² (0.10 g), and its stroke 1 mm" in ask.questions[3]
    assert '"basis":"measured"' in Ledger(tmp_path).path.read_text().splitlines()[-1]
    booked = Ledger(tmp_path).total("S07")
    assert booked.worst_vdv_m_s1_75 == pytest.approx(stimulus.dose.worst_vdv_m_s1_75, rel=0.15)


def test_on_the_twin_a_spent_dose_is_refused_even_before_tuning(tmp_path):
    log = tmp_path / "twin.jsonl"
    Ledger(tmp_path).book("1", "S01", "s", "measured", Dose(60, np.zeros(3), np.r_[0, 0, 9.1**4]))
    with table_twin(table_bench({"state_folder": tmp_path}, log_file=log)) as rides:
        stimulus = rides.stimulus(sine(5, 1), 6, occupant={"subject": "S01"})
        for step in (rides.table.prepare, rides.table.load):
            with pytest.raises(InputError, match="today's dose"):
                step(stimulus)
    assert not twin_log(log, "output") and not twin_log(log, "table")
