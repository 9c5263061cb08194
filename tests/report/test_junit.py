from xml.etree import ElementTree

from benchmarks import made_up_runs as made_up
from rig.report import write_junit
from rig.results.record import Measurement, ScenarioRecord


def cases(tmp_path, scenarios, **changes):
    path = write_junit(tmp_path, made_up.run(tmp_path, scenarios, **changes))
    suite = ElementTree.parse(path).find("testsuite")
    found = {
        case.get("name"): [child.tag for child in case if child.tag in ("failure", "error")]
        for case in suite.iter("testcase")
    }
    assert suite.find(".//skipped") is None
    assert int(suite.get("tests")) == len(found)
    assert int(suite.get("failures")) == list(found.values()).count(["failure"])
    assert int(suite.get("errors")) == list(found.values()).count(["error"])
    return found


def test_only_a_pass_passes(tmp_path):
    verdicts = ("pass", "fail", "invalid", "not_run")
    scenarios = [ScenarioRecord(id=v, verdict=v, reasons=("<why>\x00\x1b",)) for v in verdicts]
    assert cases(tmp_path, scenarios) == {
        "pass": [],
        "fail": ["failure"],
        "invalid": ["error"],
        "not_run": ["error"],
    }


def test_a_limit_across_scenarios_fails_the_file(tmp_path):
    missed = Measurement(name="heart_rate.mae_bpm", value=4, unit="bpm", max=3, verdict="fail")
    found = cases(tmp_path, [ScenarioRecord(id="a", verdict="pass")], measurements=[missed])
    assert found == {"a": [], "(overall)": ["failure"]}


def test_a_run_that_is_no_pass_never_looks_like_one(tmp_path):
    passed = [ScenarioRecord(id="a", verdict="pass")]
    assert cases(tmp_path, passed, verdict="invalid") == {"a": [], "(run)": ["error"]}
    assert cases(tmp_path, []) == {"(run)": ["error"]}
