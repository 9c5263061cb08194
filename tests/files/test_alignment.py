import numpy as np
import pytest

from dsp.signals import RadarSignal, Readings, Span, Waveform
from instruments.base.errors import InputError
from rig.capture.files import load_replay
from rig.plan.replay import Replay

LATE_S = 3.3  # by which the reference began after the radar


def save_csv(path, header, waveform):
    late = waveform.crop(Span(LATE_S, 60))
    np.savetxt(
        path,
        np.c_[late.times_s - LATE_S, late.values],
        "%.6f",
        ",",
        header=f"time_s,{header}",
        comments="",
    )
    return path


def save_npz(path, iq):
    np.savez(path, iq=iq, frame_rate_hz=50, carrier_hz=79e9, bin_length_m=0.045)
    return path


@pytest.fixture(scope="module")
def files(person, tmp_path_factory):
    folder, recording = tmp_path_factory.mktemp("separate"), person[0]
    radar = save_npz(
        folder / "radar.npz", recording.first("radar", RadarSignal).crop(Span(0, 60)).iq
    )
    belt = save_csv(folder / "belt.csv", "respiration", recording.first("respiration", Waveform))
    return radar, belt, save_csv(folder / "ecg.csv", "ecg", recording.first("ecg", Waveform))


def aligned(radar, **reference):
    recording, qualities = load_replay(Replay(radar=radar, references=[reference]))
    return recording, qualities[1]


def test_a_stated_offset_and_clock_move_the_file(files):
    recording, quality = aligned(
        files[0], file=files[1], offset_s=2.5, clock_scale=1.25, seat="driver"
    )
    belt = recording.first("respiration", Waveform)
    assert (belt.start_s, belt.rate_hz, quality.method) == (2.5, 80, "a stated offset")
    assert (recording.streams[1].seat, quality.uncertainty_s, recording.warnings) == (
        "driver",
        None,
        (),
    )


def test_an_assumed_common_start_is_said(files):
    assert "taken to be the radar's first frame" in aligned(files[0], file=files[1])[0].warnings[0]
    assert aligned(files[0], file=files[1], align="start")[0].warnings == ()


def test_by_breath_hold(files):
    assert aligned(files[0], file=files[1], align="breath_hold")[1].offset_s == pytest.approx(
        LATE_S, abs=2
    )


@pytest.mark.parametrize(("reference", "within_s"), [(1, 0.3), (2, 0.3)], ids=["belt", "ecg"])
def test_matching_the_vital_signs_works_and_is_said(files, reference, within_s):
    recording, quality = aligned(files[0], file=files[reference], align="vital_signs")
    assert quality.offset_s == pytest.approx(LATE_S, abs=within_s)
    assert quality.method == "matching the vital signs"
    assert "favours the radar" in recording.warnings[0]


def test_a_belt_of_someone_else_matches_nowhere(files, tmp_path):
    belt = save_csv(tmp_path / "b.csv", "respiration", Waveform(np.sin(np.arange(600) / 4), 10))
    with pytest.raises(InputError, match="no one shift matches"):
        aligned(files[0], file=belt, align="vital_signs")


def test_by_tap(person, tmp_path):
    iq = person[0].first("radar", RadarSignal).crop(Span(0, 60)).iq.copy()
    imu = Waveform(np.random.default_rng(0).normal([0, 0, 9.8], 0.02, (12_000, 3)), 200)
    header = "ax_m_s2,ay_m_s2,az_m_s2"
    replay = Replay(
        radar=save_npz(tmp_path / "r.npz", iq),
        imu={"file": save_csv(tmp_path / "i.csv", header, imu), "align": "tap"},
    )
    with pytest.raises(InputError, match="no single tap stands out"):
        load_replay(replay)
    iq[500:503] *= np.exp(2.5j)
    imu.values[2000:2004, 0] += 5
    save_npz(tmp_path / "r.npz", iq), save_csv(tmp_path / "i.csv", header, imu)
    quality = load_replay(replay)[1][1]
    assert abs(quality.offset_s - LATE_S) <= quality.uncertainty_s < 0.15


@pytest.fixture
def stamped(tmp_path, dca):
    """A radar that began at 14:03:20 local time, and a writer of heart rates from a given stamp."""
    (tmp_path / "a.cfg").write_text(dca.cfg())
    (tmp_path / "a.bin").write_bytes(dca.two_lanes(dca.samples()))
    (tmp_path / "a_Raw_LogFile.csv").write_text("Capture start time - Tue Mar  5 14:03:20 2024\n")

    def align(stamp, **keys):
        rows = "".join(f"{stamp.format(second)},70\n" for second in range(18, 30))
        (tmp_path / "hr.csv").write_text("time,HR\n" + rows)
        return aligned(tmp_path / "a.bin", file=tmp_path / "hr.csv", **keys)[1]

    return align


def test_timestamps_are_used_when_both_files_have_them(stamped):
    quality = stamped("2024-03-05 14:03:{}")
    assert (quality.method, quality.offset_s) == ("timestamps", -2)
    with pytest.raises(InputError, match="misses the radar"):
        stamped("2024-03-05 15:03:{}")
    with pytest.raises(InputError, match="does not say when it began"):
        stamped("14:03:{}", align="timestamps")


def test_a_zone_is_asked_for_between_utc_and_local_time(stamped):
    with pytest.raises(InputError, match="utc_offset_h"):
        stamped("2024-03-05T13:03:{}Z")
    assert stamped("2024-03-05T13:03:{}Z", utc_offset_h=1).offset_s == -2


def test_a_constant_rate_is_a_reference(files, rig):
    recording, _ = load_replay(Replay(radar=files[0], breathing_rate_bpm=12))
    assert recording.first("breathing_rate", Readings).values.tolist() == [12]
    result = rig("analyze", files[0], "--set", "heart_rate_bpm=200", "--json").json
    assert result["metrics"]["heart_rate.bias_bpm"] < -100


def test_settings_reach_the_file_that_they_name(files, rig):
    references = ("--reference", files[1], "--reference", files[2])
    result = rig(
        "analyze",
        files[0],
        *references,
        "--set",
        "belt.csv:offset_s=1",
        "--set",
        "offset_s=2",
        "--json",
    ).json
    assert [stream["offset_s"] for stream in result["alignment"]] == [0, 1, 2]
    for setting, message in [
        ("ofset_s=1", "did you mean `offset_s`"),
        ("x.csv:unit=g", "not one of"),
    ]:
        with pytest.raises(InputError, match=message):
            rig("analyze", files[0], *references, "--set", setting)


def test_files_in_the_wrong_place_are_refused_and_the_rest_is_analysed(files, rig):
    outcome = rig("analyze", files[1], files[0], "--json")
    assert (outcome.status, outcome.json["file"]) == (2, str(files[0]))
    assert "holds no radar frames" in outcome.err
    assert "no channel is named as acceleration" in rig("analyze", files[0], "--imu", files[1]).err
