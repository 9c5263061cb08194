import json

import numpy as np
import pytest
from pydantic import ValidationError
from typer.testing import CliRunner

from dsp.references import heart_reference
from dsp.signals import SPEED_OF_LIGHT_M_S, RadarSignal, Span, Waveform
from instruments.base.errors import InputError
from rig.cli.main import build_app
from rig.plan.cabin import Cabin
from rig.twin.offline import RadarSpec, simulate

TIMES_S = np.arange(20 * 40) / 40
RANGE_M = 2e-3 * np.sin(1.7 * TIMES_S)
GAIN = 1 + 0.3 * np.sin(4.4 * TIMES_S)
BEATS_S = np.cumsum(0.8 + 0.1 * np.sin(np.arange(24)))


@pytest.fixture
def files(tmp_path):
    """A 60 GHz recording whose second bin holds a fading echo on a large static one."""
    echo = 7 - 3j + GAIN * np.exp(4j * np.pi * RANGE_M * 60e9 / SPEED_OF_LIGHT_M_S)
    iq = np.column_stack([np.full(len(echo), 50), echo])
    np.savez(tmp_path / "radar.npz", iq=iq, frame_rate_hz=40.0, carrier_hz=60e9)
    np.savez(tmp_path / "no-carrier.npz", iq=iq, frame_rate_hz=40.0)
    np.savetxt(tmp_path / "beats.csv", BEATS_S, header="beat_time_s", comments="")
    return {"radar": tmp_path / "radar.npz", "references": [tmp_path / "beats.csv"]}


def played(files, carrier_hz=60e9, motion=None, **keys):
    cabin = Cabin(**{"duration_s": 20, "occupant": {"recording": files}, **keys})
    recording, _ = simulate(cabin, 0, motion, RadarSpec(40.0, carrier_hz, 32, antennas=((0, 0),)))
    iq = recording.first("radar", RadarSignal).iq[:, :, 0]
    echo = iq[:, iq.var(axis=0).argmax()]
    range_m = np.unwrap(np.angle(echo)) * SPEED_OF_LIGHT_M_S / (4 * np.pi * carrier_hz)
    return recording, np.abs(echo), range_m - range_m.mean()


@pytest.mark.parametrize(("carrier_hz", "position"), [(60e9, "wheel"), (79e9, "mirror")])
def test_the_echo_keeps_its_travel_and_its_fades(files, carrier_hz, position):
    _, size, range_m = played(files, carrier_hz, mount={"position": position})
    assert np.std(range_m - RANGE_M) < 0.05 * RANGE_M.std()
    assert np.corrcoef(size, GAIN)[0, 1] > 0.9


def test_the_table_shakes_it(files):
    shake_m = np.outer(0.3e-3 * np.sin(2 * np.pi * 4 * np.arange(4200) / 200), [1, 0, 0])
    added_m = played(files, motion=Waveform(shake_m, 200.0, unit="m"))[2] - played(files)[2]
    spectrum = np.abs(np.fft.rfft(added_m))
    assert spectrum.argmax() / 20 == 4
    assert added_m.std() > 0.1e-3


def test_its_own_beats_are_the_ecg_and_no_belt_is_invented(files):
    recording = played(files)[0]
    found_s = heart_reference(recording.first("ecg", Waveform), [Span(0, 20)]).events_s
    assert found_s[found_s > 0.5][:23] == pytest.approx(BEATS_S[:23], abs=0.005)
    assert recording.first("respiration", Waveform).values.std() < 0.005


def test_a_recording_that_cannot_be_played_is_refused(files, tmp_path):
    with pytest.raises(InputError, match=r"lasts 20\.0 s"):
        played(files, duration_s=30)
    with pytest.raises(InputError, match="carrier_hz"):
        played({"radar": tmp_path / "no-carrier.npz"})
    with pytest.raises(ValidationError, match="remove `talk`"):
        played(files, events=[{"action": "talk", "at_s": 1, "duration_s": 2}])


def test_a_limit_is_refused_if_the_recording_lacks_its_reference(files, tmp_path):
    def checked(recording, metric):
        scenario = {"id": "a", "duration_s": 20, "occupant": {"recording": recording}}
        plan = {"name": "golden", "scenarios": [scenario | {"limits": {metric: {"max": 3}}}]}
        (tmp_path / "plan.yaml").write_text(json.dumps(plan, default=str))
        words = ["check", str(tmp_path / "plan.yaml")]
        return CliRunner().invoke(build_app(), words, catch_exceptions=False).output

    assert "plays" in checked(files, "heart_rate.mae_bpm")
    for metric in ("heart_rate.mae_bpm", "driver.heart_rate.mae_bpm"):
        with pytest.raises(InputError, match="has no beats"):
            checked({"radar": files["radar"]}, metric)
    with pytest.raises(InputError, match="has no belt"):
        checked(files, "breathing_rate.mae_bpm")
