"""What a profile demands of a bench and of its occupant."""

from dataclasses import asdict
from typing import Any

from dsp.vibration.motion import AXES
from instruments.base.errors import InputError
from rig.bench.model import Bench
from rig.table.safety.limits import demands
from rig.table.stimulus import Stimulus, check_stimulus


def summarise(stimulus: Stimulus, bench: Bench) -> dict[str, Any]:
    """Return a profile's peaks and dose as JSON values, with any refusal under `refused`."""
    assert stimulus.target is not None and bench.table is not None
    dose, limits = stimulus.dose, bench.table.exposure
    try:
        check_stimulus(stimulus, bench)
        refused = None
    except InputError as error:
        refused = str(error)
    share = max(  # of the day's integrals, so that the shares of several runs add up
        (dose.worst_a8_m_s2 / limits.a8_m_s2) ** 2,
        (dose.worst_vdv_m_s1_75 / limits.vdv_m_s1_75) ** 4,
    )
    return {
        "schema": 1,
        "profile": stimulus.name,
        "description": stimulus.summary,
        "duration_s": stimulus.duration_s,
        "bench": bench.name,
        "peaks": [asdict(each) for each in demands(stimulus.target, bench.table)],
        "weighted_rms_m_s2": dict(zip(AXES, dose.weighted_rms_m_s2.tolist(), strict=True)),
        "vdv_m_s1_75": dict(zip(AXES, dose.vdv_m_s1_75.tolist(), strict=True)),
        "dose": {
            "a8_m_s2": dose.worst_a8_m_s2,
            "a8_limit_m_s2": limits.a8_m_s2,
            "vdv_m_s1_75": dose.worst_vdv_m_s1_75,
            "vdv_limit_m_s1_75": limits.vdv_m_s1_75,
            "daily_share_pct": 100 * share,
        },
        "warnings": list(stimulus.warnings),
        "refused": refused,
    }


def as_text(summary: dict[str, Any]) -> str:
    rows: dict[str, dict[str, str]] = {}
    for peak in summary["peaks"]:
        row = rows.setdefault(f"peak {peak['quantity']}, {peak['unit']}", {})
        over = "" if peak["value"] <= peak["limit"] else "!"
        row[peak["axis"]] = f"{over}{peak['value']:.3g}"
        row["limit"] = f"{min(peak['limit'], float(row.get('limit', 'inf'))):.3g}"
    for name, key in (
        ("weighted rms, m/s²", "weighted_rms_m_s2"),
        ("VDV, m/s^1.75", "vdv_m_s1_75"),
    ):
        rows[name] = {axis: f"{value:.3g}" for axis, value in summary[key].items()}
    columns, dose = (*AXES, "limit"), summary["dose"]
    lines = [
        f"{summary['profile']}: {summary['duration_s']:g} s of {summary['description']}",
        f"  {'':26}" + "".join(f"{name:>10}" for name in columns),
        *(
            f"  {name:26}" + "".join(f"{row.get(each, ''):>10}" for each in columns).rstrip()
            for name, row in rows.items()
        ),
        f"  {dose['daily_share_pct']:.3g} % of a person's daily dose (limits: A(8) "
        f"{dose['a8_limit_m_s2']:g} m/s², VDV {dose['vdv_limit_m_s1_75']:g} m/s^1.75)",
        f"  {'refused by' if summary['refused'] else 'within the limits of'} "
        f"the bench `{summary['bench']}`",
    ]
    lines += [f"  {key}: {summary[key]}" for key in ("plot", "export") if key in summary]
    return "\n".join(lines)
