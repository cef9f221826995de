"""`hypercube demo`."""

from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from hypercube_cli import terminal
from hypercube_core.errors import CheckError

_SAMPLES = 384
# Places in the racks, with each one's Ct alone. Two share a group, so that a third round is needed.
_INFECTED = {29: 22.5, 68: 27.0, 250: 30.5}


def demo(
    out: Annotated[
        Path | None, typer.Option("--out", metavar="BATCH", help="A new folder [default: demo-batch].")
    ] = None,
) -> None:
    """Take a whole batch through the virtual lab, to its report."""
    import random
    import tempfile

    from hypercube_cli.commands.plan import plan
    from hypercube_cli.commands.results import results
    from hypercube_cli.commands.simulate import simulate
    from hypercube_core.batch.store import check_free, read_batch
    from hypercube_simulations.virtual_lab import rack_scan, run_pcr

    names = (Path(f"demo-batch-{number}" if number > 1 else "demo-batch") for number in count(1))
    folder = out or next(name for name in names if not name.exists())
    check_free(folder)
    rng = random.Random(2020)
    barcodes, scan = rack_scan(_SAMPLES, rng)
    infected = {barcodes[index]: ct for index, ct in _INFECTED.items()}
    terminal.say(
        f"A virtual lab has {_SAMPLES} invented samples. {len(infected)} are positive, and only it knows which."
    )
    with tempfile.TemporaryDirectory() as scratch, terminal.without_next_steps():
        Path(scratch, "racks.csv").write_bytes(scan)
        _announce("plan", "racks.csv", "--out", folder, "--prevalence", "0.4%")
        plan([Path(scratch, "racks.csv")], folder, "0.4%", lab="ot2")
        while (batch := read_batch(folder)).open_round:
            _announce("simulate", folder)
            simulate(folder)
            exports = {Path(scratch, f"{plate}.txt"): data for plate, data in run_pcr(batch, infected, rng).items()}
            for path, data in exports.items():
                path.write_bytes(data)
            _announce("results", folder, *(path.name for path in exports))
            results(folder, list(exports))
    wrong = [s for s, call in batch.calls.items() if call.call != ("positive" if s in infected else "negative")]
    if wrong:
        raise CheckError(f"The demo called {len(wrong)} samples wrongly. Do not use this installation; report it.")
    terminal.say(
        f"\nAll {_SAMPLES} calls are right, from {len(batch.pools)} tests in {len(batch.rounds)} rounds.",
        "bold green",
    )
    terminal.next_step(
        f"open {folder / 'report.html'} and {folder / 'round-2' / 'plate-maps.pdf'}. For your own samples: "
        + terminal.command("plan", "--help")
    )


def _announce(*words: object) -> None:
    terminal.say(f"\n> {terminal.command(*words)}", "bold cyan")


COMMANDS = {"demo": demo}
