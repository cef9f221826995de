"""The presets, each as what it changes in the default lab."""

from typing import Any

from hypercube_core.settings.machine import GANTRY_PRESETS

_NONE = {"model": "none"}
_GENERIC_1000 = {
    "model": "generic",
    "tips": "opentrons_96_filtertiprack_1000ul",
    "min_ul": 100,
    "max_ul": 1000,
}


def _worklist(handler: str) -> dict[str, Any]:
    # Lines need mixing, which a worklist cannot promise. At 10 µL a group of 100 fits one well.
    pipette = {"model": "generic", "min_ul": 10, "max_ul": 1000, "tips": _GENERIC_1000["tips"]}
    return {
        "handler": handler,
        "troughs": {"labware": "none"},
        "pipettes": {"left": _NONE, "right": pipette},
        "tips": {"policy": "fresh", "multi_dispense": False},
    }


PRESETS: dict[str, dict[str, Any]] = {
    "ot2": {},
    "ot2-tubes": {
        "samples": {"labware": "opentrons_24_tuberack_nest_2ml_screwcap"},
        "troughs": {"labware": "none"},
        "pipettes": {"left": {"model": "p1000_single_gen2"}},
    },
    "manual": {
        "handler": "manual",
        "pipettes": {"left": _GENERIC_1000, "right": {"model": "generic"}},
        "tips": {"multi_dispense": False},
    },
    "manual-8": {
        "handler": "manual",
        "pipettes": {"left": {"model": "generic", "channels": 8}, "right": {"model": "generic"}},
        "tips": {"multi_dispense": False},
    },
    "flex": {
        "handler": "flex",
        "pipettes": {"left": {"model": "flex_8channel_1000"}, "right": {"model": "flex_1channel_1000"}},
        "opentrons": {"api_level": "2.16"},
        "pcr_setup": {"pipette": "flex_1channel_50"},
    },
    **GANTRY_PRESETS,
    "tecan": _worklist("tecan"),
    "epmotion": _worklist("epmotion"),
    "transfer-csv": _worklist("transfer-csv"),
}
