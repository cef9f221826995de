"""A question that does not hold up the program, since its answer may come from somewhere else."""

import sys

_keys: list[str] = []  # of an unfinished line, on Windows


def is_attended() -> bool:
    return bool(sys.stdin and sys.stdin.isatty())


def forget_typed() -> None:
    """What was typed before a question is no answer to it."""
    if sys.platform == "win32":
        import msvcrt

        _keys.clear()
        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        termios.tcflush(sys.stdin, termios.TCIFLUSH)


def typed_line() -> str | None:
    """The operator's line, if one has come."""
    if sys.platform == "win32":
        import msvcrt

        # A console says only that some key was hit, and reading a line would wait for Enter.
        while msvcrt.kbhit():
            if (key := msvcrt.getwche()) in "\r\n":
                line = "".join(_keys)
                _keys.clear()
                print()
                return line
            _keys[:] = _keys[:-1] if key == "\b" else [*_keys, key]
        return None
    import select

    return (sys.stdin.readline() or None) if select.select([sys.stdin], [], [], 0)[0] else None
