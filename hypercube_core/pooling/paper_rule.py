"""The paper's own follow-up (its section IV): split along one direction, and slice each part again."""

from collections.abc import Sequence

from hypercube_core.pooling.pools import Pool


def split_and_slice(suspects: Sequence[str], cube: Sequence[Pool]) -> list[tuple[str, ...]]:
    """The next pools for suspects that the last round left together. `cube` is the group's slices."""
    cells: dict[str, dict[int | None, int | None]] = {sample: {} for sample in suspects}
    for pool in cube:
        for sample in cells.keys() & pool.members:
            cells[sample][pool.direction] = pool.position

    def cut(samples: Sequence[str], direction: int | None) -> list[tuple[str, ...]]:
        parts: dict[int | None, list[str]] = {}
        for sample in samples:
            parts.setdefault(cells[sample].get(direction), []).append(sample)
        return [tuple(part) for part in parts.values()]

    directions = list(dict.fromkeys(pool.direction for pool in cube))
    widest = max(directions, key=lambda direction: len(cut(suspects, direction)), default=None)
    pools = []
    for part in cut(suspects, widest):
        slices = [piece for direction in directions for piece in cut(part, direction) if piece != part]
        pools += slices or [(sample,) for sample in part]
    return list(dict.fromkeys(pools))
