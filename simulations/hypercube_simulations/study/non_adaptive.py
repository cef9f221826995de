"""The one-round design that the paper compares itself with: near-constant column weight, DD decoding.

Each sample joins `weight` tests, drawn with replacement. DD clears the samples of negative tests,
and calls a sample positive if it is the only one left in a positive test.
"""

from itertools import count
from math import comb, log
from random import Random


def dd_failure(samples: int, tests: int) -> float:
    """The exact chance that DD misses a lone positive."""
    weight = _weight(tests)
    failure = 0.0
    for lit in range(1, weight + 1):
        # It is hidden if other samples that lie wholly in its `lit` tests cover them all.
        signs = [(-1) ** spared * comb(lit, spared) for spared in range(lit + 1)]
        within = [((lit - spared) / tests) ** weight for spared in range(lit + 1)]
        chance = comb(tests, lit) * sum(sign * w for sign, w in zip(signs, within, strict=True))
        hidden = sum(sign * (1 - within[0] + w) ** (samples - 1) for sign, w in zip(signs, within, strict=True))
        failure += chance * hidden
    return failure


def dd_tests_needed(samples: int, most_failures: float) -> int:
    return next(tests for tests in count(2) if dd_failure(samples, tests) < most_failures)


def dd_misses(samples: int, tests: int, positives: int, random: Random) -> bool:
    """One random design that was tuned for a lone positive. Whether DD leaves any positive uncalled."""
    weight = _weight(tests)
    joined = [frozenset(random.choices(range(tests), k=weight)) for _ in range(samples)]
    lit = frozenset[int]().union(*joined[:positives])
    possible = [n for n in range(samples) if joined[n] <= lit]
    return any(not joined[n].difference(*(joined[m] for m in possible if m != n)) for n in range(positives))


def _weight(tests: int) -> int:
    return max(1, round(tests * log(2)))
