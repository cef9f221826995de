"""The [assay] section: the volumes that a test needs, and how its Ct values are judged."""

from typing import Literal

from pydantic import Field

from hypercube_core.settings.section import Section


class Assay(Section):
    """The extraction and the PCR."""

    input_ul: float = Field(200, gt=0, description="What the extraction takes from each pool.")
    eluate_ul: float = Field(60, gt=0, description="What the extraction gives back.")
    template_ul: float = Field(5, gt=0, description="Extracted RNA in each reaction.")
    reaction_ul: float = Field(25, gt=0, description="Template and master mix together.")
    plate_wells: Literal[96, 384] = Field(96, description="Wells of the PCR plate: 96 or 384.")
    copies_per_ml: float = Field(1e5, gt=0, description="A typical positive sample, for the copies shown.")
