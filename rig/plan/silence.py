"""How long a radar may say nothing, and when a plan lets it sleep."""

import math

from dsp.signals import Span
from rig.plan.cabin import Cabin

SILENCE_S = 3.0  # shorter than the lead-out, so that a silence in the last second is seen too
_SILENT_CYCLES = 2.5  # one missing report is no silence; two in a row are


def max_silence_s(cycle_s: float | None) -> float:
    """Return the longest wait for data from a device with this stated cycle, or with none."""
    return max(SILENCE_S, _SILENT_CYCLES * (cycle_s or 0))


def sleep_spans(cabin: Cabin) -> list[Span]:
    """Return when an ECU may sleep: with the ignition off, until the car is locked or started.

    A plan whose first event of the ignition is `ignition_on` begins with it off.
    """
    events = sorted((e for e in cabin.events if e.is_of_the_car), key=lambda event: event.at_s)
    switched = [event.action for event in events if event.action.startswith("ignition")]
    since_s = -math.inf if switched[:1] == ["ignition_on"] else None
    spans = []
    for event in events:
        if event.action == "ignition_off" and since_s is None:
            since_s = event.at_s
        elif event.action in ("ignition_on", "lock") and since_s is not None:
            spans.append(Span(since_s, event.at_s))
            since_s = None
    return spans if since_s is None else [*spans, Span(since_s, math.inf)]
