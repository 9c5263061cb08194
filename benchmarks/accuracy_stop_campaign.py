"""Stops the twin's table 240 times, and prints the worst of each figure. Takes ten minutes.

Arguments: the number of stops, and the seed.
"""

import sys
import tempfile
from pathlib import Path

from benchmarks.stop_campaign import CAUSES, LINKS, draw_cases, run_cases


def _row(name, outcomes):
    carried = [each for each in outcomes if each.link_carried]
    return (
        f"{name:16}{len(outcomes):6}{max(each.above_peak_m_s2 for each in outcomes):16.2f}"
        f"{max((each.slowing_s for each in carried), default=0):12.2f}"
        f"{max((each.rest_s for each in carried), default=0):12.2f}"
        f"{sum(each.moved_again for each in outcomes):13}"
        f"{sum(not each.is_safe for each in outcomes):8}"
    )


def main(count=240, seed=0):
    outcomes = []
    with tempfile.TemporaryDirectory() as folder:
        for outcome in run_cases(draw_cases(count, seed), Path(folder)):
            outcomes.append(outcome)
            print("ok" if outcome.is_safe else "MISSED", outcome, file=sys.stderr)
    print("Twin. Times count from detection, where the link carried commands.")
    print(f"{'':16} stops  above peak, m/s²  slowing, s  at rest, s  moved again  missed")
    for key, names in (("cause", CAUSES), ("link", LINKS)):
        for name in names:
            if chosen := [each for each in outcomes if getattr(each.case, key) == name]:
                print(_row(name, chosen))
    print(_row("all", outcomes))
    return not all(each.is_safe for each in outcomes)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
