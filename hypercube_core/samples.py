"""A person's sample, and where it stands."""

from dataclasses import dataclass

from hypercube_core.wells import Place


@dataclass(frozen=True, slots=True)
class Sample:
    sample_id: str
    rack: str
    well: str
    volume_ul: float | None = None  # None: the lab's usual sample volume

    @property
    def place(self) -> Place:
        return Place(self.rack, self.well)
