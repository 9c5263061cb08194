import json
from dataclasses import replace

import numpy as np
import pytest
from sklearn.svm import SVC
from typer.testing import CliRunner

from benchmarks import pattern_cases, pet_cases
from benchmarks.default_chain_cases import RADAR
from dsp.activity import classifiers
from dsp.activity.doppler import RANGES_M, SPEEDS_M_S, micro_doppler
from dsp.signals import SPEED_OF_LIGHT_M_S, RadarSignal
from instruments.base.errors import InputError
from rig.api import run_plan
from rig.cli.main import build_app
from rig.measure.classifiers.model import load_classifier
from rig.measure.classifiers.tasks.activity import CLASSES, TASK
from rig.measure.estimator import run_chain
from rig.measure.evidence import Evidence
from rig.measure.judge import metric_values
from rig.report.figures import activity as figures
from rig.run.rejudge import judge_evidence

LIMITS = {"limits": {"activity.accuracy_pct": {"min": 100}}}
SEED = 900  # not among those that the shipped model was fitted to


def scene(activity, seed=SEED):
    return pet_cases.record(pet_cases.doing(seed, activity, 4) | LIMITS, seed)


@pytest.mark.parametrize("speed_m_s", [-1.2, 0.5])
def test_the_spectrogram_shows_a_known_speed_and_range(speed_m_s):
    times_s, rng = np.arange(4000) / 2000, np.random.default_rng(0)
    iq = 0.01 * rng.standard_normal((4000, 30, 2), np.float32).view(np.complex64)
    iq[:, 20, 0] += np.exp(4j * np.pi * 60e9 / SPEED_OF_LIGHT_M_S * speed_m_s * times_s)
    iq[:, 5] += 30  # a wall
    picture = micro_doppler(RadarSignal(iq, 2000, carrier_hz=60e9, bin_length_m=0.05))
    assert SPEEDS_M_S[picture.by_speed.argmax(axis=1)] == pytest.approx([speed_m_s] * 50)
    assert RANGES_M[picture.by_range.argmax(axis=1)] == pytest.approx([1.0] * 50)


@pytest.mark.parametrize("activity", CLASSES)
def test_the_shipped_model_names_each_activity_and_says_where_it_is_from(activity):
    judgement = judge_evidence(scene(activity))
    assert judgement.verdict == "pass"
    assert sum("trained on the twin" in warning for warning in judgement.warnings) == 1
    assert not any("has not seen" in warning for warning in judgement.warnings)
    assert len(list(figures.draw(None, judgement.series))) == 2


@pytest.mark.parametrize("occupant", [None, {"kind": "cat"}])
def test_an_empty_room_or_a_resting_cat_does_not_pass_for_eating(occupant):
    eating = scene("eat")
    resting = pet_cases.record(eating.scenario.model_dump() | {"occupant": occupant}, SEED)
    assert judge_evidence(Evidence(eating.scenario, resting.recording)).verdict == "fail"


def test_a_window_that_lost_its_frames_counts_as_wrong():
    evidence = scene("jump")
    (stream,) = evidence.recording.streams
    lossy = replace(stream, data=replace(stream.data, complete=np.arange(100) % 4 > 0))
    values = metric_values(
        run_chain(Evidence(evidence.scenario, replace(evidence.recording, streams=(lossy,))))
    )
    assert (values["activity.accuracy_pct"], values["activity.coverage_pct"]) == (0, 0)


def test_a_radar_that_cannot_tell_speeds_is_invalid():
    judgement = judge_evidence(
        pattern_cases.record(pet_cases.doing(1, "eat", 4) | LIMITS, 1, RADAR)[0]
    )
    assert judgement.verdict == "invalid"
    assert "awr1642-activity" in judgement.reasons[0]


def blobs(classes, spread, seed):
    labels = np.repeat(classes, 100)
    centres = np.random.default_rng(0).standard_normal((7, 8))
    return centres[labels] + spread * np.random.default_rng(seed).standard_normal(
        (len(labels), 8)
    ), labels


def test_the_stored_svm_answers_as_scikit_learn_does():
    (rows, labels), (others, _) = blobs([0, 2, 3, 6], 1.5, 1), blobs([0, 2, 3, 6], 1.5, 2)
    mean, scale = rows.mean(axis=0), rows.std(axis=0)
    peer = SVC(C=10).fit((rows - mean) / scale, labels).predict((others - mean) / scale)
    found = classifiers.predict_svm(classifiers.fit_svm(rows, labels, 0), others)
    assert np.mean(found == peer) > 0.995


@pytest.mark.parametrize("classes", [[1, 4], [0, 2, 3, 6]])
def test_the_stored_mlp_tells_classes_apart(classes):
    (rows, labels), (others, _) = blobs(classes, 0.3, 1), blobs(classes, 0.3, 2)
    assert (classifiers.predict_mlp(classifiers.fit_mlp(rows, labels, 0), others) == labels).all()


def test_a_model_is_trained_from_a_run_of_the_twin(write_yaml, tmp_path):
    scenarios = [
        {"id": f"{name}-{subject}", **pet_cases.doing(7, name, 4)}
        for name in CLASSES
        for subject in "ab"
    ]
    plan = write_yaml("plan.yaml", {"name": "learn", "bench": "twin-pets", "scenarios": scenarios})
    _, run_dir = run_plan(plan, results=tmp_path)
    model = tmp_path / "model.json"
    arguments = ["train", "activity", str(run_dir), "-o", str(model), "--method", "mlp", "--json"]
    result = CliRunner().invoke(build_app(), arguments)
    assert result.exit_code == 0, result.output
    assert np.sum(json.loads(result.stdout)["confusion"], axis=1).tolist() == [2] * len(CLASSES)
    assert "trained on the twin" in load_classifier(TASK, model).provenance

    stored = json.loads(model.read_text())
    stored["arrays"]["mean"] = stored["arrays"]["scale"]  # still finite, and of the right shape
    model.write_text(json.dumps(stored))
    with pytest.raises(InputError, match="numbers changed after the fit"):
        load_classifier(TASK, model)


@pytest.mark.parametrize("kind", ["cat", "dog"])
def test_a_resting_pets_breathing_is_within_one_breath_a_minute(kind):
    keys = pet_cases.resting(3, kind) | {"duration_s": 40}
    values = metric_values(run_chain(pattern_cases.record(keys, 3, RADAR)[0]))
    assert values["breathing_rate.max_error_bpm"] < 1
    assert values["breathing_rate.coverage_pct"] == 100
