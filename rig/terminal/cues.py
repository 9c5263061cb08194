"""What the operator tells a real person to do, moment by moment."""

from rig.plan.cabin import Cabin

_AHEAD_S = 5.0
_WORDS: dict[str, str] = {
    "sit_still": "sit still",
    "steer": "steer",
    "talk": "talk",
    "hold_breath": "hold your breath",
    "move": "move in the seat",
    "shoulder_check": "look over your shoulder",
    "drink": "drink from a can",
    "enter": "get in",
    "lock": "lock the car",
    "unlock": "unlock the car",
    "ignition_on": "switch the ignition on",
    "ignition_off": "switch the ignition off",
    "door_open": "open a door",
    "door_close": "close the doors",
}


def cues(cabin: Cabin, time_s: float) -> list[str]:
    """Return what each occupant is to do at `time_s`, one line for each, after the car's."""
    lines = [
        f"car: in {event.at_s - time_s:.0f} s: {_WORDS[event.action]}"
        for event in cabin.events
        if event.is_of_the_car and 0 < event.at_s - time_s <= _AHEAD_S
    ]
    for occupant in cabin.everyone:
        events = cabin.events_of(occupant)
        now = [event for event in events if event.at_s <= time_s < event.end_s]
        parts = [f"{_WORDS[e.action].upper()} for {e.end_s - time_s:.0f} s more" for e in now]
        if not any(event.action in ("hold_breath", "talk") for event in now):
            breathing_in = time_s * occupant.breathing_rate_bpm / 60 % 1 < 0.45
            way = "IN " if breathing_in else "OUT"
            parts.append(f"breathe {way} ({occupant.breathing_rate_bpm:g}/min)")
        soon = (event for event in events if 0 < event.at_s - time_s <= _AHEAD_S)
        parts += [f"in {event.at_s - time_s:.0f} s: {_WORDS[event.action]}" for event in soon]
        lines.append(f"{occupant.seat}: {'; '.join(parts)}")
    return lines
