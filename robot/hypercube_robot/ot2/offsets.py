"""Labware offsets. A run that is created over HTTP has none, whatever the last run had."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import NamedTuple

from hypercube_robot.ot2.answers import Offset, RobotRun


class Found(NamedTuple):
    offset: Offset
    time: datetime  # of the run that had it


def latest_offsets(runs: Iterable[RobotRun], uris: Mapping[str, str]) -> dict[str, Found]:
    """By slot, the last offset for the same definition standing straight in that slot. `runs` are oldest first."""
    found = {}
    for run in runs:
        for offset in run.labware_offsets:
            slot = offset.location.get("slotName", "")
            is_raised = offset.location.get("moduleModel") or offset.location.get("definitionUri")
            if uris.get(slot) == offset.definition_uri and not is_raised:
                found[slot] = Found(offset.model_copy(update={"location": {"slotName": slot}}), run.created_at)
    return found
