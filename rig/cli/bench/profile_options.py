"""How `rig profile` and `rig tune` are told which vibration is meant."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from instruments.base.errors import InputError
from rig.cli.recordings.file_options import recorded_file

if TYPE_CHECKING:
    from rig.bench.model import Bench
    from rig.table.stimulus import Stimulus

What = Annotated[
    str | None,
    typer.Argument(metavar="[WHAT]", help="A plan, a recorded drive, `motorway` or `city`."),
]
BenchFile = Annotated[
    str | None, typer.Option("--bench", metavar="FILE", help="The twin, unless one is given.")
]
ScenarioId = Annotated[
    str | None, typer.Option("--scenario", metavar="ID", help="Only this scenario of the plan.")
]
RoadClass = Annotated[str | None, typer.Option(metavar="A..H", help="An ISO 8608 road.")]
SpeedKmh = Annotated[float | None, typer.Option(help="The speed on that road.")]
DurationS = Annotated[
    float | None, typer.Option(help="Left out: 60 s, or the whole of a recorded drive.")
]

_DEFAULT_DURATION_S = 60.0


@dataclass(frozen=True)
class ProfileRequest:
    what: str | None
    bench: str | None
    scenario_id: str | None
    road_class: str | None
    speed_kmh: float | None
    duration_s: float | None
    rate_hz: float | None
    settings: Sequence[str] | None

    def stimuli(self) -> tuple[Bench, list[Stimulus]]:
        """Return the bench and each distinct vibration, not yet checked against its limits."""
        from rig.model import suggestion
        from rig.plan.vibration import PRESET_ROADS
        from rig.shipped import PLANS

        if self.what is None and self.road_class is None:
            raise InputError(
                "name a plan, a recorded drive, motorway or city, or give --road-class"
            )
        if self.what is None or self.what in PRESET_ROADS:
            return self._without_plan(
                self.what or f"class-{self.road_class}", {"preset": self.what}
            )
        path = Path(self.what)
        plans = [file.stem for file in PLANS.glob("*.yaml")]
        if path.suffix.lower() in (".yaml", ".yml") or self.what in plans:
            return self._of_plan(self.what)
        if not path.suffix and not path.exists():
            cure = suggestion(self.what, [*PRESET_ROADS, *plans])
            raise InputError(f"{self.what}: no such file, preset or shipped plan; {cure}")
        return self._of_drive(path)

    def _of_drive(self, path: Path) -> tuple[Bench, list[Stimulus]]:
        from rig.plan.vibration import RecordedDrive
        from rig.table.profile import read_drive

        drive = recorded_file(RecordedDrive, path, self.rate_hz, self.settings)
        whole_s = float(int(read_drive(drive)[0].span.duration_s))
        return self._without_plan(path.stem, {"recording": drive}, whole_s)

    def _without_plan(
        self, name: str, keys: dict[str, Any], default_s: float = _DEFAULT_DURATION_S
    ) -> tuple[Bench, list[Stimulus]]:
        from pydantic import ValidationError

        from rig.bench.model import load_bench
        from rig.plan.scenario import Scenario
        from rig.table.stimulus import draft_stimulus

        if self.scenario_id is not None:
            raise InputError(f"--scenario chooses from a plan, and {name} is none")
        if (self.rate_hz or self.settings) and "recording" not in keys:
            raise InputError(f"--rate and --set are for a recorded drive, and {name} is none")
        road = {"road_class": self.road_class and self.road_class.upper()}
        try:
            scenario = Scenario.model_validate(
                {
                    "id": name[:200],
                    "duration_s": default_s if self.duration_s is None else self.duration_s,
                    "vibration": keys | road | {"speed_kmh": self.speed_kmh},
                }
            )
        except ValidationError as error:
            first = error.errors()[0]
            message = first["msg"].removeprefix("Value error, ")
            raise InputError(f"{first['loc'][-1]}: {message}") from None
        bench = load_bench(self.bench)
        return bench, [draft_stimulus(scenario, bench, seed=0)]

    def _of_plan(self, name: str) -> tuple[Bench, list[Stimulus]]:
        from rig.bench.model import load_bench
        from rig.measure.plans import load_plan
        from rig.model import suggestion
        from rig.run.job import plan_job
        from rig.table.stimulus import draft_stimulus

        plan = load_plan(name)
        profile_options = (
            self.road_class,
            self.speed_kmh,
            self.duration_s,
            self.rate_hz,
            self.settings or None,
        )
        if any(option is not None for option in profile_options):
            raise InputError(f"{name}: a plan sets its own road, duration and rate; edit the plan")
        shaken = [each for each in plan.scenarios if each.vibration and not each.replay]
        chosen = [each for each in shaken if self.scenario_id in (None, each.id)]
        if not shaken:
            raise InputError(f"{name}: no scenario moves the table; give one a `vibration`")
        if not chosen:
            cure = suggestion(str(self.scenario_id), [each.id for each in shaken])
            raise InputError(f"{name}: no scenario `{self.scenario_id}` has vibration; {cure}")
        bench, stimuli = load_bench(self.bench or plan.header.bench), {}
        for scenario in chosen:
            assert scenario.vibration is not None
            seed = plan_job(scenario, plan.header.seed or 0, name, 0).record.seed or 0
            uses_run_seed = scenario.vibration.seed is None
            key = (
                scenario.vibration.model_dump_json(),
                scenario.duration_s,
                uses_run_seed and seed,
            )
            if key not in stimuli:
                try:
                    stimuli[key] = draft_stimulus(scenario, bench, seed)
                except InputError as error:
                    raise plan.error(scenario, str(error)) from None
        return bench, list(stimuli.values())
