import csv
import json
from pathlib import Path

import pytest


def advice(cli, *options):
    return json.loads(cli("advise", *options, "--json").out)


def test_the_advice_stands_beside_other_methods(cli):
    sheet = advice(cli, "--prevalence", "0.4%", "--samples", 1200)
    assert (sheet["group_size"], sheet["shape"], sheet["pooling_pays"]) == (80, [3, 3, 3, 3], True)
    assert sheet["tests"] == pytest.approx(1200 * sheet["tests_per_sample"]) and 65 < sheet["tests"] < 75
    assert sheet["cost"] == pytest.approx(30 * sheet["tests"] + 0.1 * sheet["tips"])
    assert [round(other["tests"]) for other in sheet["compared_with"].values()] == [1200, 150, 68, 45]
    text = cli("advise", "--prevalence", "0.4%", "--samples", 1200).out
    assert "3 × 3 × 3 × 3 with 1 empty cell: 12 tests" in text and f"{sheet['tests']:.1f}" in text


@pytest.mark.parametrize("options", [[], ["--lab", "manual", "--max-dilution", 20], ["--max-rounds", 2]])
def test_plan_takes_the_advised_size(cli, options):
    Path("m.csv").write_text("sample_id\n" + "".join(f"s{n}\n" for n in range(120)))
    size = advice(cli, "--prevalence", "1%", "--samples", 120, *options)["group_size"]
    cli("plan", "m.csv", "--out", "b", "--prevalence", "1%", *options)
    rows = csv.DictReader(Path("b/round-1/pools.csv").read_text(encoding="utf-8-sig").splitlines())
    assert sum(row["pool"] == "G1" for row in rows) == size


def test_it_says_when_pooling_does_not_pay(cli):
    assert "Pooling does not pay at 40%" in cli("advise", "--prevalence", "40%").out
    assert "does not pay" in cli("advise", "--prevalence", "40%", "--group-size", 9).err
    assert "does not pay" not in cli("advise", "--prevalence", "1%", "--max-rounds", 1).text


def test_past_cts_give_the_share_missed_and_a_safer_ceiling(cli):
    Path("cts.txt").write_text("20\n" * 18 + "35\n36.5\n")
    sheet = advice(cli, "--prevalence", "0.4%", "--past-ct", "cts.txt", "--plot", "pictures/advice.svg")
    assert [sheet["missed_by_pool_size"][size] for size in ("10", "20", "80")] == [0, 0.05, 0.1]
    assert "--max-dilution 32" in sheet["warnings"][0]
    assert "Past positives lost to dilution" in Path("pictures/advice.svg").read_text(encoding="utf-8")


def test_a_study_writes_what_it_shows(cli):
    shown = cli("study", "--prevalence", "2%", "--prevalence", "5%", "--samples", 2000, "--false-negative", "20%").out
    rows = list(csv.DictReader(Path("study/study.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [row["prevalence"] for row in rows] == ["0.02", "0.05"]
    for row in rows:
        assert int(row["infected_called_negative"]) > 0
        assert f"{row['infected_called_negative']} of {row['infected']}" in shown
    assert Path("study/study.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["advise", "--prevalence", "1%", "--plot", "a.txt"], ".png, .svg or .pdf"),
        (["advise", "--prevalence", "1%", "--past-ct", "none.csv"], "no file none.csv"),
        (["advise", "--prevalence", "1%", "--group-size", 101], "past the ceiling"),
        (["study", "--false-negative", "2"], "like 2% or 0.02"),
        (["study", "--invalid", "nan"], "not a rate"),
        (["study", "--mean-ct", "50"], "from 5 to 40"),
        (["study", "--paper", "--max-rounds", 4], "paper's own settings"),
    ],
)
def test_bad_options_are_refused_and_nothing_is_written(cli, arguments, message):
    assert message in cli(*arguments, status=2).err
    assert not list(Path().iterdir())
