"""`hypercube benchmark`."""

from collections.abc import Callable

COMMANDS: dict[str, Callable[..., None]] = {}
