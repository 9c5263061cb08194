import contextlib
import json

from hypothesis import given, settings
from hypothesis import strategies as st

from instruments.base.errors import InputError
from rig.bench.model import load_bench
from rig.measure.plans import load_plan
from rig.plan.scenario import Scenario
from rig.run.job import file_name
from rig.shipped import PLANS
from rig.yaml_file import read_yaml

quick = settings(max_examples=120, derandomize=True, deadline=None, database=None)
words = st.text("abc xyz-:#{}[]&*!'\"é,0.", max_size=6)
scalars = st.none() | st.booleans() | st.integers(-(10**6), 10**6) | words
values = st.recursive(
    scalars | st.floats(allow_nan=False, allow_infinity=False),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(words, inner, max_size=3),
    max_leaves=8,
)
pieces = st.sampled_from([*"\n\t:-[]{}&*!|>#'\",", "", "null", "<<: ", "1e999", "  ", "\0"])


@quick
@given(st.dictionaries(words, values, min_size=1, max_size=4))
def test_json_reads_as_itself(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "json.yaml"
    path.write_text(json.dumps(data, indent=1))
    assert read_yaml(path).data == data


@quick
@given(st.sampled_from(["plan", "bench"]), st.floats(0, 1), st.integers(0, 12), pieces)
def test_a_damaged_file_loads_or_names_its_line(tmp_path_factory, kind, where, length, piece):
    lines = (PLANS / "starters" / f"{kind}.yaml").read_text().splitlines()
    text = "\n".join(line for line in lines if "#" not in line and "config" not in line)
    at = int(where * len(text))
    path = tmp_path_factory.getbasetemp() / "damaged.yaml"
    path.write_text(text[:at] + piece + text[at + length :])
    try:
        assert (load_plan if kind == "plan" else load_bench)(path).name
    except InputError as error:
        assert str(error).startswith(f"{path}:")


@quick
@given(st.sampled_from([*Scenario.model_fields, "matrix"]), values)
def test_no_value_of_a_key_gives_a_traceback(tmp_path_factory, key, value):
    path = tmp_path_factory.getbasetemp() / "odd.yaml"
    path.write_text(json.dumps({"name": "a", "scenarios": [{"id": "a", key: value}]}))
    with contextlib.suppress(InputError):
        assert load_plan(path).scenarios


@quick
@given(st.lists(st.text("aA./\\ é<", max_size=4) | st.just("con"), unique=True))
def test_ids_give_distinct_plain_file_names(ids):
    names = [file_name(each) for each in ids]
    assert len({name.lower() for name in names}) == len(ids)
    assert all(name.replace("-", "").isalnum() and name.isascii() for name in names)
    assert "con" not in names
