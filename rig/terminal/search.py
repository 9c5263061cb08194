"""The live view of a search, whose number of trials is not known in advance."""

from rig.results.record import RunRecord
from rig.terminal.live import LiveView


class SearchView(LiveView):
    """Counts trials against `max_trials` for each scenario."""

    max_trials = 1

    def start(self, record: RunRecord, scenarios: int) -> None:
        super().start(record, scenarios)
        self._total = scenarios * self.max_trials
