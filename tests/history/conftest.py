import pytest
from typer.testing import CliRunner

from benchmarks import made_up_runs as made_up
from rig.cli.main import build_app


@pytest.fixture
def night(tmp_path):
    """Writes one night's run into `tmp_path`."""

    def night(number, bias_bpm=0.0, run=None, **changes):
        folder = tmp_path / f"night-{number:02}"
        series = made_up.rates(number, bias_bpm)
        scenario = made_up.scenario(folder, changes.pop("id", "still"), series, **changes)
        return made_up.run(folder, [scenario], number, **run or {})

    return night


@pytest.fixture(scope="session")
def rig():
    app = build_app()
    return lambda *words: CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
