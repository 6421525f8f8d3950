"""Telling the user what a reader left out or had to assume."""

import os
import sys
import warnings
from collections.abc import Sequence


def notice(message: str) -> None:
    """Warn, pointing at the first caller outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(
        os.path.dirname(__file__)
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)


def some(names: Sequence[object], limit: int = 8) -> str:
    """List the first few names."""
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(repr(name) for name in list(names)[:limit]) + more
