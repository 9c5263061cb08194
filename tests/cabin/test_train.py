import json
import subprocess

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import cabin_cases as cases
from dsp.cabin import boosting
from instruments.base.errors import InputError
from rig.api import run_plan
from rig.measure.classifiers.model import SHIPPED, load_classifier
from rig.measure.classifiers.task import Predictor, Task, find_task
from rig.measure.plans import load_plan
from rig.train.fit import Labelled, fit_model, subject_groups
from rig.train.tasks import Example, Training
from rig.twin.offline import UWB

OCCUPANCY = find_task("occupancy")
SHIPPED_MODEL = json.loads((SHIPPED / "occupancy.json").read_text())


def nearest(arrays, features):
    distances = np.abs(features[:, :1] - arrays["features"][:, 0])
    return arrays["labels"][distances.argmin(axis=1)].astype(int)


TOY = Training(
    Task("toy", ("a", "b"), {"memory": Predictor(nearest)}, str),
    list,
    {"memory": lambda features, labels, _: {"features": features, "labels": labels}},
)


def labelled(subjects, label="a", value=0.0):
    return Labelled((Example(np.array([value]), label),), frozenset(subjects), "", False)


def test_stored_trees_answer_as_scikit_learn_does(monkeypatch):
    from sklearn.ensemble import AdaBoostClassifier

    fitted, fit = [], AdaBoostClassifier.fit
    monkeypatch.setattr(AdaBoostClassifier, "fit", lambda *a: fitted.append(fit(*a)))
    features = np.random.default_rng(0).standard_normal((500, 6)).astype("float32")
    labels = np.digitize(features[:, 0] * features[:, 1] + 0.3 * features[:, 2], [-0.5, 1])
    trees = boosting.fit(features[:300], labels[:300], 0)
    found = boosting.predict(trees, features[300:])
    assert found.tolist() == fitted[0].predict(features[300:]).tolist()


def test_balancing_fills_the_small_class_between_its_members():
    features = np.r_[np.zeros((20, 1)), [[5.0], [6.0], [7.0]]]
    more, labels = boosting.balanced(features, np.repeat([0, 1], [20, 3]), 0)
    assert np.bincount(labels).tolist() == [20, 20]
    assert 5 <= more[labels == 1].min() < more[labels == 1].max() <= 7


def test_people_who_ever_shared_a_cabin_stay_together():
    groups = subject_groups([labelled(people) for people in ("a", "b", "c", "ab", "", "")])
    assert groups[0] == groups[1] == groups[3]
    assert len(set(groups)) == 4


def test_remembering_a_subject_earns_no_score():
    captures = [labelled([f"s{n}"], "ab"[n % 2], n) for n in range(10) for _ in range(3)]
    model = fit_model(TOY, captures)
    assert model.accuracy_pct < 50
    assert (model.groups, model.emulated) == (10, False)
    assert model.fitted_with.versions["numpy"] == np.__version__


def test_too_few_subjects_are_refused():
    with pytest.raises(InputError, match="`b` is in 1 separate"):
        fit_model(TOY, [labelled("p"), labelled("q"), labelled("r", "b")])
    with pytest.raises(InputError, match="`a` is in 0 separate"):
        fit_model(TOY, [])


def test_a_real_occupant_needs_a_pseudonym():
    evidence, _ = cases.record({"duration_s": 1}, 0, UWB)
    with pytest.raises(InputError, match="has no `subject`"):
        Labelled.of(TOY, evidence, emulated=False, seed=0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"schema": 2}, "later vitalrig"),
        ({"task": "child_presence"}, "where `occupancy` is needed"),
        ({"features_version": 0}, "other features"),
        ({"method": "pickle"}, "damaged"),
        ({"arrays": {}}, "damaged"),
    ],
)
def test_a_wrong_model_is_refused_with_the_plans_line(write_yaml, change, message):
    model = write_yaml("model.json", SHIPPED_MODEL | change)
    scenario = {"id": "a", "sensing": {"models": {"occupancy": model}}}
    with pytest.raises(InputError, match=rf"plan\.yaml.*model\.json.*{message}"):
        load_plan(write_yaml("plan.yaml", {"name": "p", "scenarios": [scenario]}))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    name=st.sampled_from(sorted(SHIPPED_MODEL["arrays"])),
    shape=st.none() | st.lists(st.integers(-2, 200), max_size=3),
    text=st.none() | st.text("A/+=9z", max_size=12),
    start=st.integers(0, 500),
)
def test_a_damaged_model_answers_or_is_refused(write_yaml, name, shape, text, start):
    array = dict(SHIPPED_MODEL["arrays"][name])
    data = array["float32_base64"]
    array["shape"] = array["shape"] if shape is None else shape
    array["float32_base64"] = data[:start] + (text or "") + data[start + len(text or "") :]
    path = write_yaml("m.json", SHIPPED_MODEL | {"arrays": SHIPPED_MODEL["arrays"] | {name: array}})
    try:
        found = load_classifier(OCCUPANCY, path).predict(np.ones((2, SHIPPED_MODEL["features"])))
    except InputError as error:
        assert "m.json" in str(error)
    else:
        assert set(found) <= set(OCCUPANCY.classes)


def test_recorded_cabins_train_a_model_that_a_plan_then_uses(write_yaml, rig_command, tmp_path):
    cabin = {
        "duration_s": 20,
        "mount": {"position": "mirror"},
        "occupants": [{"seat": "driver"}, {"seat": "rear_right", "kind": "infant"}],
    }
    limits = ("driver.range_m", "occupancy.coverage_pct", "interference.peak_db")
    cabin["limits"] = {name: {"min": 0} for name in (*limits, "child_presence.alarm")}
    plan = {"name": "p", "bench": "twin-cabin", "defaults": cabin}
    scenarios = [{"id": "one"}, {"id": "two"}]
    record, run = run_plan(write_yaml("p.yaml", plan | {"scenarios": scenarios}), results=tmp_path)
    page = (run / "report.html").read_text(encoding="utf-8")
    assert record.verdict == "pass"
    assert "could not be drawn" not in page
    for title in ("Moving echoes", "rate by seat", "Point cloud", "What moved", "Rise in noise"):
        assert title in page

    model = tmp_path / "mine.json"
    command = [*rig_command, "train", "occupancy", str(run), "-o", str(model), "--json"]
    scores = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert (scores["schema"], scores["emulated"]) == (1, True)
    assert np.sum(scores["confusion"], axis=1).tolist() == [6, 2, 2]
    again = subprocess.run(command, capture_output=True, text=True, check=False)
    assert again.returncode == 2
    assert "--force" in again.stderr

    scenarios = [{"id": "three", "sensing": {"models": {"occupancy": model}}}]
    record, _ = run_plan(write_yaml("p.yaml", plan | {"scenarios": scenarios}), results=tmp_path)
    assert any("mine.json" in w and "on the twin" in w for w in record.scenarios[0].warnings)
