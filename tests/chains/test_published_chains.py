"""Whole chains, and how a plan changes their steps."""

from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
from pydantic import ValidationError

from dsp.chains import RECIPES
from dsp.estimates import Windowing
from dsp.published.motion.filters import Butterworth
from dsp.published.pipeline import run_recipe
from dsp.published.rates.spectral import Fft
from dsp.signals import RadarSignal, Recording, Span, Waveform
from instruments.base.errors import InputError
from rig.measure.estimator import estimate, run_chain
from rig.measure.plans import load_plan
from rig.plan.chain import PUBLISHED, Chain, parse_chain
from rig.plan.steps import build_recipe, stage_steps

EVERY_STEP = [(stage, name) for stage, steps in stage_steps().items() for name in steps]


def bpm(windows):
    return np.array([window.bpm for window in windows], dtype=float)


def test_plans_know_every_published_chain():
    assert set(PUBLISHED) == set(RECIPES)


@pytest.mark.parametrize("name", ["chalmers", "heart_sounds", "waterloo", "twente", "iee"])
def test_a_phase_chain_reads_a_textbook_chest(chest, name):
    vitals = run_recipe(RECIPES[name], chest, Windowing())
    assert bpm(vitals.breathing_rate) == pytest.approx(15, abs=0.5)
    assert bpm(vitals.heart_rate) == pytest.approx(81, abs=1.5)
    assert vitals.range_m == pytest.approx(0.15)


def test_delft_reads_breathing_from_intensity_alone(chest):
    steps = {"profiles": [{"range_gate": {"from_m": 0.19}}, "intensity", "exponential_mti"]}
    vitals = run_recipe(build_recipe("delft", steps), chest, Windowing())
    assert bpm(vitals.breathing_rate) == pytest.approx(15, abs=0.6)  # its aim is 0.01 Hz


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", PUBLISHED)
def test_dead_short_and_broken_signals_give_no_rate_and_no_crash(chest, name):
    for iq in (0 * chest.iq, np.nan * chest.iq, chest.iq[:3], chest.iq[:0]):
        vitals = run_recipe(RECIPES[name], replace(chest, iq=iq), Windowing(span=chest.span))
        assert not vitals.presence and np.isnan(bpm(vitals.heart_rate)).all()
    assert run_recipe(RECIPES[name], chest.crop(Span(0, 2.5)), Windowing()).heart_rate == ()

    lossy = replace(chest, complete=(chest.times_s < 20) | (chest.times_s > 25))
    missing = np.isnan(bpm(run_recipe(RECIPES[name], lossy, Windowing()).heart_rate))
    assert missing[3] and missing[4] and not missing[0]


@pytest.mark.parametrize(("stage", "name"), EVERY_STEP)
def test_every_step_runs_in_every_stage_that_takes_it(chest, stage, name):
    chain = Chain(name="iee", steps={"motion": ["resample"], stage: name})
    radar = RadarSignal(chest.iq[:4000:8], 25.0, 0.0, chest.carrier_hz, chest.bin_length_m)
    vitals = estimate(chain, radar, Recording("test", ()), Windowing(), None)
    assert (len(vitals.heart_rate), len(vitals.breathing_rate)) == (3, 1)
    assert not np.any(np.isinf(bpm(vitals.heart_rate)) | (bpm(vitals.heart_rate) <= 0))


def test_a_swapped_step_keeps_the_band_and_a_changed_one_its_other_settings():
    steps = {"dc": None, "heart_rate": "fft", "heart": [{"butterworth": {"high_hz": 3}}]}
    assert build_recipe("twente", steps) == replace(
        RECIPES["twente"], dc=None, heart_rate=Fft(0.8, 2), heart=(Butterworth(0.8, 3),)
    )


