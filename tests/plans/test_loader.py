import pytest

from instruments.base.errors import InputError
from rig.measure.plans import load_plan, validate_scenario
from rig.plan.scenario import Scenario
from rig.shipped import PLANS

CLEAN = """\
name: café
defaults:
  duration_s: 30
  occupant: {heart_rate_bpm: 60}
  limits:
    heart_rate.mae_bpm: {max: 3}
scenarios:
  - id: still
    requirement: 1.10
  - id: road
    occupant: {breathing_rate_bpm: 12}
    vibration: {road_class: B}
    matrix:
      vibration.speed_kmh: [50, 110]
      dress:
        light: {occupant: {clothing: shirt}}
        heavy: {occupant: {clothing: jacket}}
    limits:
      heart_rate.mae_bpm: {max: 5}
"""


@pytest.fixture
def load(tmp_path):
    def load(text):
        path = tmp_path / "plan.yaml"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_plan(path)

    return load


def test_defaults_and_matrix_expand_in_order(load):
    still, *roads = load(CLEAN).scenarios
    assert still.requirements == ("1.10",)
    assert [road.id for road in roads] == [
        *("road-50-light", "road-50-heavy", "road-110-light", "road-110-heavy")
    ]
    last = roads[-1]
    assert (last.vibration.speed_kmh, last.vibration.road_class) == (110, "B")
    occupant = last.occupant
    assert (occupant.heart_rate_bpm, occupant.breathing_rate_bpm) == (60, 12)
    assert occupant.clothing == "jacket"
    assert (still.limits["heart_rate.mae_bpm"].max, last.limits["heart_rate.mae_bpm"].max) == (3, 5)


def test_null_drops_a_default_limit(load):
    plan = load(CLEAN.replace("heart_rate.mae_bpm: {max: 5}", "heart_rate.mae_bpm: null"))
    assert plan.scenarios[1].limits == {}


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_plan_reads_the_same_however_it_was_saved(load, encoding, line_end):
    clean = load(CLEAN)
    saved = load(CLEAN.replace("\n", line_end).encode(encoding))
    assert (saved.name, saved.scenarios) == ("café", clean.scenarios)


def test_another_code_page_is_refused_and_not_garbled(load):
    with pytest.raises(InputError, match=r"plan.yaml:1: .*save it as UTF-8"):
        load(CLEAN.replace("café", "водитель").encode("cp1251"))


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("duration_s", "duraton_s", 3, "did you mean `duration_s`"),
        ("{heart_rate_bpm: 60}", "{heart_rate: 60}", 4, "did you mean `heart_rate_bpm`"),
        ("    requirement: 1.10", "    id: again", 9, "duplicate key `id`, first on line 8"),
        ("heart_rate.mae_bpm: {max: 5}", "heart_rate.mea_bpm: {max: 5}", 19, "unknown metric"),
        ("{max: 3}", "{max: 2,5}", 6, "write decimals with a point"),
        ("{max: 3}", "{max: .nan}", 6, "max"),
        ("{max: 3}", "{}", 6, "max"),
        ("duration_s: 30", "duration_s: -1", 3, "greater than 0"),
        ("duration_s: 30", "duration_s: 30 s", 3, "duration_s"),
        ("[50, 110]", "[50, 50]", 10, "already used"),
        ("[50, 110]", "[]", 14, "expected a list"),
        ("[50, 110]", "[50, fast]", 14, "speed_kmh"),
        ("  - id: still", "\t- id: still", 8, "spaces, not tabs"),
        ("name: café", "name: !!python/object/apply:os.getcwd []", 1, "tags"),
        ("name: café", "name: a\nbench: /etc/bench.yaml", 2, "not a shipped bench"),
        ("name: café", "name: a\nschema: 2", 2, "schema"),
    ],
)
def test_a_mistake_is_named_with_its_line(load, old, new, line, words):
    with pytest.raises(InputError) as raised:
        load(CLEAN.replace(old, new))
    assert f"plan.yaml:{line}: " in str(raised.value)
    assert words in str(raised.value)


@pytest.mark.parametrize("text", ["", "# nothing\n", "name: a\n", "name: a\nscenarios: []\n"])
def test_an_empty_plan_is_refused(load, text):
    with pytest.raises(InputError, match=r"plan.yaml:\d: .*(empty|no scenarios)"):
        load(text)


def test_an_alias_bomb_is_refused_unexpanded(load):
    levels = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 30)]
    with pytest.raises(InputError, match="aliases expand past the limit"):
        load("\n".join(["a0: &a0 [x]", *levels]))


def test_a_matrix_of_a_million_is_refused_unexpanded(load):
    axes = "".join(f"      axis{n}: {list(range(10))}\n" for n in range(6))
    with pytest.raises(InputError, match=r"plan.yaml:4: .*limit of 10,000 scenarios"):
        load(f"name: a\nscenarios:\n  - id: a\n    matrix:\n{axes}")


def test_deep_nesting_and_huge_files_are_refused(load):
    with pytest.raises(InputError, match="nested deeper"):
        load("name: " + "[" * 5000)
    with pytest.raises(InputError, match="limit"):
        load("#" * 2**21)


@pytest.mark.parametrize("path", sorted(PLANS.glob("*.yaml")), ids=lambda path: path.stem)
def test_a_stored_scenario_reads_back_the_same(path):
    for scenario in load_plan(path).scenarios:
        assert (
            Scenario.model_validate(scenario.model_dump(mode="json", by_alias=True)).model_dump()
            == scenario.model_dump()
        )


def test_an_unknown_metric_is_refused_outside_a_plan_file():
    keys = {"id": "a", "segments": [{"id": "b", "limits": {"heart_rate.mea_bpm": {"max": 5}}}]}
    with pytest.raises(ValueError, match=r"did you mean `heart_rate\.mae_bpm`"):
        validate_scenario(keys)
