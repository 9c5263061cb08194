"""Runs the commands of docs/ecu.md as they are written."""

import re
import shlex
from pathlib import Path

from pypdf import PdfReader
from typer.testing import CliRunner

from rig.cli.main import build_app

PAGE = Path(__file__).parents[2] / "docs" / "ecu.md"


def test_the_page_leads_from_a_dbc_to_a_signed_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = PAGE.read_text(encoding="utf-8")
    texts = re.findall(r"```(?:dbc|yaml)\n(.*?)```", page, re.S)
    for name, text in zip(("radar.dbc", "bench.yaml", "child.yaml"), texts, strict=True):
        (tmp_path / name).write_text(text)
    for line in "".join(re.findall(r"```sh\n(.*?)```", page, re.S)).splitlines():
        words = [next(tmp_path.glob(w)) if "*" in w else w for w in shlex.split(line)[1:]]
        done = CliRunner().invoke(build_app(), list(map(str, words)), catch_exceptions=False)
        assert done.exit_code == 0, done.output

    (pdf,) = tmp_path.glob("results/*/certificate.pdf")
    text = "".join(sheet.extract_text() for sheet in PdfReader(pdf).pages)
    assert text.count("Decisions over time") == 3 and "Heart rate" not in text
    assert all(words in text for words in ("SN-0042", "QA-1", "2 of 2 trials", "Not tested"))
