"""The studies' methods on the twin and on real recordings: the figures of docs/studies.md.

python -m benchmarks.accuracy_studies                 the next three
python -m benchmarks.accuracy_studies twin [COUNT]    each method in its study's set-up
python -m benchmarks.accuracy_studies real            each method on the real heart sets
python -m benchmarks.accuracy_studies thresholds      the presence thresholds of `delft`
python -m benchmarks.accuracy_studies seeds PLAN FIRST COUNT    a plan's verdicts, without wires
"""

import sys

import numpy as np

from benchmarks.accuracy_chains import print_table
from benchmarks.default_chain_cases import against, bpm
from benchmarks.default_chain_sets import HEART_SETS, data_folder, real_set
from benchmarks.study_cases import NEEDS_WIRES, estimated, rate_pairs, rendered
from dsp.agreement import STATISTICS, Pairs
from dsp.estimates import Windowing
from dsp.published.pipeline import filtered_profiles, run_recipe
from rig.measure.judge import judge, measure
from rig.measure.plans import load_plan, validate_scenario
from rig.model import updated
from rig.plan.steps import build_recipe

FIRST_SEED = 7000  # no setting was chosen on these
_ACCURACY = ("heart_rate.accuracy_pct", "breathing_rate.accuracy_pct")
_ERRORS = ("heart_rate.mae_bpm", "breathing_rate.mae_bpm")
_BEATS = ("heart_rate.mape_pct", "beat_interval.median_error_ms")
_HRV = ("hrv.rmssd_error_ms", "hrv.sdnn_error_ms", "hrv.pnn50_error_pct")
_RMSE = ("breathing_rate.rmse_bpm",)
_FACTORS = ("performance_factor.mti", "performance_factor.spectrum")
_NO_VMD = {"name": "waterloo", "steps": {"heart": ["butterworth"]}}
_CONDITIONS = ("still", "motorway", "steering", "talking", "jacket")
_GESTURES = ("wheel", "shoulder-check", "shoulder-check-jacket", "drink")
# Each case is a plan, one of its scenarios, keys that replace the scenario's, and the metrics.
CASES = (
    *(("chalmers", f"study-belt-{name}", {}, _ACCURACY) for name in _CONDITIONS),
    ("chalmers", "study-heart-sounds", {}, (_ACCURACY[0], "beat_interval.mae_ms")),
    *(("dual-radar", f"study-gesture-{name}", {}, _RMSE) for name in _GESTURES),
    ("waterloo", "study-front-pair", {}, (f"driver.{_RMSE[0]}", f"passenger.{_RMSE[0]}")),
    ("waterloo", "study-two-rows", {}, (f"driver.{_RMSE[0]}", f"rear_left.{_RMSE[0]}")),
    ("waterloo-heart", "study-hrv", {"occupant": {}}, (*_BEATS, *_HRV)),
    ("waterloo-heart", "study-hrv", {"occupant": {}, "chain": _NO_VMD}, _BEATS),
    ("waterloo-heart", "study-road-defects", {"occupant": {}}, _BEATS),
    (
        "waterloo-heart",
        "study-road-defects",
        {"occupant": {}, "vibration": {"road_class": "A", "speed_kmh": 50}},
        _BEATS,
    ),
    ("twente", "study-40cm", {}, _ERRORS),
    ("twente", "study-80cm", {}, _ERRORS),
    ("pets", "study-cat", {}, _ERRORS[1:]),
    ("delft", "study-breathing-1", {}, (*_ERRORS, *_FACTORS)),
    ("delft", "study-breathing-1", {"mount": {"position": "stand", "distance_m": 2}}, _ERRORS[1:]),
    ("delft", "baby", {"chain": "delft"}, _ERRORS[1:]),
)


def _variant(plan_name: str, scenario_id: str, **keys):
    plan = load_plan(plan_name)
    scenario = next(each for each in plan.scenarios if each.id == scenario_id)
    return plan, validate_scenario(scenario.model_dump(exclude_unset=True) | keys)


def _anyone(scenario, realism: str):
    """Replace the plan's fixed participants by bodies that each seed draws anew."""
    people = tuple(updated(each, subject=None, realism=realism) for each in scenario.everyone)
    return updated(scenario, occupants=people)


