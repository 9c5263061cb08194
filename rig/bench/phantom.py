"""A bench's breathing phantom, which takes the occupant's place."""

from pydantic import Field

from rig.bench.entry import BenchView
from rig.bench.table import AxisEntry, OutputEntry


class PhantomEntry(AxisEntry):
    """A plate that one generator channel moves. A position sensor shows that it does."""

    stroke_mm: float = Field(gt=0)
    """The furthest that the plate may travel from its rest at 0 V."""
    breath_mm: float = Field(default=5, gt=0)
    """The depth of an `ideal` adult's breath. Smaller occupants get less."""
    beat_mm: float = Field(default=0.4, gt=0)
    """The height of an `ideal` adult's heartbeat."""
    sync: OutputEntry | None = None
    """A channel that gives the true beats and breaths. Realistic and recorded motion need it."""

    @property
    def outputs(self) -> tuple[OutputEntry, ...]:
        """The plate's channel, and that of `sync` if there is one."""
        return (self,) if self.sync is None else (self, self.sync)

    def check_against(self, bench: BenchView) -> None:
        super().check_against(bench)
        references = bench.with_role("reference")
        sensors = [n for n, entry in references.items() if getattr(entry, "phantom_channel", None)]
        if not sensors:
            raise ValueError(
                "nothing measures the phantom's motion; wire its position sensor to a BITalino "
                "and give that its `phantom_channel`"
            )
        if self.sync is not None:
            self.sync.check_against(bench)
        synced = any(getattr(references[name], "sync_channel", None) for name in sensors)
        if synced != (self.sync is not None):
            raise ValueError(
                "`sync` and the BITalino's `sync_channel` are two ends of one wire; "
                "give both or neither"
            )
        if others := sorted(references.keys() - sensors):
            raise ValueError(f"a phantom is its own reference; remove the device `{others[0]}`")
