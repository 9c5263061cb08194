"""Runs the commands of docs/tutorial.md as they are written, and the mistakes of a first day."""

import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from instruments.base.errors import InputError
from rig.bench.model import load_bench
from rig.cli.main import build_app
from rig.measure.plans import load_plan
from rig.shipped import DEFAULT_BENCH, PLANS

PAGE = (Path(__file__).parents[2] / "docs/tutorial.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)


def without_figures(text):
    """Measured values differ a little from run to run, and a table's widths with them."""
    return " ".join(re.sub(r"\d[\d.]*", "0", text).split())


def test_the_commands_print_what_the_page_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    for name, text in zip(("first.yaml", "faulty.yaml"), blocks("yaml"), strict=True):
        (tmp_path / name).write_text(text)
    printed = ""
    for line in "".join(blocks("sh")).splitlines():
        program, *words = shlex.split(line, comments=True)
        assert program == "rig"
        words = [str(next(Path().glob(word))) if "*" in word else word for word in words]
        done = CliRunner().invoke(build_app(), words, catch_exceptions=False)
        assert done.exit_code == (1 if "exits with 1" in line else 0), done.output
        printed += done.output

    shown = map(without_figures, "".join(blocks("text")).splitlines())
    assert [line for line in shown if line not in without_figures(printed)] == []
    assert len(list(tmp_path.glob("results/*/certificate.pdf"))) == 1


def test_a_plan_and_a_bench_are_not_taken_for_each_other():
    with pytest.raises(InputError, match=r"twin\.yaml:\d+: this is a bench file, not a plan"):
        load_plan(DEFAULT_BENCH)
    with pytest.raises(InputError, match=r"smoke\.yaml:\d+: .*this is a plan, not a bench file"):
        load_bench(PLANS / "smoke.yaml")
