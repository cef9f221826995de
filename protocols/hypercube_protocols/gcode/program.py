"""A G-code file as the virtual gantry and the driver both read it: its parts, without the comments."""

from typing import NamedTuple

from hypercube_protocols.gcode.dialects import PUMP

STEP, PAUSE, END = ";@step", ";@pause", ";@end"


class Line(NamedTuple):
    number: int  # in the file, from 1
    text: str


class Part(NamedTuple):
    """The opening, a step or the ending."""

    mark: str  # "", ";@step 3" or ";@end"
    pause: bool  # the operator is needed before it
    lines: list[Line]


def read_program(program: bytes) -> list[Part]:
    parts, pause = [Part("", False, [])], False
    for number, raw in enumerate(program.removeprefix(b"\xef\xbb\xbf").splitlines(), 1):
        line = raw.decode("ascii", errors="replace").strip()
        text = (line[:1] + line[1:].partition(";")[0]).strip()
        if text == PAUSE:
            pause = True
        elif text.startswith((STEP, END)):
            parts.append(Part(text, pause, []))
            pause = False
        elif text.startswith(PUMP) or (text and not text.startswith(";")):
            parts[-1].lines.append(Line(number, text))
    return parts
