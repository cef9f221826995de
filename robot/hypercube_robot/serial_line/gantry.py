"""A gantry and its pump as one machine, which takes the lines of a G-code file."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TextIO

from hypercube_core.errors import CheckError, InputError
from hypercube_core.settings.lab import Lab
from hypercube_protocols.gcode.dialects import DIALECTS, PUMP, Dialect, dialect_of
from hypercube_robot.serial_line.cavro import Cavro
from hypercube_robot.serial_line.firmware import Firmware
from hypercube_robot.serial_line.grbl import Grbl
from hypercube_robot.serial_line.marlin import Marlin
from hypercube_robot.serial_line.port import opened

FIRMWARES: dict[str, type[Firmware]] = {"marlin": Marlin, "grbl": Grbl}


class Gantry:
    def __init__(self, dialect: Dialect, firmware: Firmware, pump: Cavro | None) -> None:
        self.dialect, self.firmware, self._pump = dialect, firmware, pump
        self._devices: list[Firmware | Cavro] = [firmware, pump] if pump else [firmware]

    def greet(self) -> None:
        for device in self._devices:
            device.greet()

    def send(self, lines: Iterable[str]) -> None:
        """Only what the dialect itself writes gets through, so no comment and no name reaches the wire."""
        for line in lines:
            order = self.dialect.read(line)
            if order is None:
                raise CheckError(f"the line {line[:60]!r} is not one that hypercube writes, and was not sent")
            if self._pump and line.startswith(PUMP):
                self._pump.carry_out(line.removeprefix(PUMP))
            else:
                self.firmware.carry_out(line, order)

    def halt(self) -> str:
        """Stop everything that can still be reached. Returns a sentence on how that went."""
        confirmed = True
        for device in self._devices:
            device.port.stop_logging_if_full()
            try:
                confirmed &= device.halt()
            except (CheckError, OSError, KeyboardInterrupt):
                confirmed = False
        return "The machine is halted." if confirmed else "The halt was NOT confirmed: switch the machine off."


def check_ports(lab: Lab, device: str, pump_device: str | None) -> None:
    """For a command that needs the plunger."""
    has_pump = DIALECTS[lab.handler].has_pump
    if has_pump and pump_device in (None, device):
        raise InputError(
            f"The handler {lab.handler} has its pump on a second port. Add --pump-port DEVICE; `hypercube ports` "
            "lists them."
        )
    if pump_device and not has_pump:
        raise InputError(f"The handler {lab.handler} drives its plunger itself. Leave --pump-port out.")


@contextmanager
def connected(lab: Lab, device: str, pump_device: str | None, log: TextIO | None = None) -> Iterator[Gantry]:
    """Open the ports and check what answers. Nothing has moved when this yields."""
    machine = lab.machine
    with ExitStack() as ports:
        firmware = FIRMWARES[lab.handler](ports.enter_context(opened(device, machine.baud, "gantry", log)), machine)
        pump = None
        if pump_device:
            pump = Cavro(ports.enter_context(opened(pump_device, machine.pump.baud, "pump", log)), machine)
        gantry = Gantry(dialect_of(lab), firmware, pump)
        try:
            gantry.greet()
        except CheckError as fault:
            raise CheckError(f"Nothing was moved, because {fault}.") from None
        yield gantry
