import pytest

from docs.generate_reference import FOLDER, pages
from rig.run.schema import bench_schema, plan_schema


@pytest.mark.parametrize("make_schema", [plan_schema, bench_schema])
def test_every_key_has_a_description(make_schema):
    schema = make_schema()
    bare = [
        f"{name}.{key}"
        for name, section in {"top": schema, **schema["$defs"]}.items()
        for form in section.get("anyOf", [section])
        for key, each in form.get("properties", {}).items()
        if not each.get("description")
    ]
    assert bare == [], "give each an attribute docstring"


def test_sections_with_a_short_form_list_their_keys():
    plan = pages()["plan.md"]
    assert [key for key in ("road_class", "use_imu", "scale") if f"| `{key}` |" not in plan] == []


def test_the_reference_is_current():
    stored = {path.name: path.read_text("utf-8") for path in FOLDER.iterdir()}
    assert stored == pages(), "run `make reference`"
