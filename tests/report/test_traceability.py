import random
import subprocess
from xml.etree import ElementTree

import pytest

from instruments.base.errors import InputError
from rig.certify.document.results import requirements
from rig.plan.requirements import read_requirements
from rig.plan.scenario import Scenario
from rig.results.storage import read_run

CSV = 'ID,Title\nVS-1,"Rate, at rest"\n,A heading\nVS-2,Größe <b>\n'


def listed(path):
    return [(each.id, each.title) for each in read_requirements(path).requirements]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_csv_list_however_it_was_saved(tmp_path, encoding, delimiter):
    text = CSV.replace(",", delimiter).replace(f"Rate{delimiter}", "Rate,")
    (tmp_path / "list.csv").write_text(text, encoding, newline="\r\n")
    assert listed(tmp_path / "list.csv") == [("VS-1", "Rate, at rest"), ("VS-2", "Größe <b>")]


@pytest.mark.parametrize("above", ["sep=,", "Cabin radar, issue 3\n", "ID;DOC-7\nOwner;Lab"])
def test_lines_above_the_header_are_passed_over(tmp_path, above):
    (tmp_path / "list.csv").write_text(f"{above}\n{CSV}", "utf-8")
    assert [name for name, _ in listed(tmp_path / "list.csv")] == ["VS-1", "VS-2"]


def test_a_plan_cannot_write_its_own_verdict_into_junit():
    with pytest.raises(ValueError, match="writes the property `verdict` itself"):
        Scenario.model_validate({"id": "a", "properties": {"verdict": "pass"}})


def test_real_exports(real_data):
    assert listed(real_data / "requirements/doors.reqif")[1] == ("AMR-REF-2", "CRC and CCA")
    # Of its 101 objects, 42 are headings and one is a document; all have the same foreign id.
    assert len(dict(listed(real_data / "requirements/polarion.reqif"))) == 58


@pytest.mark.parametrize("text", ["", "a,b\n1,2", "id\nA\nA", 'id\n"A', "<a>", "<!DOCTYPE a><a/>"])
def test_a_bad_list_is_named(tmp_path, text):
    (tmp_path / "list").write_text(text)
    with pytest.raises(InputError, match="list"):
        read_requirements(tmp_path / "list")


def test_damage_gives_a_list_or_a_message(tmp_path):
    seeded = random.Random(0)
    for _ in range(100):
        content = bytearray(CSV.encode())
        content[seeded.randrange(len(content))] = seeded.randrange(256)
        (tmp_path / "list").write_bytes(content)
        try:
            assert all(name for name, _ in listed(tmp_path / "list"))
        except InputError as error:
            assert str(tmp_path) in str(error)


def test_a_first_night_shows_what_has_no_test(tmp_path, write_yaml, rig_command):
    (tmp_path / "list.csv").write_text(CSV, "utf-8")
    scenario = {"id": "a", "duration_s": 20, "requirement": ["VS-1", "VS-9"]}
    scenario |= {"properties": {"test_key": "LAB-7"}, "limits": {"heart_rate.mae_bpm": {"max": 3}}}
    plan = {"name": "traced", "requirements": tmp_path / "list.csv", "scenarios": [scenario]}
    plan |= {"properties": {"project": "cabin"}}
    results = tmp_path / "results"
    words = ["run", write_yaml("plan.yaml", plan), "--results", results, "--baseline", results]
    subprocess.run([*rig_command, *words], check=True)
    (run_dir,) = results.glob("*-traced")
    record = read_run(run_dir)

    assert record.verdict == "pass" and record.baseline.compared == 0
    page = (run_dir / "report.html").read_text("utf-8")
    assert "Größe &lt;b&gt;" in page and "No test" in page and "Not in the list" in page
    assert ("VS-2\nGröße <b>", "–", "–", "No test") in [*requirements(record)][1].rows
    junit = ElementTree.parse(run_dir / "junit.xml")
    properties = {each.get("name"): each.get("value") for each in junit.iter("property")}
    expected = {"requirements": "VS-1,VS-9", "test_key": "LAB-7", "project": "cabin"}
    assert properties.items() >= expected.items() and "VS-2" in properties["untested"]
