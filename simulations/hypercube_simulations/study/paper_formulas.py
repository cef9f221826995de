"""The paper's own formulas, which treat a cube's directions as independent.

`expected` is the paper's λ: the positives expected in a group.
"""

from math import comb, exp, expm1, factorial


def one_round_success(directions: int, expected: float) -> float:
    """At most one direction has several positive slices (its appendix on the failure rate)."""
    several = 1 - 3 / (1 + exp(expected / 3) + exp(2 * expected / 3))
    return _binomial(0, directions, several) + _binomial(1, directions, several)


def slicing_tests(directions: int, expected: float) -> float:
    """Two rounds of slicing, where no direction has three positive slices (its appendix on tests)."""
    one = sum(expected**k / factorial(k) / (2**k - 1) for k in range(1, 30)) / expm1(expected)
    second = sum(4 * (d - 1) * _binomial(d, directions, 1 - one) for d in range(2, directions + 1))
    return 3 * directions + second


def worked_example(groups: int, directions: int, expected: float) -> float:
    """Its section V, which rounds both factors before it multiplies them."""
    return groups * (1 + round(-expm1(-expected), 2) * round(slicing_tests(directions, expected), 1))


def _binomial(hits: int, tries: int, chance: float) -> float:
    return comb(tries, hits) * chance**hits * (1 - chance) ** (tries - hits)
