"""Named groups of limits. Their figures are second-hand, so meeting one is no conformity."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator

from rig.model import suggestion
from rig.plan.decision import Limit

LIMIT_SETS: dict[str, dict[str, Limit]] = {
    # ANSI/AAMI EC13: no reading is off by more than the larger of 10 % and 5 bpm. The bound is
    # 100 %, which no interval can stay inside, so this limit takes no guard band.
    "ec13": {"heart_rate.within_ec13_pct": Limit(min=100, guard_band=0)},
    # ANSI/CTA-2065: the mean absolute percentage error is at most 10 %.
    "cta2065": {"heart_rate.mape_pct": Limit(max=10)},
}


def _known_sets(given: Any) -> Any:
    names = [given] if isinstance(given, str) else given
    for name in map(str, names) if isinstance(names, list | tuple) else ():
        if name not in LIMIT_SETS:
            raise ValueError(f"unknown limit set `{name}`; {suggestion(name, LIMIT_SETS)}")
    return names


LimitSets = Annotated[
    tuple[str, ...], BeforeValidator(_known_sets, json_schema_input_type=str | list[str])
]


def with_sets(names: Iterable[str], limits: Mapping[str, Limit]) -> dict[str, Limit]:
    """The limits of the named sets, under those that were written out."""
    from_sets = {metric: limit for name in names for metric, limit in LIMIT_SETS[name].items()}
    return from_sets | dict(limits)
