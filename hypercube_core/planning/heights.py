"""Tip heights that follow the liquid, and the blow-outs between transfers."""

import math
from collections.abc import Mapping
from dataclasses import replace

from hypercube_core.planning.equipment import BELOW_RIM_MM, CLEARANCE_MM, NOZZLE_MARGIN_MM, Equipment
from hypercube_core.planning.labware import Labware
from hypercube_core.planning.ledger import Ledger
from hypercube_core.planning.motions import places_under
from hypercube_core.planning.plan import Action, Step
from hypercube_core.wells import Place


class Levels(dict[Place, float]):
    """The volume in each well, starting from a ledger."""

    def __init__(self, before: Ledger) -> None:
        self._before = before

    def __missing__(self, place: Place) -> float:
        return self._before[place].volume_ul if place in self._before else 0.0


def can_dispense_from_above(labware: Labware, volume_ul: float) -> bool:
    return labware.highest_level_mm(volume_ul) + CLEARANCE_MM <= _tenths(labware.depth_mm - BELOW_RIM_MM)


def with_heights(step: Step, levels: Levels, equipment: Equipment, shapes: Mapping[str, Labware]) -> Step:
    """The step with its heights and blow-outs. `levels` is moved on to the end of the step."""
    pipette, limits = equipment.pipettes[step.mount], equipment.lab.limits
    bare = [action for action in step.actions if action.verb != "blow-out"]
    dispensed_ul = [action.volume_ul for action in bare if action.verb == "dispense"]
    several = len(dispensed_ul) > 1 and min(dispensed_ul) >= equipment.lab.tips.detach_ul
    actions, held_ul = [], 0.0
    for action, following in zip(bare, [*bare[1:], None], strict=True):
        shape = shapes[action.place.plate]
        places = places_under(action.place, pipette.channels, shape)
        fullest_ul = max(levels[place] for place in places)
        change_ul = {"aspirate": -action.volume_ul, "dispense": action.volume_ul}.get(action.verb, 0)
        held_ul -= change_ul
        for place in places:
            levels[place] += change_ul
        least_ul, most_ul = min(levels[place] for place in places), max(levels[place] for place in places)
        # Close above the surface, so that little splashes, but never near enough to touch it.
        above_mm = _tenths(min(shape.highest_level_mm(most_ul) + 2 * CLEARANCE_MM, shape.depth_mm - BELOW_RIM_MM))
        if action.verb == "dispense" and several:
            height_mm = above_mm
        else:
            if action.verb == "mix":  # at half depth or lower, so that the whole well turns over
                least_ul = min(least_ul / 2, least_ul - action.volume_ul * places.count(places[0]))
            sunk_mm = limits.immersion_mm if action.verb == "aspirate" else 1
            dry_mm = shape.highest_level_mm(max(fullest_ul, most_ul)) + NOZZLE_MARGIN_MM - pipette.tips.tip_length_mm
            height_mm = max(_tenths(max(shape.lowest_level_mm(least_ul) - sunk_mm, dry_mm + 0.1)), limits.bottom_mm)
        actions.append(action._replace(height_mm=height_mm))
        leaves_empty = held_ul < 1e-6 and (following is None or following.place != action.place)
        if leaves_empty and pipette.air_gap_ul:
            actions.append(Action("blow-out", action.place, 0, above_mm))
    return replace(step, actions=tuple(actions))


def _tenths(height_mm: float) -> float:
    return math.floor(height_mm * 10 + 1e-9) / 10
