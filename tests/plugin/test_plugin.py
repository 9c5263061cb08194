import pytest

from rig.api import read_run

PLAN = """\
name: two
defaults:
  duration_s: 3
  limits:
    alignment.uncertainty_ms: {max: 100}
scenarios:
  - id: impossible
    requirement: VS-1
    limits:
      alignment.uncertainty_ms: {max: 0}
  - id: fine
"""


@pytest.fixture
def project(pytester):
    pytester.mkdir("test_plans").joinpath("two.yaml").write_text(PLAN)
    return pytester


def run(project, *arguments):
    return project.runpytest_subprocess("-p", "no:hypothesispytest", *arguments)


def last_run(project, folder="results"):
    return read_run(max((project.path / folder).iterdir()))


def verdicts(record):
    return {scenario.id: scenario.verdict for scenario in record.scenarios}


def test_x_lf_and_junit_work_on_a_plan(project, twin_bench):
    twin_bench().rename(project.path / "b.yaml")
    result = run(project, "test_plans/two.yaml", "-x", "--junitxml=out.xml", "--bench", "b.yaml")
    assert result.ret == 1
    result.stdout.fnmatch_lines(["fail: alignment.uncertainty_ms is *", "Report: *report.html"])
    assert verdicts(last_run(project)) == {"impossible": "fail", "fine": "not_run"}
    assert 'name="requirement" value="VS-1"' in (project.path / "out.xml").read_text()

    run(project, "test_plans", "--lf", "--results", "again").assert_outcomes(failed=1, deselected=1)
    assert last_run(project, "again").selection is not None


def test_a_filtered_run_passes_and_says_that_it_was_filtered(project):
    result = run(project, "test_plans/two.yaml", "-k", "not VS-1")
    record = last_run(project)
    assert (result.ret, verdicts(record), record.selection) == (0, {"fine": "pass"}, "-k not VS-1")


def test_collecting_lists_the_scenarios_and_makes_no_run(project):
    result = run(project, "test_plans/two.yaml::fine", "--collect-only", "-q")
    result.stdout.fnmatch_lines(["test_plans/two.yaml::fine", "1 test collected*"])
    assert not (project.path / "results").exists()


@pytest.mark.parametrize(
    ("text", "arguments", "words"),
    [
        (PLAN.replace("duration_s", "duraton_s"), [], "two.yaml:3: unknown key"),
        ("", [], "two.yaml:1: the file is empty"),
        (PLAN, ["-k", "nothing"], "matches no scenario"),
    ],
    ids=["misspelt", "empty", "nothing chosen"],
)
def test_bad_input_exits_2(project, text, arguments, words):
    (project.path / "test_plans/two.yaml").write_text(text)
    result = run(project, "test_plans/two.yaml", *arguments)
    assert result.ret == 2
    assert words in result.stdout.str() + result.stderr.str()
    assert not (project.path / "results").exists()


def test_it_is_inert_in_another_project(pytester):
    pytester.makeconftest("""
        import pytest
        def pytest_addoption(parser):
            parser.addoption("--bench")
        class Theirs(pytest.Item):
            def runtest(self):
                pass
        class TheirFile(pytest.File):
            def collect(self):
                yield Theirs.from_parent(self, name="theirs")
        def pytest_collect_file(parent, file_path):
            if file_path.suffix == ".yaml":
                return TheirFile.from_parent(parent, path=file_path)
    """)
    pytester.makefile(".yaml", api="name: a\nscenarios: [login]\n")
    pytester.makepyfile(
        test_theirs="""
        import sys
        def test_it(request):
            assert request.config.getoption("--bench") == "theirs"
            assert "rig.run" not in sys.modules
    """
    )
    run(pytester, "api.yaml", "test_theirs.py", "--bench=theirs").assert_outcomes(passed=2)
    assert not (pytester.path / "results").exists()


def test_python_tests_run_scenarios_and_their_own_asserts_count(pytester):
    pytester.makepyfile(
        test_mine="""
        import pytest
        KEYS = {"duration_s": 3, "limits": {"alignment.uncertainty_ms": {"max": 100}}}

        def test_passes(rig_scenario, rig_bench):
            result = rig_scenario(**KEYS)
            assert rig_bench.emulated and result.recording.of_kind("ecg")

        def test_asks_more(rig_scenario):
            assert rig_scenario(id="named", **KEYS).values["alignment.uncertainty_ms"] < 0

        def test_misspelt(rig_scenario):
            rig_scenario(duraton_s=3)

        def test_skipped(rig_scenario):
            pytest.skip("no bench tonight")
    """
    )
    result = run(pytester)
    result.assert_outcomes(passed=1, failed=2, skipped=1)
    result.stdout.fnmatch_lines(["*did you mean `duration_s`*"])
    assert verdicts(last_run(pytester)) == {
        "test_passes": "pass",
        "named": "fail",
        "test_misspelt": "not_run",
        "test_skipped": "not_run",
    }
