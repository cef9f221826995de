"""How commands open a batch folder and change it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hypercube_cli import terminal
from hypercube_cli.outputs import parts_of
from hypercube_core.batch.derived import bring_in_step
from hypercube_core.batch.state import Batch
from hypercube_core.batch.store import locked, read_batch, write_batch
from hypercube_core.errors import CheckError


class OpenBatch:
    """A batch whose lock is held."""

    def __init__(self, folder: Path, batch: Batch, spare_programs: bool = False) -> None:
        self.folder, self.batch = folder, batch
        self._spare = (".py", ".gcode") if spare_programs else ()

    def commit(self, batch: Batch) -> None:
        """Make the change, then bring the other files into step with it."""
        self.batch = write_batch(self.folder, batch)
        try:
            self.write_outputs()
        except OSError as error:
            raise CheckError(
                f"The change is recorded, but {error.filename} could not be written: {error.strerror}. Make "
                f"room on the disk and run `{terminal.command('status', self.folder)}` before using any file."
            ) from None

    def write_outputs(self, strict: bool = False) -> None:
        parts = parts_of(self.batch)
        with terminal.progress("Writing files", len(parts)) as show:
            warnings = bring_in_step(self.folder, parts, self._spare, show, strict)
        for warning in warnings:
            terminal.warn(warning)


@contextmanager
def changing(folder: Path, spare_programs: bool = False) -> Iterator[OpenBatch]:
    """Lock the batch and repair its files. With `spare_programs` an edited script stays, to be judged."""
    with locked(folder):
        opened = OpenBatch(folder, read_batch(folder), spare_programs)
        opened.write_outputs()
        yield opened


def open_batch(folder: Path, spare_programs: bool = False) -> Batch:
    """The batch, with its files repaired, for a command that does not change it."""
    with changing(folder, spare_programs) as opened:
        return opened.batch
