from datetime import UTC, datetime

import pytest

from rig.results.record import Pooling, RunRecord, ScenarioRecord
from rig.run.compressed_records import CompressedRecords

TRAP = '\n "scenarios": []'


@pytest.mark.parametrize("count", [0, 1, 3])
def test_the_pieces_are_the_json_of_the_whole_run(count):
    pooling = Pooling(overall={}, decision={}, scenarios=())
    now = datetime.now(UTC)
    run = RunRecord(run_id=TRAP, started_at=now, seed=0, poolings=(pooling,))
    records = tuple(ScenarioRecord(id=f"é{n}", reasons=(TRAP,)) for n in range(count))
    shelf = CompressedRecords()
    shelf.update((record.id, record) for record in records)
    whole = run.model_copy(update={"scenarios": records})
    assert RunRecord.model_validate_json(b"".join(shelf.json_of(run))) == whole
    assert tuple(shelf.values()) == records
