import pytest
from pydantic import ValidationError

from hypercube_core.assay.targets import match_target
from hypercube_core.settings.assay import Assay


@pytest.mark.parametrize(
    ("name", "dye", "target"),
    [
        ("N gene", "VIC", "N"),
        ("N_covid", "", "N"),
        ("SARS-CoV-2 ORF1ab", "", "ORF1ab"),
        ("orf-1ab (FAM)", "", "ORF1ab"),
        ("FAM (465-510)", "", "N"),
        ("VIC / HEX / Yellow555 (533-580)", "", "ORF1ab"),
        ("Target 2", "VIC", "ORF1ab"),
        ("", "fam", "N"),
        ("RNase P", "FAM", None),
        ("E gene (FAM)", "", None),
        ("SARS-CoV-2", "FAM", None),
        ("FAM/VIC", "", None),
        ("Cy5", "", None),
        ("", "", None),
    ],
)
def test_the_papers_assay(name, dye, target):
    assert match_target(Assay(), name, dye) == target


def test_a_labs_own_assay():
    assay = Assay(targets=["E", "RdRp"], internal_control="MS2", aliases={"E": ["Sarbeco", "FAM"], "MS2": ["JUN"]})
    assert [match_target(assay, name) for name in ("sarbeco", "RdRP gene", "JUN", "N")] == [
        "E",
        "RdRp",
        "MS2",
        None,
    ]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"targets": ["N", "n"]}, "names both"),
        ({"targets": [" "]}, "cannot name a target"),
        ({"aliases": {"N": ["FAM"], "ORF1ab": ["FAM"]}}, "FAM names both N and ORF1ab"),
        ({"aliases": {"Orf": ["VIC"]}}, "neither in targets"),
        ({"targets": ["E"], "positive_when": "two"}, "one target"),
    ],
)
def test_settings_that_make_no_sense(settings, message):
    with pytest.raises(ValidationError, match=message):
        Assay(**settings)
