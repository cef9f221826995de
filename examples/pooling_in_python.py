"""Find three positives among 1,200 samples, with a function standing in for the PCR."""

from dataclasses import replace

from hypercube_core import Policy, Pool, decode, first_round, next_round

INFECTED = {"S0007", "S0042", "S0901"}


def pcr(pool: Pool) -> Pool:
    return replace(pool, result="negative" if INFECTED.isdisjoint(pool.members) else "positive")


policy = Policy(prevalence=0.004)
tested: list[Pool] = []
pools = first_round([f"S{number:04d}" for number in range(1, 1201)], policy)
while pools:
    tested += map(pcr, pools)
    pools = next_round(tested, policy)

print(f"{len(tested)} tests")
for sample, call in decode(tested, policy).items():
    if call.call != "negative":
        print(sample, call.call, call.basis)
