"""Seeded replays of bad devices, references, files and plans: no silent undeserved pass, and no
sound radar blamed.

    python -m benchmarks.soak_verdicts [--runs 2000] [--seed 0] [--keep DIR]
"""

import argparse
import logging
import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path

from benchmarks.verdict_cases import Case, write_case
from instruments.base.errors import InputError
from rig.interrupts import Interrupts
from rig.measure.plans import load_plan
from rig.results.record import ScenarioRecord
from rig.run.execute import Executor
from rig.run.preflight import place
from rig.run.spec import jobs_of_plan
from rig.station.progress import Progress

SILENT_PASS, BLAMED = "SILENT UNDESERVED PASS", "SOUND RADAR BLAMED"
NOISE, CRASH = "FAULTLESS RUN NOT A CLEAN PASS", "CRASH"
ERRORS = (SILENT_PASS, BLAMED, NOISE, CRASH)


def judged(folder: Path) -> ScenarioRecord | None:
    """Check, copy and judge the folder's plan as a run does. None if it is refused."""
    try:
        (job,) = jobs_of_plan(load_plan(folder / "plan.yaml"), 0, among_others=False).jobs
        job = place(job, ())
    except InputError:
        return None
    return Executor(folder / "run", None, Interrupts(), Progress()).execute(job)


def outcome(case: Case, record: ScenarioRecord | None) -> str:
    """Hold a verdict against the oracle. Only a warning that names the mistake excuses one."""
    verdict = "refused" if record is None else record.verdict
    warnings, reasons = ((), ()) if record is None else (record.warnings, record.reasons)
    named = any(f"the limit on {case.mistaken_limit} " in warning for warning in warnings)
    if any("analysis failed" in reason for reason in reasons):
        return CRASH
    if not case.faults:
        return "faultless: pass" if verdict == "pass" and not warnings else NOISE
    unmentioned = "wrong_firmware" in case.faults and "were not judged" not in " ".join(warnings)
    if verdict == "pass" and unmentioned:
        return SILENT_PASS
    hidden = [w.partition(" ")[0].rpartition(".")[2] for w in warnings if "single readings" in w]
    if verdict == "pass" and case.unworthy and set(case.unworthy) <= set(hidden):
        return "bad radar: passes on the windows' means, which a warning says"
    if verdict == "pass" and case.unworthy:
        # No mistaken limit excuses bad evidence, or a coverage below the floor.
        by_the_limit = set(case.unworthy) <= {str(case.mistaken_limit).rpartition(".")[2]}
        by_the_limit |= "any_alarm" in case.faults and case.unworthy == ["detection_s"]
        excused = named and by_the_limit and case.unworthy != ["coverage_pct"]
        return "bad radar: passes a mistaken limit, which is named" if excused else SILENT_PASS
    if case.sound and verdict == "fail":
        only_that = all(reason.startswith(f"{case.mistaken_limit} is") for reason in reasons)
        backwards = named and only_that and "min_for_max" in case.faults
        return "sound radar: misses a backwards limit, which is named" if backwards else BLAMED
    if case.sound:
        return f"sound radar, {'bad' if case.unworthy else 'good'} evidence: {verdict}"
    return f"faulty radar, {'must not' if case.unworthy else 'may'} pass: {verdict}"


def campaign(seeds: range, keep: Path | None = None) -> Counter:
    """Count the outcomes, and print each error with its seed."""
    counts: Counter = Counter()
    for seed in seeds:
        with tempfile.TemporaryDirectory() as scratch:
            case = write_case(seed, Path(scratch))
            record = judged(Path(scratch))
            counts[found := outcome(case, record)] += 1
            if found in ERRORS:
                print(f"seed {seed}: {found}: {case}", record and (record.reasons, record.warnings))
                if keep is not None:
                    shutil.copytree(scratch, keep / str(seed), dirs_exist_ok=True)
    return counts


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="where to keep the files of each error")
    arguments = parser.parse_args()
    logging.disable(logging.ERROR)
    counts = campaign(range(arguments.seed, arguments.seed + arguments.runs), arguments.keep)
    for name in (*sorted(set(counts) - set(ERRORS)), *ERRORS):
        print(f"{counts[name]:6}  {name}")
    return int(any(counts[name] for name in ERRORS))


if __name__ == "__main__":
    sys.exit(main())
