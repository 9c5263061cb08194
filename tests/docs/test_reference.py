import pytest

from docs.generate_reference import FOLDER, pages
from rig.run.schema import bench_schema, plan_schema


@pytest.mark.parametrize("make_schema", [plan_schema, bench_schema])
def test_every_key_has_a_description(make_schema):
    schema = make_schema()
    bare = [
        f"{name}.{key}"
        for name, section in {"top": schema, **schema["$defs"]}.items()
        for key, each in section.get("properties", {}).items()
        if not each.get("description")
    ]
    assert bare == [], "give each an attribute docstring"


def test_the_reference_is_current():
    stored = {path.name: path.read_text("utf-8") for path in FOLDER.iterdir()}
    assert stored == pages(), "run `make reference`"
