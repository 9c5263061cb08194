"""Runs the commands of docs/walkthrough.md as they are written."""

import json
import re
import shlex
import subprocess
from pathlib import Path

import numpy as np

from dsp.signals import RadarSignal, Span

PAGE = Path(__file__).parents[2] / "docs" / "walkthrough.md"
LOG = """\
05-Mar-2024 14:02:04: API:ChannelConfig,1,1,0,
05-Mar-2024 14:02:16: API:ProfileConfig,0,1435384036,700,600,5700,0,0,1450,0,64,1345,0,0,30,0,
05-Mar-2024 14:02:17: API:ChirpConfig,0,0,0,0,0,0,0,1,0,
05-Mar-2024 14:02:19: API:FrameConfig,0,0,3000,1,4000000,0,128,0,
05-Mar-2024 14:03:20: API:SensorStart,0,
"""
FLOW = (
    "Name,Sport,Date,Start time,Duration,\nA,OTHER_INDOOR,05-03-2024,14:03:22,00:00:58,\n"
    "Sample rate,Time,HR (bpm),Speed (km/h),\n"
)


def test_the_page_leads_to_a_passing_report(person, dca, rig, rig_command, tmp_path, monkeypatch):
    recording, truth = person
    profiles = recording.first("radar", RadarSignal).crop(Span(0, 60)).iq[..., 0]
    chirps = np.fft.ifft(profiles, 64)
    samples = np.round(chirps * 20_000 / np.abs(chirps).max())
    (tmp_path / "adc_data_Raw_0.bin").write_bytes(dca.two_lanes(samples))
    (tmp_path / "adc_data_LogFile.txt").write_text(LOG)
    beats_s = truth.first.beats_s
    rates = np.interp(2 + np.arange(58), beats_s[1:], 60 / np.diff(beats_s))
    rows = (f",00:00:{second:02},{bpm:.0f},,\n" for second, bpm in enumerate(rates))
    (tmp_path / "polar.csv").write_text(FLOW + "".join(rows))

    page = PAGE.read_text(encoding="utf-8")
    (tmp_path / "old-session.yaml").write_text(re.findall(r"```yaml\n(.*?)```", page, re.S)[0])
    monkeypatch.chdir(tmp_path)
    for line in "".join(re.findall(r"```sh\n(.*?)```", page, re.S)).splitlines():
        _, *arguments = shlex.split(line)
        if arguments[0] == "run":  # it starts a pytest of its own
            subprocess.run([*rig_command, *arguments], check=True, capture_output=True)
        else:
            assert rig(*arguments).status == 0, line

    (results,) = tmp_path.glob("results/*/results.json")
    (scenario,) = json.loads(results.read_text())["scenarios"]
    polar = scenario["streams"][1]
    assert (scenario["verdict"], polar["method"], polar["offset_s"]) == ("pass", "timestamps", 2)
    assert "timestamps" in results.with_name("report.html").read_text(encoding="utf-8")
    assert {"seated.csv", "seated.edf"} <= {path.name for path in tmp_path.iterdir()}
