"""What pytest loads in every project. It does nothing until it meets a plan or its fixtures."""

from __future__ import annotations

from collections.abc import Generator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

from rig.plugin.arguments import split_arguments

if TYPE_CHECKING:
    from rig.bench.model import Bench
    from rig.plugin.python_scenarios import ScenarioRunner
    from rig.plugin.run_plugin import RunPlugin

PLUGIN_NAME = "vitalrig-run"
_FIXTURES = {"rig_scenario", "rig_bench"}
_OPTIONS: dict[str, dict[str, Any]] = {
    "bench": {"action": "append", "metavar": "FILE", "help": "a bench; the twin when left out"},
    "results": {"type": Path, "metavar": "DIR", "help": "where the run's folder is made"},
    "seed": {"type": int, "metavar": "N", "help": "replaces the plan's seed"},
    "resume": {"action": "store_true", "help": "go on with the plan's last run, if unfinished"},
    "baseline": {"type": Path, "metavar": "DIR", "help": "flag changes from these earlier runs"},
    "serial": {"metavar": "TEXT", "help": "the serial number of the unit under test"},
    "operator": {"metavar": "NAME", "help": "who runs the test"},
}


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("vitalrig", "vitalrig (`rig-` may be left out where the name is free)")
    for name, settings in _OPTIONS.items():
        group.addoption(f"--rig-{name}", dest=f"rig_{name}", **settings)


@pytest.hookimpl(wrapper=True)
def pytest_load_initial_conftests(parser: pytest.Parser, args: list[str]) -> Generator[None]:
    """Take a short name only if it was typed, and no plugin or conftest.py has claimed it."""
    yield
    unknown = {word.partition("=")[0] for word in parser.parse_known_and_unknown_args(args)[1]}
    for name, settings in _OPTIONS.items():
        if f"--{name}" in unknown:
            parser.getgroup("vitalrig").addoption(f"--{name}", dest=f"rig_{name}", **settings)


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config: pytest.Config) -> None:
    ours = any(config.getoption(f"rig_{name}") for name in _OPTIONS)
    plans, others = split_arguments(config.args, config.invocation_params.dir, ours)
    if plans and not config.option.help:
        config.args[:] = others
        _register_run(config, plans)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    if not config.pluginmanager.has_plugin(PLUGIN_NAME) and any(map(_uses_us, items)):
        _register_run(config, {})


def _uses_us(item: pytest.Item) -> bool:
    return not _FIXTURES.isdisjoint(getattr(item, "fixturenames", ()))


def _register_run(config: pytest.Config, plans: dict[Path, set[str]]) -> None:
    from instruments.base.errors import InputError
    from rig.plugin.run_plugin import RunPlugin
    from rig.run.spec import RunOptions, read_run_spec

    options = RunOptions(
        benches=tuple(config.getoption("rig_bench") or ()),
        results=config.invocation_params.dir / (config.getoption("rig_results") or "results"),
        seed=config.getoption("rig_seed"),
        resume=bool(plans and config.getoption("rig_resume")),
        baseline=config.getoption("rig_baseline"),
        workers=(config.getoption("numprocesses", None) or 1) if plans else 1,
        serial=config.getoption("rig_serial") or "",
        operator=config.getoption("rig_operator") or "",
    )
    try:
        plugin = RunPlugin(read_run_spec(list(plans), options), named=plans)
    except InputError as error:
        pytest.exit(str(error), returncode=2)
    config.pluginmanager.register(plugin, PLUGIN_NAME)


def _run_plugin(request: pytest.FixtureRequest) -> RunPlugin:
    plugin: Any = request.config.pluginmanager.get_plugin(PLUGIN_NAME)
    if plugin is None:
        pytest.fail(f"name `{request.fixturename}` among the test's arguments", pytrace=False)
    return plugin  # type: ignore[no-any-return]


@pytest.fixture
def rig_scenario(request: pytest.FixtureRequest) -> ScenarioRunner:
    """Call it with a scenario's keys. It fails the test unless the scenario passes."""
    return _run_plugin(request).python.runner(request.node)


@pytest.fixture
def rig_bench(request: pytest.FixtureRequest) -> Bench:
    """The bench that `rig_scenario` runs on, as its file describes it."""
    return _run_plugin(request).spec.benches[0]
