import numpy as np
import pytest

import uq
from uq.execute.chunks import Chunk, ChunkQueue, Throughput


@pytest.mark.parametrize(("output", "size"), [("equilibrium(x)", 128), ("2*k", 1)])
def test_a_slow_call_shrinks_chunks_unless_calls_cost_much_themselves(write, output, size):
    model = write("m.toml", '[parameters]\nk = 1\n[equations]\nx = "k - x"')
    evaluator = uq.Study(model=model, outputs={"y": output})._plan.evaluator(["y"])
    throughput = Throughput()
    throughput.record(1, 0.5)
    queue = ChunkQueue(Chunk({}, {}, 0, 1000), [range(1000)], evaluator, throughput)
    assert queue.take(2).n == size


def test_a_part_keeps_its_rows_in_the_design_and_stops_at_the_end():
    part = Chunk({"a": np.arange(5.0)}, {"b": 2.0}, 10, 5, seed=7).part(3, 8)
    assert (part.first, part.n, part.seed, part.values) == (13, 2, 7, {"b": 2.0})
    assert part.points["a"].tolist() == [3, 4]
