"""Finds the run that `--resume` goes on with, and holds it to the devices that it began on."""

import contextlib
from collections.abc import Iterable, Sequence
from pathlib import Path

from instruments.base.errors import InputError
from rig.model import updated
from rig.results.layout import is_certified
from rig.results.record import RunRecord, ScenarioRecord, SourceFile
from rig.results.storage import RESULTS, read_run
from rig.yaml_file import parse_yaml

REPORTS = ("junit.xml", "report.html")  # written last, so a run without them has not ended


def unfinished_run(results: Path, plans: Sequence[SourceFile]) -> tuple[Path, RunRecord] | None:
    """The latest run of these plans, unless it finished. `results` may be that run's folder."""
    named = (results / RESULTS).is_file()
    folders = [results] if named else [path.parent for path in results.glob(f"*/{RESULTS}")]
    for folder in sorted(folders, reverse=True):  # their names begin with the time
        record = None
        with contextlib.suppress(*() if named else (InputError,)):
            record = read_run(folder)
        if record is None or record.derived_from or _names(record.plans) != _names(plans):
            continue
        reported = all((folder / name).is_file() for name in REPORTS)
        if (record.finished and reported) or is_certified(folder):
            break
        if [plan.sha256 for plan in record.plans] != [plan.sha256 for plan in plans]:
            raise InputError(
                f"{folder}: the plan has changed since this run began; "
                "restore it, or start a new run without --resume"
            )
        return folder, record
    if named:
        raise InputError(f"{results}: not an unfinished run of this plan, so it cannot be resumed")
    return None


def _names(plans: Sequence[SourceFile]) -> list[tuple[str, str]]:
    return [(plan.name, plan.title) for plan in plans]


def require_same_benches(
    run_dir: Path, began_on: Sequence[SourceFile], benches: Sequence[SourceFile]
) -> None:
    """Raise InputError unless each bench lists the devices of one that the run began on.

    Addresses may differ, since a device that was plugged in again often gets another.
    """
    earlier = [_listed(file) for file in began_on]
    for bench in benches if earlier else ():
        if (now := _listed(bench)) not in earlier:
            raise InputError(
                f"{run_dir}: began on other devices than those of {bench.name}: "
                f"{_replaced(earlier[0], now)}; give its own bench, or start a new run without "
                "--resume"
            )


def _listed(bench: SourceFile) -> dict[str, str]:
    """What a bench file says that each device is."""
    keys = parse_yaml(Path(bench.name), bench.text).data
    mark = "emulated" if any(keys.get(key) is not None for key in ("emulate", "twin")) else None
    return {
        name: " ".join(map(str, filter(None, (mark, entry["driver"], entry.get("serial_number")))))
        for name, entry in keys["devices"].items()
    }


def _replaced(old: dict[str, str], new: dict[str, str]) -> str:
    return ", ".join(
        f"{name} was {old.get(name, 'absent')} and is {new.get(name, 'absent')}"
        for name in old | new
        if old.get(name) != new.get(name)
    )


def device_change(earlier: ScenarioRecord, later: ScenarioRecord) -> str | None:
    """Say how the devices differ between two scenarios, if they do.

    Firmware may differ only where a scenario had it flashed.
    """
    if not earlier.devices or not later.devices:
        return None
    flashed = any(each.definition.get("firmware") for each in (earlier, later))
    flashed |= any(device.firmware_sha256 for device in (*earlier.devices, *later.devices))
    old, new = (
        {
            d.name: " ".join(filter(None, (d.model, d.serial, None if flashed else d.firmware)))
            for d in each.devices
        }
        for each in (earlier, later)
    )
    return (
        f"the devices are not those of `{earlier.id}`: {_replaced(old, new)}"
        if old != new
        else None
    )


def on_same_devices(record: ScenarioRecord, others: Iterable[ScenarioRecord]) -> ScenarioRecord:
    """Make a resumed run's scenario `invalid` if its devices answered as other ones than before."""
    first_on: dict[str | None, ScenarioRecord] = {}
    for each in others:
        if each.verdict in ("pass", "fail") and each.devices:
            first_on.setdefault(each.bench, each)
        if record.bench in first_on:
            break
    earlier = [first_on[record.bench]] if record.bench in first_on else first_on.values()
    changes = [device_change(each, record) for each in earlier]
    if not changes or None in changes:
        return record
    return updated(record, verdict="invalid", reasons=(f"{changes[0]}; start a new run",))
