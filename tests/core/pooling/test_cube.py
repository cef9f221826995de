from collections import Counter
from math import prod

import pytest

from hypercube_core.pooling.cube import even_cells, lay_cube, slices
from hypercube_core.pooling.groups import divide

SAMPLES = [f"s{n}" for n in range(729)]
COLUMNS = [tuple(SAMPLES[n : n + 8]) for n in range(0, 728, 8)]


@pytest.mark.parametrize("shape", [(3, 3), (3, 3, 3, 3), (2, 3, 4, 4), (4, 4), (6, 4, 2), (3,) * 5])
def test_every_partial_cube_is_spread_evenly(shape):
    for size in range(1, prod(shape) + 1):
        cells = even_cells(shape, size)
        assert len(set(cells)) == size
        for direction, side in enumerate(shape):
            load = Counter(cell[direction] for cell in cells)
            assert max(load.values()) - min(load[at] for at in range(side)) <= 1


def test_a_full_cube_is_numbered_like_base_three():
    cells = lay_cube(SAMPLES, (3,) * 6)
    assert all(int("".join(map(str, cells[f"s{n}"])), 3) == n for n in range(729))


@pytest.mark.parametrize("columns", [(), COLUMNS])
def test_no_slice_is_empty_repeated_or_the_whole_group(columns):
    for size in range(2, 82):
        cells = lay_cube(SAMPLES[:size], (3, 3, 3, 3), columns)
        cut = list(slices(cells).values())
        assert len(set(cells.values())) == size
        assert all(0 < len(members) < size for members in cut)
        assert len(set(cut)) == len(cut)


@pytest.mark.parametrize(("size", "shape", "whole"), [(96, (2, 3, 4, 4), 12), (81, (3, 3, 3, 3), 9)])
def test_columns_lie_wholly_in_a_slice_of_two_directions(size, shape, whole):
    cells = lay_cube(SAMPLES[:size], shape, COLUMNS)
    for column in COLUMNS[:whole]:
        assert sum(len({cells[sample][d] for sample in column}) == 1 for d in range(4)) == 2


@pytest.mark.parametrize("size", [16, 27, 81, 100])
def test_groups_have_the_size_asked_for_and_keep_columns_whole(size):
    groups = divide(SAMPLES[:400], size, COLUMNS)
    assert sorted(sample for group in groups for sample in group) == sorted(SAMPLES[:400])
    assert {len(group) for group in groups[:-1]} == {size}
    for group in groups[:-1]:
        assert sum(set(column) <= set(group) for column in COLUMNS) == size // 8


@pytest.mark.parametrize("size", [1, 2, 5, 9, 15])
def test_small_groups_lie_along_the_rows(size):
    groups = divide(SAMPLES[:403], size, COLUMNS[:50])
    assert sorted(sample for group in groups for sample in group) == sorted(SAMPLES[:403])
    assert {len(group) for group in groups[:-1]} == {size}
    assert groups[1] == tuple(f"s{1 + 8 * column}" for column in range(size))
