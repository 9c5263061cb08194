import shutil

from typer.testing import CliRunner

from benchmarks import made_up_runs as made_up
from rig.cli.main import build_app
from rig.history.previous import keep_previous
from rig.model import updated
from rig.report import write_report
from rig.results.record import Baseline
from rig.results.storage import write_stored

ODD = "<b>a&b #2"


def night(results, number, biases, **changes):
    folder = results / f"night #{number}"
    scenarios = [
        made_up.scenario(folder, name, made_up.rates(number, bias_bpm), **changes)
        for name, bias_bpm in zip(("good", "long broken", ODD), biases, strict=True)
    ]
    return folder, made_up.run(folder, scenarios, number)


def test_a_new_failure_comes_first_beside_its_previous_values(tmp_path, open_page):
    night(tmp_path, 0, (9, 9, 9))
    before, earlier = night(tmp_path, 1, (0, 5, 0))
    night(tmp_path, 2, (9, 9, 9), source="twin")
    folder, record = night(tmp_path, 3, (0, 5, 5))
    previous = tuple(keep_previous(folder, record, tmp_path))
    shutil.rmtree(before)
    record = updated(record, baseline=Baseline(source="results", compared=0, previous=previous))

    page = open_page(write_report(folder, record))
    assert page.locator("#results-table .col-name b").all_inner_texts()[0] == ODD
    first = page.locator("#results-table .collapsible").first.inner_text()
    assert "New failure" in first
    assert f"was {earlier.scenarios[2].measurements[0].value:.3g} bpm" in first
    assert "Radar, previous run" in page.locator("rig-evidence[of='2']").text_content()


def test_a_history_cell_leads_to_its_scenario(tmp_path, open_page):
    for number, biases in enumerate([(0, 0, 0), (0, 0, 5)]):
        write_report(*night(tmp_path / "results", number, biases))
    history = tmp_path / "history.html"
    words = ["history", str(tmp_path / "results"), "--page", str(history)]
    CliRunner().invoke(build_app(), words, catch_exceptions=False)

    page = open_page(history, also=tmp_path / "results" / "night #1" / "report.html")
    assert page.locator(".grid tbody th").first.inner_text() == ODD
    assert page.locator("figure:has(table) h4").first.text_content() == ODD
    page.click(".grid a.fail")
    page.locator("rig-evidence[of='2'] .evidence").wait_for()
    assert page.title().startswith("Fail")
    assert not page.locator("rig-evidence[of='0']").is_visible()


def test_the_plan_that_fails_has_the_first_grid(tmp_path):
    for number, (plan, bias_bpm) in enumerate([("sound", 0), ("broken", 5)]):
        folder = tmp_path / plan
        scenario = made_up.scenario(folder, "one", made_up.rates(number, bias_bpm))
        record = made_up.run(folder, [scenario], number)
        record = updated(record, plans=[updated(record.plans[0], name=plan)])
        write_stored(folder / "results.json", record)
    CliRunner().invoke(build_app(), ["history", str(tmp_path)], catch_exceptions=False)
    page = (tmp_path / "history.html").read_text("utf-8")
    assert page.index("broken: scenarios by run") < page.index("sound: scenarios by run")