def test_a_plans_steps_reach_the_estimate(evidence_for):
    steps = {"heart": None, "heart_rate": {"fft": {"low_hz": 0.1}}}  # now it sees the breathing
    vitals = run_chain(evidence_for(chain={"name": "iee", "steps": steps})).vitals
    assert bpm(vitals.heart_rate) == pytest.approx(15, abs=1)


def test_a_chain_unfit_for_the_radar_says_what_it_needs(chest):
    slow = replace(chest, iq=chest.iq[::10], frame_rate_hz=20.0)
    with pytest.raises(InputError, match=r"heart_sounds .* 42\.7 frames/s"):
        estimate(Chain(name="heart_sounds"), slow, Recording("test", ()), Windowing(), None)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("demodulaton: dacm", "did you mean `demodulation`"),
        ("demodulation: edcam", "unknown step `edcam`"),
        ("demodulation: fft", "unknown step `fft` for this stage"),
        ("demodulation: null", "expected one step"),
        ("heart_rate: [fft, rife]", "expected one step"),
        ("heart_rate: {fft: 3}", "parameters as `key: value`"),
        ("heart_rate: {fft: {hihg_hz: 3}}", "did you mean `high_hz`"),
        ("heart_rate: {fft: {padding: 100000}}", "less than or equal to 256"),
        ("heart_rate: {fft: {high_hz: fast}}", "valid number"),
        ("heart_rate: {fft: {low_hz: 5}}", r"low_hz \(5\) must be below"),
        ("heart: [{wavelet: {family: harr}}]", "unknown wavelet"),
        (f"heart: [{'difference, ' * 33}]", "at most 32"),
    ],
)
def test_a_mistake_in_the_steps_names_its_line(tmp_path, line, message):
    path = tmp_path / "plan.yaml"
    path.write_text(
        f"name: a\nscenarios:\n- id: a\n  chain:\n    name: twente\n    steps:\n      {line}\n"
    )
    with pytest.raises(InputError, match=rf"plan\.yaml:7: .*{message}"):
        load_plan(path)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("name: waterlo", "did you mean `waterloo`"),
        ("steps: {dc: nlls}", "only these chains have steps"),
        ("options: {a: 1}", "only your own function"),
        ("delay_s: 3", "no reporting delay"),
        ("function: run", "say where it is"),
        ("python: absent.py", "does not exist"),
        ("{module: a, rates: chain.yaml}", "only one of"),
    ],
)
def test_keys_that_do_not_fit_together_are_refused(tmp_path, keys, message):
    (tmp_path / "chain.yaml").write_text(keys)
    with pytest.raises(InputError, match=message):
        parse_chain(str(tmp_path / "chain.yaml"))


def test_a_chain_survives_being_stored():
    chain = Chain(name="twente", steps={"heart": [{"butterworth": {"order": 2}}], "dc": None})
    assert Chain.model_validate(chain.model_dump(mode="json")) == chain


def test_the_docs_list_every_step():
    text = (Path(__file__).parents[2] / "docs/chains.md").read_text(encoding="utf-8")
    assert [name for _, name in EVERY_STEP if f"`{name}`" not in text] == []


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("stage", ["profiles", "bins", "dc", "heart", "heart_rate", "fusion"])
def test_any_allowed_parameter_gives_a_result_or_a_message(chest, stage):
    radar = replace(chest, iq=chest.iq[:2400:8], frame_rate_hz=25.0)
    imu = Waveform(np.random.default_rng(0).normal(size=(600, 3)), 50.0)
    results = 0
    for name, kind in stage_steps()[stage].items():
        for key, value in ((f.name, end) for f in fields(kind) for end in f.metadata.values()):
            try:
                chain = Chain(name="twente", steps={stage: {name: {key: value}}})
                vitals = estimate(chain, radar, Recording("test", ()), Windowing(), imu)
            except (ValidationError, InputError):
                continue
            assert not np.isinf(bpm(vitals.heart_rate)).any(), (name, key, value)
            results += 1
    assert results >= 2
