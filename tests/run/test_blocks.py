from types import SimpleNamespace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from symkin.run.collectors.moments import Tree, reduce_runs
from symkin.run.workers.blocks import Blocks


def all_blocks(points, runs, workers, batch, most, uniform=True):
    ensemble = SimpleNamespace(points=points, runs=runs, size=points * runs, uniform=uniform)
    blocks = Blocks(ensemble, workers=workers, batch=batch, shortest=0)
    return list(iter(lambda: blocks.take(most), None))


@settings(derandomize=True, deadline=None, database=None)
@given(
    points=st.integers(1, 5),
    runs=st.integers(1, 150),
    workers=st.integers(1, 5),
    batch=st.sampled_from([1, 2, 8, 24]),
    most=st.integers(1, 300),
    order=st.randoms(use_true_random=True),
)
def test_any_blocks_in_any_order_merge_to_the_same_bits(points, runs, workers, batch, most, order):
    blocks = all_blocks(points, runs, workers, batch, most, uniform=points == 1)
    values = np.random.default_rng(runs).lognormal(size=(points, runs))
    covered = np.zeros((points, runs), int)
    merged = np.full((2, points), np.nan)
    tree = Tree(runs)
    order.shuffle(blocks)
    for block in blocks:
        assert 0 < block.size <= max(most, batch)
        assert values[block].flags.c_contiguous
        covered[block] += 1
        if root := tree.add(block.points.start, block.runs.start, reduce_runs(values[block])):
            merged[:, block.points] = root.first + root.offset, root.squares
    whole = reduce_runs(values)
    assert (covered == 1).all()
    np.testing.assert_array_equal(merged, [whole.first + whole.offset, whole.squares])
    np.testing.assert_allclose(merged, [values.mean(1), runs * values.var(1)], rtol=1e-12)


def test_blocks_are_few_and_end_small():
    sizes = [block.size for block in all_blocks(1, 10**7, workers=2, batch=8, most=np.inf)]
    assert len(sizes) < 100
    assert max(sizes) <= 10**7 / 3
    assert sizes[-2:] == [8, 8]


def test_no_block_takes_much_of_a_sweep():
    blocks = all_blocks(10, 100, workers=2, batch=8, most=np.inf, uniform=False)
    assert max(block.size for block in blocks) <= 1000 / 16
