import csv
from pathlib import Path

import pytest

from tests.core.files.saving import save_text


def table(text):
    return [row[:3] for row in csv.reader(text.splitlines())]


def test_an_export_is_printed_in_its_own_digits_and_reads_back(cli):
    save_text(Path("run.csv"), "Well;Omit;Sample;Target;Cq\nA01;true;=G1;N;30,50\nA02;false;G2;N;Undetermined\n")
    shown = cli("inspect", "run.csv")
    assert shown.out.splitlines() == [
        "well,target,ct,flags,sample,dye,task,result,plate",
        "A1,N,30.50,omitted,'=G1,,,,",
        "A2,N,,,G2,,,,",
    ]
    assert "2 readings" in shown.err and "hypercube results BATCH run.csv" in shown.err
    assert cli("inspect", save_text(Path("again.csv"), shown.out)).out == shown.out


def test_calls_are_printed(cli):
    assert cli("inspect", save_text(Path("a.csv"), "pool,result\nG1,pos\n")).out.endswith("\n,,,,G1,,,positive,\n")


def test_a_manifest_is_printed_without_people(cli):
    save_text(Path("scan.csv"), "Name,Position,Tube ID,Result\nAnn Lee,A02,007,\nBob Roy,A01,NO READ,\n")
    shown = cli("inspect", "scan.csv")
    assert shown.out == "rack,well,sample_id,volume_ul\n,A2,007,\n"
    assert "not read (NO READ) at A1" in shown.err and "hypercube plan scan.csv" in shown.err
    assert "Ann" not in shown.text and "Bob" not in shown.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Well,Sample Name,Target Name\nA1,G1,N\n", "no table with a Ct column"),
        ("S1\nS1\n", "row 1 and row 2"),
    ],
)
def test_a_refused_file_prints_nothing(cli, text, message):
    shown = cli("inspect", save_text(Path("a.csv"), text), status=2)
    assert shown.out == "" and message in shown.err


def test_every_public_file_is_read_exactly(cli, shared):
    expected = sorted((shared / "data" / "expected").iterdir())
    assert expected
    for reading in expected:
        (path,) = (shared / "data").glob(f"*/{reading.stem}")
        assert table(cli("inspect", path).out) == table(reading.read_text(encoding="utf-8")), path.name


@pytest.mark.parametrize(
    ("name", "cause", "option", "first"),
    [
        (
            "ab7900_sds_well_index_only.txt",
            "plate's size",
            "--well-numbers 384-across",
            ["B1", "Sybr1", "21.589584"],
        ),
        (
            "rotorgene_q_tube_numbers_resaved.csv",
            "tube number",
            "--well-numbers 96-down",
            ["A4", "Green", "7.49"],
        ),
        ("lc96_4plex_v1_1.rdml", "calls negative", "--trust calls", ["A1", "FAM", ""]),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(cli, shared, name, cause, option, first):
    path = shared / "data" / "qpcr" / name
    message = cli("inspect", path, status=2).err
    assert cause in message and all(word in message for word in option.split())
    settled = cli("inspect", path, *option.split())
    assert table(settled.out)[1] == first and option in settled.err
