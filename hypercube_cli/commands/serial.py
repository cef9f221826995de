"""`hypercube run`, `ports`, `teach` and `calibrate`: the commands for a G-code gantry."""

from pathlib import Path
from typing import Annotated

import typer

from hypercube_cli import options, terminal

Port = Annotated[str, typer.Option("--port", metavar="DEVICE", help="The gantry's port, like COM3 or /dev/ttyUSB0.")]
PumpPort = Annotated[str | None, typer.Option("--pump-port", metavar="DEVICE", help="The pump's port (grbl only).")]
LabFile = Annotated[Path, typer.Option("--lab", metavar="FILE", help="The lab.toml to save in.")]


def run(
    folder: options.BatchFolder,
    port: Port,
    pump_port: PumpPort = None,
    number: Annotated[
        int | None, typer.Option("--run", metavar="K", min=1, help="The run [default: the next].")
    ] = None,
    lab: Annotated[
        Path | None, typer.Option("--lab", metavar="FILE", help="First take this file's [machine] into the batch.")
    ] = None,
    again: Annotated[bool, typer.Option("--again", help="Repeat a run that was only a rehearsal.")] = False,
    yes: options.Yes = False,
) -> None:
    """Drive a G-code gantry through the next run."""
    from hypercube_cli.gantry.running import run_on_gantry

    run_on_gantry(folder, port, pump_port, number, lab, again, yes)


def ports() -> None:
    """List this computer's serial ports."""
    from hypercube_robot.serial_line.port import found_ports

    if not (found := found_ports()):
        terminal.say("No serial port was found.")
        terminal.next_step("plug the machine in and switch it on (Windows may need its USB driver), then repeat this.")
        return
    terminal.table(("Port", "Description", "USB id"), found)
    use = terminal.command("run", "BATCH", "--port", "DEVICE")
    terminal.next_step(f"if you are unsure which is which, unplug one and repeat this. Then: {use}")


def teach(
    port: Port,
    lab: LabFile = Path("lab.toml"),
    slots: Annotated[
        list[str] | None, typer.Option("--slot", metavar="NAME", help='A slot, or "trash" [default: all].')
    ] = None,
) -> None:
    """Jog a gantry to each slot, and save the places in lab.toml."""
    from hypercube_cli.gantry.teaching import teach_deck

    teach_deck(lab, port, slots or [])


def calibrate(
    lab: LabFile = Path("lab.toml"),
    port: Annotated[str | None, typer.Option("--port", metavar="DEVICE", help="Dispense on this gantry.")] = None,
    pump_port: PumpPort = None,
    weighed: Annotated[
        list[str] | None, typer.Option("--weighed", metavar="MM=MG", help="A stroke and its water. Give 3 or more.")
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Save the fit without asking.")] = False,
) -> None:
    """Fit a gantry's µL per mm and backlash to weighed water."""
    from hypercube_cli.gantry.calibrating import calibrate_plunger

    calibrate_plunger(lab, port, pump_port, weighed or [], yes)


COMMANDS = {"run": run, "ports": ports, "teach": teach, "calibrate": calibrate}
