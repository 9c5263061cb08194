"""A bench's breathing phantom, which takes the occupant's place."""

from pydantic import Field

from rig.bench.entry import BenchView
from rig.bench.table import AxisEntry


class PhantomEntry(AxisEntry):
    """A plate that one generator channel moves. It is judged by its measured motion."""

    stroke_mm: float = Field(gt=0)
    """The furthest that the plate may travel from its rest at 0 V."""
    breath_mm: float = Field(default=5, gt=0)
    """The depth of an adult's breath. Smaller occupants get less."""
    beat_mm: float = Field(default=0.4, gt=0)
    """The height of an adult's heartbeat."""

    def check_against(self, bench: BenchView) -> None:
        super().check_against(bench)
        references = bench.with_role("reference")
        sensors = [n for n, entry in references.items() if getattr(entry, "phantom_channel", None)]
        if not sensors:
            raise ValueError(
                "nothing measures the phantom's motion; wire its position sensor to a BITalino "
                "and give that its `phantom_channel`"
            )
        if others := sorted(references.keys() - sensors):
            raise ValueError(f"a phantom is its own reference; remove the device `{others[0]}`")
