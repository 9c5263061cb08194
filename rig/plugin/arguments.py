"""Tells the plans on pytest's command line from other projects' YAML files."""

from collections.abc import Sequence
from pathlib import Path

PLANS_FOLDER = "test_plans"

_SUFFIXES = (".yaml", ".yml")
_SNIFF_BYTES = 2**20
_SCENARIO_WORDS = (b"limits", b"limit_sets", b"duration_s")


def split_arguments(
    arguments: Sequence[str], folder: Path, asked_for_us: bool
) -> tuple[dict[Path, set[str]], list[str]]:
    """The plans, each with the ids named after `::`, and the arguments that stay pytest's."""
    plans: dict[Path, set[str]] = {}
    others = []
    for argument in arguments:
        name, _, scenario_id = argument.partition("::")
        path = folder / name
        if path.suffix.lower() in _SUFFIXES and path.is_file():
            if _is_plan(path, by_place=asked_for_us or path.parent.name == PLANS_FOLDER):
                plans.setdefault(path, set()).add(scenario_id)
                continue
        elif path.name == PLANS_FOLDER and path.is_dir():
            files = sorted(file for file in path.iterdir() if file.suffix.lower() in _SUFFIXES)
            plans |= {file: {""} for file in files if _is_plan(file, by_place=False)}
        others.append(argument)
    return {path: set() if "" in ids else ids for path, ids in plans.items()}, others


def _is_plan(path: Path, by_place: bool) -> bool:
    """A broken plan should count too, so that its error is ours and names the line."""
    try:
        with path.open("rb") as file:
            text = file.read(_SNIFF_BYTES).replace(b"\0", b"")  # UTF-16 too
    except OSError:
        return False
    lists_scenarios = b"scenario" in text
    describes_one = any(word in text for word in _SCENARIO_WORDS)
    bare = text.count(b":") < 2
    return (lists_scenarios and describes_one) or (
        by_place and (lists_scenarios or describes_one or bare)
    )
