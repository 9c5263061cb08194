"""Stored cabin models: the shipped ones, those of an earlier release, and newly fitted ones."""

import json
from pathlib import Path

import numpy as np
import pytest

from benchmarks import cabin_cases as cases
from benchmarks.cabin_probe import probe_evidence, probe_features, probe_radar
from dsp.cabin import boosting
from dsp.cabin.child_presence import network
from dsp.cabin.child_presence.version_1.liveness import AlarmDebouncer, liveness_features
from dsp.cabin.child_presence.version_1.movers import motion_scans
from rig.measure.child_presence import detect_presence
from rig.measure.classifiers.model import load_classifier
from rig.measure.classifiers.task import find_task
from rig.measure.classifiers.tasks.child_presence import TASK
from rig.results.storage import write_stored
from rig.train.fit import Labelled, fit_model
from rig.train.tasks import find_training

# The model of release 0.1.0, and what that release made of `probe_radar` with it.
RELEASED_MODEL = Path(__file__).parent / "child_presence_version_1.json"
RELEASED = json.loads((Path(__file__).parent / "child_presence_version_1_probe.json").read_text())
INFANT, BAG = {"kind": "infant", "seat": "rear_left"}, {"kind": "swinging_bag"}


def cabin(seed, **keys):
    return cases.record({"duration_s": 10, "mount": {"position": "mirror"}, **keys}, seed)[0]


@pytest.mark.parametrize("task", ["child_presence", "occupancy"])
def test_the_features_are_those_that_the_shipped_model_was_fitted_to(task):
    origin = load_classifier(find_task(task)).stored.fitted_with
    assert probe_features(task) == pytest.approx(origin.probe_features, rel=0.01, abs=0.02), (
        f"the features changed: raise `features_version`, and run `{origin.command}`"
    )


def test_a_released_model_gets_the_features_and_gives_the_answers_that_it_did():
    features = [liveness_features(m) for scan in motion_scans(probe_radar()) for m in scan.movers]
    assert np.mean(features, axis=0) == pytest.approx(RELEASED["features"], rel=0.01, abs=0.01)
    decisions = detect_presence(probe_evidence(), load_classifier(TASK, RELEASED_MODEL))
    assert [list(decision.alive) for decision in decisions] == RELEASED["alive"]


@pytest.mark.parametrize(
    ("shares", "first_alarm"),
    [
        ([0.5, 0.6], 1),
        ([0.52] * 8, 5),
        ([0.2, 0.6, 0.7], 2),
        ([0.2] + [0.6] * 8, 6),
        ([0.2] + [0.6, 0.6, 0.6, 0.5] * 5, None),
    ],
)
def test_a_released_model_alarms_on_one_clear_vote_or_a_run(shares, first_alarm):
    debouncer = AlarmDebouncer()
    alarms = [at for at, share in enumerate(shares) if any(debouncer.decide(np.array([share])))]
    assert next(iter(alarms), None) == first_alarm


def test_the_network_learns_which_mover_is_alive_from_whole_scans(monkeypatch):
    monkeypatch.setattr(network, "_MEMBERS", 1)
    rng = np.random.default_rng(0)
    scans, labels = rng.standard_normal((400, 4, 3)), np.arange(400) % 2
    alive = rng.integers(4, size=400)
    scans[np.arange(400), alive, 0] += 10 * labels
    model = network.fit(np.array([network.scan_row(scan) for scan in scans[:300]]), labels[:300], 0)
    found = np.array([network.predict(model, network.mover_rows(scan)) for scan in scans[300:]])
    assert np.mean(found == (np.eye(4)[alive] * labels[:, None])[300:]) > 0.98


def test_scans_before_anybody_enters_are_examples_of_an_empty_cabin():
    evidence = cabin(0, occupant=INFANT, distractors=[BAG], events=[{"action": "enter", "at_s": 7}])
    labels = [example.label for example in find_training("child_presence").examples(evidence)]
    assert labels == ["lifeless", "lifeless", "alive", "alive"]


@pytest.fixture(scope="module")
def captures():
    cabins = [cabin(seed, occupant=INFANT) for seed in range(5)]
    cabins += [cabin(seed, occupant=None, distractors=[BAG]) for seed in range(5)]
    training = find_training("child_presence")
    return [Labelled.of(training, each, True, seed) for seed, each in enumerate(cabins)]


@pytest.mark.parametrize("method", ["network", "adaboost"])
def test_a_users_own_model_finds_a_new_infant_and_no_new_bag(
    captures, method, tmp_path, monkeypatch
):
    monkeypatch.setattr(network, "_MEMBERS", 1)
    monkeypatch.setattr(boosting, "_TREES", 20)
    model = fit_model(find_training("child_presence"), captures, method, folds=2)
    write_stored(tmp_path / "mine.json", model)
    classifier = load_classifier(TASK, tmp_path / "mine.json")
    infant, bag = cabin(10, occupant=INFANT), cabin(10, occupant=None, distractors=[BAG])
    assert any(decision.alarm for decision in detect_presence(infant, classifier))
    assert not any(decision.alarm for decision in detect_presence(bag, classifier))
