"""Plans that expand too far, and pools that name no scenario, are refused."""

import pytest

from rig.api import InputError
from rig.measure.plans import load_plan
from rig.yaml_file import read_yaml

SEGMENTS = [{"id": f"part-{number}"} for number in range(2000)]
EVENTS = [{"action": "hold_breath", "at_s": 1}] * 2000
SEEDS = {"seed": list(range(1000))}


@pytest.mark.parametrize(
    ("keys", "limit"),
    [
        ({"defaults": {"segments": SEGMENTS}, "matrix": SEEDS}, "50,000 segments"),
        ({"matrix": SEEDS | {"cut": {"fine": {"segments": SEGMENTS}}}}, "50,000 segments"),
        ({"defaults": {"events": EVENTS}, "matrix": SEEDS}, "1,000,000 values"),
    ],
)
def test_a_plan_is_refused_by_its_total(write_yaml, keys, limit):
    with pytest.raises(InputError, match=f"past the limit of {limit}"):
        load_plan(write_yaml("plan.yaml", {"name": "big", "scenarios": [{"id": "a"}]} | keys))


@pytest.mark.parametrize("last", ["1.10", "{chain: own.py:estimate}", "'007'", "!!str 1", "*n"])
def test_a_long_file_reads_as_a_short_one_does(tmp_path, last):
    text = f"id: 1.10\nnumbers: &n [1, 2.5, ~, true]\nlast: {last}\n"
    (tmp_path / "short").write_text(text)
    (tmp_path / "long").write_text(text + "# a comment\n" * 3000)
    short, long = (read_yaml(tmp_path / name).data for name in ("short", "long"))
    assert (long, long.lines) == (short, short.lines)


def test_each_entry_of_a_pool_must_match_a_scenario(write_yaml):
    overall = {"scenarios": ["good", "bda"], "limit_sets": ["cta2065"]}
    plan = {"name": "typo", "scenarios": [{"id": "good"}, {"id": "bad"}], "overall": overall}
    with pytest.raises(InputError, match=r"`bda` matches no scenario's id; did you mean `bad`\?"):
        load_plan(write_yaml("plan.yaml", plan))
