"""The two ways a command fails. A message names the place, the cause and the remedy."""


class HypercubeError(Exception):
    """A failure that is explained to the operator, without a traceback."""

    exit_status = 1


class CheckError(HypercubeError):
    """A check or a device failed."""


class InputError(HypercubeError):
    """A file, a setting or an option cannot be used as it is."""

    exit_status = 2
