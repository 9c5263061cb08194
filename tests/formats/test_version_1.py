"""A certified twin run in format version 1, with its plan and bench. Never write it anew."""

import json
import tarfile
from pathlib import Path

import pytest
from typer.testing import CliRunner

from rig.api import InputError, open_capture, read_run
from rig.cli.main import build_app
from rig.report import write_report


@pytest.fixture
def stored(tmp_path, monkeypatch):
    with tarfile.open(Path(__file__).with_name("version-1.tar.xz")) as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            (tmp_path / member.name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / member.name).write_bytes(archive.extractfile(member).read())
    monkeypatch.chdir(tmp_path)
    return tmp_path / "run"


def kept(old, new):
    """Whether every stored value is still there. Fields may have been added."""
    if isinstance(old, dict):
        return all(key in new and kept(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(kept, old, new))
    return old == new


def test_the_record_opens_whole_and_its_report_can_be_drawn(stored):
    record = read_run(stored)
    written = json.loads((stored / "results.json").read_text(encoding="utf-8"))
    assert kept(written, record.model_dump(mode="json", by_alias=True))
    assert "Bland-Altman" in write_report(stored, record).read_text(encoding="utf-8")


def test_the_capture_opens_whole(stored):
    recording = open_capture(stored / "captures/firmware").recording
    lengths = {stream.kind: len(stream.data) for stream in recording.streams}
    assert kept({"radar": 791, "reported_heart_rate": 791, "ecg": 3912}, lengths)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("verify run --key lab.key.pub", "11 files are as signed"),
        ("verify run --recompute", "the files are intact; the run was judged under rules 1"),
        ("check plan.yaml --bench bench.yaml", "is valid"),
        ("reanalyze run", "PASS: 1 pass"),
        ("history .", "version-1"),
    ],
)
def test_the_commands_take_it(stored, command, words):
    result = CliRunner().invoke(build_app(), command.split(), catch_exceptions=False)
    assert (result.exit_code, words in result.output) == (0, True), result.output


def test_a_later_version_is_refused_by_name(stored):
    (stored / "results.json").write_text('{"schema": 2}')
    with pytest.raises(InputError, match="written by a later vitalrig"):
        read_run(stored)
