"""A question that does not hold up the program, since its answer may come from somewhere else."""

import sys


def is_attended() -> bool:
    return bool(sys.stdin and sys.stdin.isatty())


def forget_typed() -> None:
    """What was typed before a question is no answer to it."""
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        termios.tcflush(sys.stdin, termios.TCIFLUSH)


def typed_line() -> str | None:
    """The operator's line, if one has come."""
    if sys.platform == "win32":
        import msvcrt

        has_come = msvcrt.kbhit()
    else:
        import select

        has_come = bool(select.select([sys.stdin], [], [], 0)[0])
    return (sys.stdin.readline() or None) if has_come else None
