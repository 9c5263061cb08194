import numpy as np
import pytest

from benchmarks import made_up_runs as made_up
from rig.history.index import open_history
from rig.history.trend import find_trends, write_trend_page
from rig.report import write_report
from rig.results.record import Attempt, DeviceRecord, Measurement, ScenarioRecord, SourceFile

MARKUP = "</noscript></script><b id=mine onclick='alert(1)'>\"x\" &amp; {{ 7*7 }}</b><!--"


def test_report_opens_on_the_verdict_and_holds_the_evidence(tmp_path, open_page):
    scenarios = [
        made_up.scenario(tmp_path, "still", made_up.rates(1)),
        made_up.scenario(tmp_path, "motorway", made_up.rates(2, 5) | made_up.waveforms(2)),
        ScenarioRecord(id="crashed", verdict="invalid", reasons=("its worker died",)),
    ]
    page = open_page(write_report(tmp_path, made_up.run(tmp_path, scenarios, emulated=True)))

    assert page.inner_text(".hero .verdict") == "FAIL"
    assert "EMULATED" in page.inner_text(".notice")
    rows = page.locator(".collapsible")
    assert rows.locator(".col-name b").all_inner_texts() == ["motorway", "crashed", "still"]
    mae = scenarios[1].measurements[0].value
    assert rows.locator(".limits span").all_inner_texts()[:4] == [
        "heart_rate.mae_bpm",
        "≤ 3 bpm",
        f"{mae:.3g} bpm",
        f"−{mae - 3:.3g}",
    ]
    assert "Invalid" in rows.nth(1).inner_text()

    rows.first.locator(".col-name").click()
    assert set(page.locator("figure:visible h4").all_inner_texts()) >= {
        "Heart rate",
        "Heart rate, Bland-Altman",
        "Breathing",
        "Heartbeat",
        "Range-time map",
        "Acceleration",
        "Timeline",
    }
    assert page.locator(".problem").count() == 0

    page.uncheck("[data-test-result=passed]")
    assert rows.count() == 2


def test_markup_stays_text_wherever_a_user_can_put_it(tmp_path, open_page):
    odd = Measurement(name=MARKUP, value=1, unit=MARKUP, max=2, verdict="pass", segment=MARKUP)
    scenario = made_up.scenario(
        tmp_path,
        MARKUP,
        made_up.rates(1) | made_up.waveforms(1) | {"range_time.unit": np.array(MARKUP)},
        title=MARKUP,
        requirements=[MARKUP],
        reasons=[MARKUP],
        warnings=[MARKUP],
        measurements=[odd],
        observations=[odd],
        bench=MARKUP,
        devices=[DeviceRecord(name=MARKUP, driver=MARKUP, model=MARKUP, serial=MARKUP)],
        attempts=[Attempt(verdict="invalid", reasons=(MARKUP,))],
        definition={MARKUP: MARKUP},
    )
    source = SourceFile(name=MARKUP, text=MARKUP, sha256=MARKUP)
    record = made_up.run(
        tmp_path,
        [scenario],
        plans=[source],
        benches=[source],
        selection=MARKUP,
        versions={MARKUP: MARKUP},
        reasons=[MARKUP],
    )
    page = open_page(write_report(tmp_path, record))
    page.click("#show_all_details")

    assert page.locator("#mine").count() == 0
    assert page.inner_text(".col-name b") == page.inner_text(".hero h1") == MARKUP
    assert page.locator("figure:visible").count() >= 8


def test_a_long_report_builds_evidence_only_when_it_is_opened(tmp_path, open_page):
    first = made_up.scenario(tmp_path, "first", made_up.rates(1))
    scenarios = [first.model_copy(update={"id": f"s{index}"}) for index in range(40)]
    page = open_page(write_report(tmp_path, made_up.run(tmp_path, scenarios)))
    assert page.locator("svg").count() == 0

    page.locator(".collapsible .col-name").last.click()
    page.wait_for_selector("svg")
    assert page.locator(".evidence h2").all_text_contents() == ["s39"]


def test_the_report_reads_without_scripts(tmp_path, open_page):
    record = made_up.run(tmp_path, [made_up.scenario(tmp_path, "still", made_up.rates(1))])
    page = open_page(write_report(tmp_path, record), java_script_enabled=False)
    assert page.locator(".col-name b").is_visible()
    assert page.locator("svg").first.is_visible()


@pytest.mark.parametrize(
    ("changes", "heading"),
    [
        ({"finished": False}, "Partial"),
        ({"selection": "-k still"}, "Partial"),
        ({"derived_from": "earlier"}, "Reanalysed"),
    ],
)
def test_caveats_stand_on_the_face(tmp_path, changes, heading):
    scenarios = [ScenarioRecord(id="a", verdict="pass", source="replay")]
    page = write_report(tmp_path, made_up.run(tmp_path, scenarios, **changes)).read_text("utf-8")
    assert f"<strong>{heading}</strong>" in page
    assert "<strong>Replayed</strong>" in page
    assert "<strong>Emulated</strong>" not in page


def test_the_page_is_never_kinder_than_its_scenarios(tmp_path):
    record = made_up.run(tmp_path, [ScenarioRecord(id="a")], verdict="pass")
    assert 'class="hero not_run"' in write_report(tmp_path, record).read_text("utf-8")


@pytest.mark.parametrize("content", [None, b"", b"PK\x03\x04 cut short", b"not an archive"])
def test_damaged_series_cost_only_the_figures(tmp_path, content):
    scenario = made_up.scenario(tmp_path, "still", made_up.rates(1))
    (tmp_path / scenario.series).unlink()
    if content is not None:
        (tmp_path / scenario.series).write_bytes(content)
    page = write_report(tmp_path, made_up.run(tmp_path, [scenario])).read_text("utf-8")
    assert "is missing or damaged" in page
    assert "heart_rate.mae_bpm" in page


@pytest.mark.parametrize("fill", [np.nan, 0.0, 72.0])
@pytest.mark.filterwarnings("error")
def test_empty_and_flat_signals_are_drawn(tmp_path, fill):
    series = made_up.rates(1) | made_up.waveforms(1)
    for name in series:
        if name.endswith(("_bpm", ".values", ".db")):
            series[name] = np.full_like(series[name], fill)
    limits = [  # a rate with neither a limit nor an estimate is not drawn
        {"name": f"{rate}.mae_bpm", "value": None, "unit": "bpm", "max": 3, "verdict": "fail"}
        for rate in ("heart_rate", "breathing_rate")
    ]
    scenario = made_up.scenario(tmp_path, "flat", series, measurements=limits)
    record = made_up.run(tmp_path, [scenario])
    page = write_report(tmp_path, record).read_text("utf-8")
    assert "could not be drawn" not in page
    assert page.count("<svg") >= 8


def test_the_trend_page_opens_and_keeps_names_as_text(tmp_path, open_page):
    for night in range(3):
        folder = tmp_path / f"night-{night}"
        scenario = made_up.scenario(folder, MARKUP, made_up.rates(night), bench=MARKUP)
        made_up.run(folder, [scenario], night, run_id=f"{MARKUP}{night}")
    with open_history(tmp_path) as index:
        path = write_trend_page(
            tmp_path / "h.html", index.runs(), find_trends(index.readings_by_key()), []
        )
    page = open_page(path)
    assert page.locator("#mine").count() == 0
    assert page.locator("figure h4").all_text_contents() == ["Verdicts", *[MARKUP] * 3]
