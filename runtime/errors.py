"""`Error` and `UnresolvedWarning`, and warnings that point at the user's own line."""

import inspect
import warnings


class Error(ValueError):
    """The `ValueError` that berncsg raises for bad input. The message names the cause and the remedy."""

    __module__ = "berncsg"


class UnresolvedWarning(UserWarning):
    """The warning that a result may be missing something, because a proof or a search was given up.

    To make it an error, call `warnings.simplefilter("error", bc.UnresolvedWarning)`.
    """

    __module__ = "berncsg"


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn, pointing at the first caller outside the package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "berncsg":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_unresolved(message: str) -> None:
    warn(message, UnresolvedWarning)