def twin(count="12"):
    rows = []
    for plan_name, scenario_id, keys, names in CASES:
        limits = {name: {"min": 0} for name in names}  # some metrics are measured only when limited
        plan, scenario = _variant(plan_name, scenario_id, **keys, limits=limits)
        cells = []
        for realism in ("ideal", "resting"):
            values = []
            for seed in range(FIRST_SEED, FIRST_SEED + int(count)):
                evidence = estimated(plan, _anyone(scenario, realism), seed)
                found = judge(evidence, measure(evidence)).measurements
                by_name = {each.name: each.value for each in found}
                values.append([by_name[name] for name in names])
            means = np.nanmean(np.array(values, float), axis=0)
            cells.append(" / ".join(f"{mean:.3g}" for mean in means))
        changed = "".join(f", other {key}" for key in keys if key != "occupant")
        rows.append([f"{plan_name}: {scenario_id}{changed}", " / ".join(names), *cells])
    print_table(["Case", "Mean of", "ideal", "resting"], rows)


def real():
    recipes = {name: build_recipe(name, {}) for name in ("chalmers", "twente", "delft", "waterloo")}
    recipes["waterloo, no VMD"] = build_recipe("waterloo", _NO_VMD["steps"])
    sets = [real_set(data_folder(), name) for name in HEART_SETS]
    rows = []
    for name, recipe in recipes.items():
        cells = []
        for cases in sets:
            pairs = []
            for case in cases:
                rates = run_recipe(recipe, case.radar, Windowing()).heart_rate
                if case.beats_s is not None:
                    pairs += list(against(rates, case.beats_s))
                elif np.isfinite(case.rate_bpm):
                    pairs += [(found, case.rate_bpm) for found in bpm(rates)]
            found, true = np.array(pairs).T
            errors = np.abs(found - true)
            hit_pct, mape_pct = 100 * np.mean(errors <= 5), 100 * np.nanmean(errors / true)
            cells.append(f"{hit_pct:.1f} / {np.nanmean(errors):.1f} / {mape_pct:.1f}")
        rows.append([name, *cells])
    print("Real heart rates: within 5 bpm, % / mean error, bpm / mean error, %\n")
    print_table(["Chain", *HEART_SETS], rows)


def thresholds():
    """Print half of the faintest person's level, and the level that an empty cabin stays under."""
    rows = []
    for cabin, distance_m in (("baby", 0.5), ("adult", 1), ("adult", 2), ("empty", 1)):
        mount = {"position": "stand", "distance_m": distance_m}
        plan, scenario = _variant("delft", f"study-presence-{cabin}", mount=mount)
        recipe = build_recipe(scenario.chain.name, scenario.chain.steps)
        radars = (rendered(plan, scenario, seed).streams[0].data for seed in range(40))
        levels = [np.abs(filtered_profiles(recipe, r).values).mean(axis=0).max() for r in radars]
        level = 1.2 * max(levels) if cabin == "empty" else min(levels) / 2
        rows.append([cabin, f"{distance_m:g}", f"{level:.2g}"])
    print_table(["Cabin", "Range, m", "Threshold; none may be below that of the empty cabin"], rows)


def seeds(plan_name, first, count):
    plan = load_plan(plan_name)
    overall = plan.header.overall
    pooled_limits = overall.all_limits() if overall else {}
    for seed in range(int(first), int(first) + int(count)):
        missed, windows = [], {name.partition(".")[0]: [] for name in pooled_limits}
        for scenario in plan.scenarios:
            if all(name.startswith(NEEDS_WIRES) for name in scenario.limits):
                continue
            evidence = estimated(plan, scenario, seed)
            judgement = judge(evidence, measure(evidence))
            missed += [f"{scenario.id}: {why}" for why in judgement.reasons]
            for rate, pairs in windows.items():
                if overall.covers(scenario.id):
                    pairs.append(rate_pairs(evidence, rate))
        values = []
        for name, limit in pooled_limits.items():
            rate, _, statistic = name.partition(".")
            value = STATISTICS[statistic].value(Pairs.pooled(list(enumerate(windows[rate]))))
            values.append(f"{name} {value:.3g}")
            if not (limit.min or -np.inf) <= value <= (limit.max or np.inf):
                missed.append(f"overall: {name}")
        print(f"| {plan_name} | {seed} | {'; '.join(missed) or 'pass'} | {', '.join(values)} |")
        sys.stdout.flush()


if __name__ == "__main__":
    commands = {command.__name__: command for command in (twin, real, thresholds, seeds)}
    for name in sys.argv[1:2] or ("twin", "real", "thresholds"):
        commands[name](*sys.argv[2:])
