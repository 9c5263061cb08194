"""The examples in the manual's pages on instruments and the twin are sound bench files."""

import re
from pathlib import Path
from typing import get_args

import pytest
from ruamel.yaml import YAML

from rig.bench.emulation import FaultKind
from rig.bench.model import Bench, load_bench

DOCS = Path(__file__).parents[2] / "docs"


def examples(page):
    blocks = re.findall(r"```yaml\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.S)
    return [YAML(typ="safe").load(block) for block in blocks]


def test_the_device_entries_make_a_bench():
    *entries, phantom = examples("instruments.md")
    devices = {name: entry for block in entries for name, entry in block.items()}
    bench = Bench.model_validate({"name": "lab", "devices": devices})
    assert bench.provides() >= {"acceleration", "ecg", "respiration", "power"}
    assert "beats" in Bench.model_validate(phantom).provides()


def test_the_faults_fit_the_default_twin():
    (example,) = examples("twin.md")
    assert Bench.model_validate(load_bench().model_dump(by_alias=True) | example).emulate.faults


@pytest.mark.parametrize("kind", get_args(FaultKind))
def test_every_fault_is_described(kind):
    assert f"`{kind}`" in (DOCS / "twin.md").read_text(encoding="utf-8")
