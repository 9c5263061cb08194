"""The CNN + LSTM and the Bi-LSTM. Tests that fit one are skipped without PyTorch."""

import sys
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import pet_cases
from dsp.activity import networks
from dsp.activity.doppler import MicroDoppler
from dsp.activity.networks import SPEEDS, TIMES, network_input
from instruments.base.errors import InputError
from rig.cli.recordings.train import train
from rig.measure.classifiers.model import load_classifier
from rig.measure.classifiers.tasks.activity import CLASSES, TASK
from rig.results.storage import write_stored
from rig.run.rejudge import judge_evidence
from rig.train.fit import Labelled, fit_model
from rig.train.tasks import find_training

METHODS = ["cnn_lstm", "bi_lstm"]


@pytest.fixture
def fitting():
    pytest.importorskip("torch")
    from dsp.activity import network_fitting

    return network_fitting


def sweeps(labels, seed):
    """Rising sweeps for the label 2 and falling ones for 5: only the order in time differs."""
    pictures = np.random.default_rng(seed).standard_normal((len(labels), TIMES, SPEEDS))
    rising = np.abs(np.arange(SPEEDS) - np.linspace(5, 55, TIMES)[:, None]) < 6
    pictures += 5 * np.where(np.equal(labels, 2)[:, None, None], rising, rising[::-1])
    return pictures.reshape(len(labels), -1)


@pytest.mark.parametrize("method", METHODS)
def test_numpy_gives_the_scores_that_pytorch_does(fitting, method):
    network, torch = getattr(fitting, method.upper()), fitting.torch
    layers, rows = network.layers(7), sweeps([2, 5, 5], 0)
    model = fitting.as_arrays(layers) | {"mean": np.array([1.0]), "scale": np.array([2.0])}
    inputs = torch.tensor((rows.reshape(3, TIMES, SPEEDS) - 1) / 2, dtype=torch.float32)
    peer = network.scores(layers, inputs).detach().numpy()
    assert getattr(networks, f"{method}_scores")(model, rows) == pytest.approx(peer, abs=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_a_network_learns_the_order_in_time(fitting, method):
    labels, others = np.tile([2, 5], 3), np.tile([5, 2, 2], 6)
    model = getattr(fitting, method.upper()).fit(sweeps(labels, 0), labels, 0)
    assert (TASK.predictors[method].predict(model, sweeps(others, 1)) == others).all()


def test_the_seed_alone_decides_the_weights(fitting, monkeypatch):
    monkeypatch.setattr(fitting, "_EPOCHS", 2)
    labels = np.tile([2, 5], 8)
    first, again, other = (
        fitting.BI_LSTM.fit(sweeps(labels, 0), labels, seed)["dense.0.weight"] for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.usefixtures("fitting")
def test_a_stored_network_judges_a_plan_without_pytorch(tmp_path, monkeypatch):
    training, path = find_training("activity"), tmp_path / "model.json"
    keys = {name: pet_cases.doing(7, name, 4) for name in CLASSES}
    once = [Labelled.of(training, pet_cases.record(each, 7), True, 7) for each in keys.values()]
    twice = [replace(capture, subjects=frozenset(name)) for capture in once for name in "ab"]
    model = fit_model(training, twice, "bi_lstm")
    assert "torch" in model.fitted_with.versions
    write_stored(path, model)

    monkeypatch.setitem(sys.modules, "torch", None)
    limits = {"activity.accuracy_pct": {"min": 100}}
    judged = keys["eat"] | {"limits": limits, "sensing": {"models": {"activity": path}}}
    judgement = judge_evidence(pet_cases.record(judged, 7))
    assert judgement.verdict == "pass"
    assert any("model.json" in warning for warning in judgement.warnings)

    arrays = model.arrays | {"lstm.weight_hh_l0": model.arrays["dense.0.bias"]}
    write_stored(path, model.model_copy(update={"arrays": arrays}))
    with pytest.raises(InputError, match="a damaged model"):
        load_classifier(TASK, path)


@pytest.mark.parametrize("method", METHODS)
def test_a_missing_pytorch_is_named_with_its_cure(method, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(InputError, match=r"needs torch: pip install 'vitalrig\[torch\]'"):
        train("activity", [tmp_path], tmp_path / "model.json", method)


def test_a_broken_pytorch_is_named_before_any_capture_is_read(tmp_path, monkeypatch):
    (tmp_path / "torch.py").write_text("raise OSError('libtorch_cpu.so: cannot open')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "torch", raising=False)
    with pytest.raises(InputError, match=r"needs torch: .*libtorch_cpu"):
        train("activity", [tmp_path], tmp_path / "model.json", "bi_lstm")


def test_a_window_that_is_a_little_short_is_filled_with_its_last_spectrum():
    spectra = np.arange(95.0)[:, None] * np.ones(SPEEDS)
    filled = network_input(MicroDoppler(spectra, spectra)).reshape(TIMES, SPEEDS)
    assert filled[:, 0].tolist() == [*range(95), *[94] * 5]
