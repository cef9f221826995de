"""`hypercube resume`."""

from typing import Annotated

import typer

from hypercube_cli import options


def resume(
    folder: options.BatchFolder,
    run: Annotated[
        int | None, typer.Option("--run", metavar="K", min=1, help="The run [default: the interrupted one].")
    ] = None,
    last_step: Annotated[
        int | None,
        typer.Option(
            "--last-step", metavar="N", min=0, help="The last step that was finished [default: the journal's]."
        ),
    ] = None,
    unsure: Annotated[
        str | None,
        typer.Option(
            "--unsure", metavar="N|all", help="Steps after it that may have begun [default: the journal's, or 1]."
        ),
    ] = None,
    robot: Annotated[
        str | None, typer.Option("--robot", metavar="HOST[:PORT]", help="The OT-2 to ask [default: where it was sent].")
    ] = None,
    yes: options.Yes = False,
) -> None:
    """Plan what is left of an interrupted run."""
    from hypercube_cli import resuming

    resuming.resume(folder, run, last_step, unsure, robot, yes)


COMMANDS = {"resume": resume}
