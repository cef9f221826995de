"""The [machine] section: a G-code gantry with one pipette."""

from typing import Any, Literal

from pydantic import Field

from hypercube_core.settings.section import Section


class Slot(Section):
    """A place on the deck."""

    holds: Literal["samples", "pools", "tips"] = Field(description='"samples", "pools" or "tips".')
    x_mm: float = Field(description="X of the labware's front left corner.")
    y_mm: float = Field(description="Y of that corner.")


class Machine(Section):
    """A G-code gantry with one pipette."""

    slots: dict[str, Slot] = Field({}, description="The deck.")
    trash_x_mm: float = Field(0, description="X of the place where tips are dropped.")
    trash_y_mm: float = Field(0, description="Y of that place.")
    travel_mm_s: float = Field(100, gt=0, description="Speed between wells.")

    def position(self, slot: str, x_mm: float, y_mm: float) -> tuple[float, float]:
        """Machine coordinates of a point given in the labware's own coordinates."""
        return self.slots[slot].x_mm + x_mm, self.slots[slot].y_mm + y_mm


def _preset(handler: str) -> dict[str, Any]:
    slots = {
        "1": {"holds": "samples", "x_mm": 0, "y_mm": 0},
        "2": {"holds": "tips", "x_mm": 130, "y_mm": 0},
        "3": {"holds": "pools", "x_mm": 0, "y_mm": 90},
    }
    return {
        "handler": handler,
        "troughs": {"labware": "none"},
        "pipettes": {"left": {"model": "none"}, "right": {"model": "generic"}},
        "staging": {"separate_runs": False},
        "machine": {"slots": slots, "trash_x_mm": 180, "trash_y_mm": 180},
    }


GANTRY_PRESETS = {"marlin": _preset("marlin"), "grbl": _preset("grbl")}
