"""The one error and the one warning that users see."""

import inspect
import warnings
from pathlib import Path


class FastpeaksError(ValueError):
    """Bad input. The message is one line that names the cause and the remedy."""


class FastpeaksWarning(UserWarning):
    """The work went on, but the result needs a second look."""


def warn(message: str) -> None:
    """Warn, pointing at the first caller outside this package."""
    package = str(Path(__file__).parent)
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame = frame.f_back
        level += 1
    warnings.warn(message, FastpeaksWarning, stacklevel=level)


def missing_extra(purpose: str, extra: str) -> FastpeaksError:
    """The error for an optional dependency that is not installed."""
    return FastpeaksError(
        f"{purpose} needs the '{extra}' extra: run pip install \".[{extra}]\" "
        "in your clone of fastpeaks"
    )
