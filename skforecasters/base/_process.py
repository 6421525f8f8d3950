"""Warnings and thread pools, which belong to the process, handled safely in threads.

``warnings.catch_warnings`` and ``threadpool_limits`` restore what they found. Two
threads that overlap in them restore each other's changes, and these then last.
"""

import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_LIBRARIES = ("skforecasters", "sktime", "sklearn", "contextlib")
_limiting = threading.Lock()
_silenced: ContextVar[tuple[type, ...]] = ContextVar("silenced", default=())


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line of the user's code that led here."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_LIBRARIES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def called_from(package: str) -> bool:
    """Tell whether code of a package is among the callers."""
    frame: Any = sys._getframe()
    while frame and not frame.f_globals.get("__name__", "").startswith(package):
        frame = frame.f_back
    return frame is not None


class _InThisContext(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return issubclass(category, _silenced.get())


class _Silenced(Warning, metaclass=_InThisContext):
    """As a filter's category, it matches only what the calling thread has silenced."""


@contextmanager
def quiet(category: type[Warning] = Warning) -> Iterator[None]:
    """Ignore warnings in this thread alone."""
    filters: Any = warnings.filters
    entry = ("ignore", None, _Silenced, None, 0)
    token = _silenced.set((*_silenced.get(), category))
    filters.insert(0, entry)
    try:
        yield
    finally:
        _silenced.reset(token)
        with suppress(ValueError):  # the filters were reset meanwhile
            filters.remove(entry)


class _Shared:
    """A context that the first thread to come enters, and the last to go leaves."""

    def __init__(self, make: Callable[[], AbstractContextManager[Any]]) -> None:
        self._make, self._stack = make, ExitStack()
        self._lock, self._users = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._stack.enter_context(self._make())
            self._users += 1

    def __exit__(self, *details: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._stack.close()


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController()  # finding them takes longer than a small fit


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS for many tiny products, between which idle threads would spin."""
    # One thread at a time sets the limit and lifts it; the others go with it.
    if not _limiting.acquire(blocking=False):
        yield
        return
    try:
        with _pools().limit(limits=1, user_api="blas"):
            yield
    finally:
        _limiting.release()


#: Around threads of ours that run other libraries, which may leave filters behind.
filters_restored = _Shared(warnings.catch_warnings)
