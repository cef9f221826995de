"""The [worklist] section: names that the handler's own method expects."""

from typing import Annotated, Literal

from pydantic import Field

from hypercube_core.settings.section import Section

# A worklist has no quoting, so these hold no separator, quote or formula sign.
Name = Annotated[str, Field(pattern=r"^([A-Za-z0-9][A-Za-z0-9 _.()\[\]/+-]*)?$", max_length=32)]


class Worklist(Section):
    """Worklists for Tecan, epMotion, Hamilton and Biomek."""

    liquid_class: Name = Field("", description="Tecan: the liquid class. Empty: the script's own.")
    sample_rack_type: Name = Field("", description="Tecan: the labware type of sample racks.")
    pool_rack_type: Name = Field("", description="Tecan: the labware type of pool plates.")
    headers: tuple[Name, Name, Name, Name, Name] = Field(
        ("Source Plate", "Source Well", "Destination Plate", "Destination Well", "Volume"),
        description="Transfer CSV: the five column headers that your method expects.",
    )
    wells: Literal["names", "down-columns", "along-rows"] = Field(
        "names",
        description='Transfer CSV: wells as "names" (A1), or numbered "down-columns" or "along-rows".',
    )
