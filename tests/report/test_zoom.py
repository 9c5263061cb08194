import numpy as np
import pytest

from benchmarks import made_up_runs as made_up
from dsp.signals import Waveform
from rig.report import write_report
from rig.report.zoom.packing import even_samples

MARKUP = "<a href='x'>x</a> %{y} &amp;"
ECG = """plot => {
    const trace = plot.data.find(each => each.name === "ECG");
    return [plot.layout.xaxis.range, trace.x, trace.y];
}"""


def test_a_failing_window_zooms_to_its_beats(tmp_path, open_page):
    beats_s = np.arange(0.4, 120, 0.83)
    ecg = np.zeros(120 * 500, np.float32)
    ecg[np.round(beats_s * 500).astype(int)] = 1
    series = made_up.rates(2, 5) | {"waveform.ecg.values": ecg, "waveform.ecg.axis": np.r_[0, 500]}
    start_s, end_s = 45, 55
    failed = {"name": "heart_rate.mae_bpm", "value": 5, "unit": "bpm", "max": 3, "verdict": "fail"}
    failed["worst_s"] = (start_s, end_s)
    scenarios = [
        made_up.scenario(tmp_path, name, series, measurements=[failed])
        for name in ("first", "a&b #2")
    ]
    page = open_page(write_report(tmp_path, made_up.run(tmp_path, scenarios)))

    page.evaluate("location.hash = 'scenario=a%26b%20%232'")
    zoom = page.locator("rig-evidence[of='1'] rig-zoom")
    zoom.scroll_into_view_if_needed()
    zoom.get_by_text("Furthest off: heart_rate.mae_bpm").click()
    shown, times_s, values = zoom.locator(".js-plotly-plot").evaluate(ECG)
    assert shown == [start_s, end_s]
    peaks_s = [t for t, value in zip(times_s, values, strict=True) if value > 0.9]
    assert peaks_s == pytest.approx(beats_s[(beats_s > start_s) & (beats_s < end_s)], abs=0.01)

    zoom.locator(".nsewdrag").first.hover(force=True)
    zoom.locator(".hovertext", has_text="Reference").first.wait_for()


def test_users_text_stays_text_in_the_plot(tmp_path, open_page):
    events = [{"action": MARKUP, "at_s": 1, "duration_s": 2}]
    scenario = made_up.scenario(tmp_path, "one", made_up.rates(1), definition={"events": events})
    page = open_page(write_report(tmp_path, made_up.run(tmp_path, [scenario])))
    page.click(".col-name")
    page.locator("rig-zoom").scroll_into_view_if_needed()
    page.wait_for_selector("rig-zoom[data-ready]")
    assert f"Event: {MARKUP}" in page.locator("rig-zoom .annotation-text").all_text_contents()
    assert page.locator("rig-zoom a").count() == 0


def test_an_instant_can_be_seen_and_zoomed_to(tmp_path, open_page):
    alarm = {"name": "child_presence.alarm", "value": 1, "max": 0, "verdict": "fail"}
    scenario = made_up.scenario(
        tmp_path,
        "one",
        made_up.rates(1),
        measurements=[alarm | {"unit": "", "worst_s": (20, 20)}],
        definition={"events": [{"action": "lock", "at_s": 18, "duration_s": 0}]},
    )
    page = open_page(write_report(tmp_path, made_up.run(tmp_path, [scenario])))
    page.click(".col-name")
    page.locator("rig-zoom").scroll_into_view_if_needed()
    page.get_by_text("Furthest off: child_presence.alarm").click()
    shown, marked = page.locator(".js-plotly-plot").evaluate(
        "plot => [plot.layout.xaxis.range, plot.data.find(each => each.marker?.symbol).x]"
    )
    assert (shown, marked) == ([15, 25], [18])


def test_a_packed_waveform_keeps_its_gaps_and_its_values():
    values = np.sin(np.arange(500) / 9)
    values[100:120] = np.nan
    packed = even_samples(Waveform(values, 20, 3), 100)
    changes = np.array(packed["changes"], dtype=float)
    found = np.where(np.isnan(changes), np.nan, np.nancumsum(changes) * packed["step"])
    assert found == pytest.approx(values, abs=0.005, nan_ok=True)
    assert (packed["start_s"], packed["rate_hz"]) == (3, 20)


def test_the_keys_fit_a_narrow_screen(tmp_path, open_page):
    scenario = made_up.scenario(tmp_path, "one", made_up.rates(1, 5))
    page = open_page(write_report(tmp_path, made_up.run(tmp_path, [scenario])))
    page.set_viewport_size({"width": 390, "height": 800})
    page.click(".col-name")
    page.locator("rig-zoom").scroll_into_view_if_needed()
    page.wait_for_selector("rig-zoom[data-ready]")
    boxes = [each.bounding_box() for each in page.locator("rig-zoom .annotation-text").all()]
    assert max(box["x"] + box["width"] for box in boxes) < 390
