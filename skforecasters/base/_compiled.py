"""The one way that hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, overload

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


@overload
def kernel(function: _Function, /) -> _Function: ...
@overload
def kernel(**options: Any) -> Callable[[_Function], _Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile with numba, GIL released and cached on disk; options go to ``njit``."""
    if function is None:
        return lambda wrapped: kernel(wrapped, **options)
    try:
        return numba.njit(cache=True, nogil=True, **options)(function)
    except RuntimeError:
        # Neither the installation nor the user's cache folder can be written to.
        return numba.njit(nogil=True, **options)(function)
