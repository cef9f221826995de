"""What the commands print. Users' text is never read as markup or as a terminal control code."""

import re
import shlex
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TYPE_CHECKING

from hypercube_core.errors import InputError

if TYPE_CHECKING:
    from rich.console import Console

_next_steps = ContextVar("next_steps", default=True)
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def _printable(text: object) -> str:
    return _CONTROL.sub("?", str(text))


@cache
def _console(stderr: bool = False) -> "Console":
    from rich.console import Console

    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def _print(text: str, style: str | None, stderr: bool) -> None:
    """On a screen, break lines between words, but never inside a command that may be copied."""
    console = _console(stderr)
    console.print(_printable(text), style=style, soft_wrap=not console.is_terminal or "hypercube " in text)


def say(text: str = "", style: str | None = None) -> None:
    _print(text, style, stderr=False)


def warn(text: str) -> None:
    _print(f"Warning: {text}", "yellow", stderr=True)


def fail(text: str) -> None:
    _print(f"Error: {text}", "red", stderr=True)


def next_step(text: str, stderr: bool = False) -> None:
    """Every command ends with this. Use stderr where stdout is CSV or JSON."""
    if _next_steps.get():
        _print(f"\nNext: {text}", "bold", stderr)


@contextmanager
def without_next_steps() -> Iterator[None]:
    """For a command that calls others, and takes their next steps itself."""
    token = _next_steps.set(False)
    try:
        yield
    finally:
        _next_steps.reset(token)


def command(*words: object) -> str:
    """A hypercube command as the operator can paste it into this system's shell."""
    parts = ["hypercube", *map(str, words)]
    if sys.platform == "win32":  # where no path holds a quotation mark
        return " ".join(part if re.fullmatch(r"[\w.:/\\-]+", part) else f'"{part}"' for part in parts)
    return shlex.join(parts)


def table(headers: Sequence[str], rows: Iterable[Sequence[object]], title: str | None = None) -> None:
    from rich import box
    from rich.table import Table

    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for header in headers:
        grid.add_column(header, overflow="fold")
    for row in rows:
        grid.add_row(*map(_printable, row))
    say()
    if title:
        say(title, "bold")
    console = _console()
    if not console.is_terminal:
        console.width = 200  # a log file has no margin to fold at
    console.print(grid)


def ask(question: str, remedy: str = "Run it in a terminal, or add --yes.") -> bool:
    """A yes-or-no question. Anything but yes is no."""
    try:
        return input(f"{_printable(question)} [y/N] ").strip().lower() in ("y", "yes")
    except EOFError:
        raise InputError(f"Nobody is there to answer: {question} {remedy}") from None


@contextmanager
def working(label: str) -> Iterator[None]:
    """A spinner on stderr, for work that has no count."""
    if not _console(True).is_terminal:
        yield
        return
    with _console(True).status(label, spinner="line"):
        yield


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """A progress bar on stderr. Call what it yields with the number of items done so far."""
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    console = _console(True)
    text = TextColumn("{task.description}", markup=False)
    columns = text, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(_printable(label), total=total)
        yield lambda done: bar.update(task, completed=done)
