"""Dividing a batch's samples into groups."""

from collections import deque
from collections.abc import Sequence

from hypercube_core.pooling.pools import Column, Pool


def group_pools(samples: Sequence[str], size: int, columns: Sequence[Column] = ()) -> tuple[Pool, ...]:
    """Round 1: groups of `size`, and one smaller group for the rest. Samples come in rack order."""
    return tuple(
        Pool(f"G{n}", 1, f"G{n}", members, "individual" if len(members) == 1 else "group")
        for n, members in enumerate(divide(samples, size, columns), 1)
    )


def divide(samples: Sequence[str], size: int, columns: Sequence[Column] = ()) -> list[tuple[str, ...]]:
    """Groups that keep as many rack columns whole as they can, and stay close together in the racks."""
    order = {sample: index for index, sample in enumerate(samples)}
    column_of = {sample: c for c in columns if len(c) <= size and c[0] in order for sample in c}
    ahead = deque(column_of.get(s, (s,)) for s in samples if column_of.get(s, (s,))[0] == s)
    loose: deque[str] = deque()  # what is left of the last column that was broken up
    groups = []
    while ahead or loose:
        members: list[str] = []
        while len(members) < size and (ahead or loose):
            room = size - len(members)
            if ahead and 1 < len(ahead[0]) <= room:
                members += ahead.popleft()
            elif loose:
                members.append(loose.popleft())
            else:
                loose += ahead.popleft()
        groups.append(tuple(sorted(members, key=order.__getitem__)))
    return groups
