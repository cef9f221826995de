from dataclasses import replace
from pathlib import Path

import pytest

import hypercube_core
from hypercube_core import InputError, Policy, best_design, decode, first_round, next_round, read_calls
from tests.virtual import play, reported, write_manifest

POLICY = Policy(0.004)
(GROUP,) = first_round(["a", "b"], POLICY, 2)


def test_every_public_name_resolves_and_no_other():
    assert [getattr(hypercube_core, name).__name__ for name in hypercube_core.__all__] == hypercube_core.__all__
    assert not hasattr(hypercube_core, "group_pools")


def test_the_best_design_keeps_under_the_ceiling():
    assert best_design(Policy(0.004, max_dilution=20)).group_size <= 20 < best_design(POLICY).group_size


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: first_round(["a", "a"], POLICY), "more than once"),
        (lambda: first_round(["a"], POLICY, 101), "allows 1 to 100"),
        (lambda: best_design(Policy(4)), "between 0 and 1"),
        (lambda: next_round([GROUP], POLICY), "No result is set for G1"),
        (lambda: decode([replace(GROUP, result="Negative")], POLICY), "'Negative'"),
        (lambda: read_calls("nowhere"), "not a batch folder"),
    ],
)
def test_bad_arguments_are_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_a_batchs_calls_are_those_of_its_report(cli):
    cli("plan", write_manifest(Path("m.csv"), 9), "--out", "b", "--prevalence", "5%", "--lab", "manual")
    play(cli, Path("b"), ["000004"])
    assert {sample: call.call for sample, call in read_calls("b").items()} == reported(Path("b"))
    assert read_calls("b")["000004"].call == "positive"
