"""The plans, benches and chirp configurations that come with the package."""

from pathlib import Path

from instruments.base.errors import InputError
from rig.model import suggestion

_IN_WHEEL = Path(__file__).parent / "test_plans"
PLANS = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parent.parent / "test_plans"
BENCHES = PLANS / "benches"
CONFIGS = PLANS / "configs"
DEFAULT_BENCH = BENCHES / "twin.yaml"


def find(name: str | Path, folder: Path) -> Path:
    """`name` as a path if it is a file, or else the shipped YAML file of that name."""
    path = Path(name)
    if path.is_file():
        return path
    shipped = {file.stem: file for file in folder.glob("*.yaml")}
    if str(name) in shipped:
        return shipped[str(name)]
    raise InputError(f"{name}: no such file or shipped name; {suggestion(path.stem, shipped)}")
