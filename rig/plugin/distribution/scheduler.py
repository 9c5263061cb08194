"""The scheduler that xdist calls: it hands each worker what was dealt to its lane."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from rig.plugin.distribution.lanes import Lane


def lane_number(node: Any) -> int:
    """From the gateway's specification, which a crashed worker's replacement inherits."""
    return int(node.gateway.spec.lane)


class LaneScheduler:
    def __init__(self, lanes: Sequence[Lane], node_ids: Sequence[str]) -> None:
        self._lanes, self._node_ids = lanes, node_ids
        self._started: dict[Any, bool] = {}  # by node
        self._collected: list[Any] = []

    @property
    def nodes(self) -> list[Any]:
        return list(self._started)

    @property
    def collection_is_completed(self) -> bool:
        return True  # no worker need wait for another

    @property
    def has_pending(self) -> bool:
        return any(lane.pending for lane in self._lanes)

    @property
    def tests_finished(self) -> bool:
        return not self.has_pending

    def add_node(self, node: Any) -> None:
        self._started[node] = False

    def add_node_collection(self, node: Any, *collection: object) -> None:
        self._collected.append(node)

    def schedule(self) -> None:
        while self._collected:
            node = self._collected.pop()
            if not node.shutting_down:
                self._started[node] = True
                node.send_runtest_some(self._lanes[lane_number(node)].pending)
                node.shutdown()  # after those

    def mark_test_complete(self, node: Any, item_index: int, duration: float = 0) -> None:
        self._lanes[lane_number(node)].pending.remove(item_index)

    def remove_node(self, node: Any) -> str | None:
        """The id of the test that it was running, if it went down in the middle of one."""
        pending = self._lanes[lane_number(node)].pending
        return self._node_ids[pending.pop(0)] if self._started.pop(node) and pending else None
