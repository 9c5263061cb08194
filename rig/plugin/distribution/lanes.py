"""Which workers a run has, and which scenarios each of them gets."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field

from rig.run.job import Job
from rig.run.spec import RunSpec

_OVERHEAD_S = 10.0  # of leads and set-up in each scenario


@dataclass
class Lane:
    """A worker's place, which a new worker takes over after a crash."""

    bench: int | None  # its place in the spec's list
    gateway: str | None  # None on this machine
    pending: list[int] = field(default_factory=list)  # indices of jobs

    def can_run(self, job: Job) -> bool:
        if job.needs_bench:
            return self.bench in job.benches
        return job.recorded or self.gateway is None  # a replay's files are here


def lanes_for(spec: RunSpec) -> list[Lane]:
    """One for each bench. Only twins and reanalyses can use more than that.

    The twins that plans choose for themselves take turns in one process, unless workers are asked
    for.
    """
    options = spec.options
    lanes = [Lane(index, bench.gateway) for index, bench in enumerate(spec.benches)]
    if not options.benches and options.workers == 1 and not options.gateways:
        lanes = lanes[:1]
    elif lanes and (not options.benches or (len(lanes) == 1 and spec.benches[0].emulate)):
        first = itertools.islice(itertools.cycle(lanes), max(0, options.workers - len(lanes)))
        lanes = lanes + [Lane(lane.bench, lane.gateway) for lane in first]
    if not lanes:
        lanes = [Lane(None, None) for _ in range(options.workers)]
    lanes += [Lane(None, gateway) for gateway in options.gateways]
    replays = any(not job.needs_bench and not job.recorded for job in spec.jobs)
    if replays and all(lane.gateway for lane in lanes):
        lanes.append(Lane(None, None))
    return lanes


def deal(jobs: Sequence[Job], lanes: Sequence[Lane]) -> None:
    """Those that the fewest lanes can run go first, then the longest, each to the idlest lane.

    An xdist worker starts a test only once it knows the next, so dealing as they finish would
    leave a bench idle while another has two to go.
    """
    able = [[n for n, lane in enumerate(lanes) if lane.can_run(job)] for job in jobs]
    load_s = [0.0] * len(lanes)
    for index in sorted(
        range(len(jobs)), key=lambda i: (len(able[i]), -jobs[i].scenario.duration_s)
    ):
        # A job is without a lane only in a run that was interrupted before it was checked.
        idlest = min(able[index], key=load_s.__getitem__, default=0)
        load_s[idlest] += jobs[index].scenario.duration_s + _OVERHEAD_S
        lanes[idlest].pending.append(index)
    for lane in lanes:
        lane.pending.sort()
