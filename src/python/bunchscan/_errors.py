"""Exceptions and warnings."""

import inspect
import warnings


class Error(Exception):
    """Something could not be done. The message names the cause, and what would mend it."""


class SpecError(Error, ValueError):
    """The spec, or a file that it reads, is at fault."""


class BunchscanWarning(UserWarning):
    """A likely slip in a spec, something that was left out, or a result that is missing."""


def warn(*messages: str) -> None:
    """Warns at the first line outside this package."""
    for message in messages:
        frame, level = inspect.currentframe(), 1
        while frame is not None and frame.f_globals.get("__package__") == __package__:
            frame, level = frame.f_back, level + 1
        warnings.warn(message, BunchscanWarning, stacklevel=level)
